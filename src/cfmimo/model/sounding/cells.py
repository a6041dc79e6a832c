"""Hexagonal cells, their Latin squares, and each UE's sequence."""

from itertools import count
from math import isqrt

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray

MOST_CELLS = 2500
_COLOURING_STEPS = 20_000


def hexagon_grid(at_least: int) -> tuple[int, int]:
    """Rows and columns of the fewest near-regular hexagons that tile a square torus.

    Offset rows close up only if their number is even. Regular hexagons have
    rows/columns = 2/√3; near-regular means within a factor √3 of that.
    """
    if at_least <= 1:
        return 1, 1
    for cells in count(at_least):
        grids = [
            (rows, cells // rows)
            for rows in range(2, isqrt(2 * cells) + 1, 2)
            if cells % rows == 0 and 3 * rows * rows >= 2 * cells
        ]
        if grids:
            return min(grids, key=lambda grid: abs(grid[0] / grid[1] - 2 / 3**0.5))
    raise AssertionError("unreachable")


def cell_centres(rows: int, columns: int, side: float) -> FloatArray:
    """Centres (cell, 2) of offset rows, row by row. A cell is all that is nearest its centre."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    shift = 0.25 + 0.5 * (row % 2) if rows > 1 else 0.5
    return side * np.stack([(column + shift) / columns, (row + 0.5) / rows], axis=-1)


def cell_neighbours(rows: int, columns: int) -> list[set[int]]:
    """The cells that touch each cell on the torus."""
    neighbours = []
    for cell in range(rows * columns):
        row, column = divmod(cell, columns)
        lean = 1 if row % 2 else -1
        steps = [(0, -1), (0, 1), (-1, 0), (1, 0), (-1, lean), (1, lean)]
        touching = {(row + up) % rows * columns + (column + on) % columns for up, on in steps}
        neighbours.append(touching - {cell})
    return neighbours


def assign_squares(neighbours: list[set[int]], spacing: FloatArray, squares: int) -> IntArray:
    """A square for each cell, different in adjacent cells and reused as far away as possible.

    `spacing` (cell, cell) holds the distances between centres. Where too few squares exist
    (N ≤ 4, on some grids also N = 5 or 7), adjacent cells may share one.
    """

    def by_preference(chosen: list[int]) -> list[int]:
        nearest_use = np.full(squares, np.inf)
        np.minimum.at(nearest_use, np.array(chosen, int), spacing[len(chosen), : len(chosen)])
        return [int(square) for square in np.argsort(-nearest_use.round(6), kind="stable")]

    pending: list[list[int]] = [[]]  # depth-first search over partial colourings
    for _ in range(_COLOURING_STEPS):
        if not pending:
            break
        chosen = pending.pop()
        if len(chosen) == len(neighbours):
            return np.array(chosen)
        adjacent = {chosen[other] for other in neighbours[len(chosen)] if other < len(chosen)}
        allowed = [square for square in by_preference(chosen) if square not in adjacent]
        pending += [[*chosen, square] for square in reversed(allowed[:6])]

    chosen = []
    while len(chosen) < len(neighbours):
        chosen.append(by_preference(chosen)[0])
    return np.array(chosen)


def assign_sequences(
    distance: FloatArray, cell_square: IntArray, n: int
) -> tuple[IntArray, IntArray]:
    """Each UE's cell and symbol, from its distances (K, cell) to the centres.

    A UE takes a free sequence of its cell, else of the nearest cell that has one. Sequences
    are handed out again only once all are in use.
    """
    handed_out = np.zeros(n - 1, int)
    capacity = n * len(np.unique(cell_square))
    cell, symbol = np.empty((2, len(distance)), int)
    for ue, to_cells in enumerate(distance):
        if ue % capacity == 0:
            handed_out[:] = 0
        cell[ue] = np.where(handed_out[cell_square] < n, to_cells, np.inf).argmin()
        symbol[ue] = handed_out[cell_square[cell[ue]]]
        handed_out[cell_square[cell[ue]]] += 1
    return cell, symbol
