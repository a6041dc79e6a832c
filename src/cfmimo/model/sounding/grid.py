"""What one RU receives on the SRS grid: the paper's eqs. (9) to (11)."""

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, IntArray, complex_normal


def received_grid(
    channels: ComplexArray, subcarrier: IntArray, noise: ComplexArray
) -> ComplexArray:
    """Each cell holds the channels of all UEs that hop through it, plus noise.

    The grid and `noise` are (slot, subcarrier, antenna), `channels` is (slot, ue, antenna), and
    `subcarrier` (ue, slot) holds the UEs' sequences.
    """
    grid, subcarriers = noise.astype(complex), np.arange(noise.shape[1])[:, None]
    for slot, sent in enumerate(channels):
        grid[slot] += (subcarrier[:, slot] == subcarriers) @ sent
    return grid


def along_sequences(grid: ComplexArray, subcarrier: IntArray) -> ComplexArray:
    """The matrices Y (U, M, S) in a grid (S, N, M), for the sequences (U, S)."""
    return np.ascontiguousarray(grid[np.arange(len(grid)), subcarrier].swapaxes(1, 2))


def grid_noise(
    subcarrier: IntArray,
    wanted: IntArray,
    antennas: int,
    rng: np.random.Generator,
    other_rng: np.random.Generator,
) -> ComplexArray:
    """Unit noise (slot, subcarrier, antenna).

    The cells that no `wanted` UE visits draw from `other_rng`. So an estimator sees the same Y
    whether or not those are drawn.
    """
    visited = _visited(subcarrier[wanted], int(subcarrier.max()) + 1)
    noise = np.empty((*visited.shape, antennas), complex)
    noise[visited] = complex_normal(rng, (int(visited.sum()), antennas))
    noise[~visited] = complex_normal(other_rng, (int((~visited).sum()), antennas))
    return noise.swapaxes(0, 1)


def _visited(subcarrier: IntArray, subcarriers: int) -> BoolArray:
    """(subcarrier, slot): whether one of the sequences (U, S) visits the cell."""
    visited = np.zeros((subcarriers, subcarrier.shape[1]), bool)
    visited[subcarrier, np.arange(subcarrier.shape[1])] = True
    return visited


def grid_cells(subcarrier: IntArray) -> tuple[IntArray, int]:
    """Number the (subcarrier, slot) cells that sequences (U, S) visit: (U, S), and how many."""
    visited = _visited(subcarrier, int(subcarrier.max()) + 1)
    numbers = np.cumsum(visited).reshape(visited.shape) - 1
    cell = numbers[subcarrier, np.arange(subcarrier.shape[1])]
    return np.ascontiguousarray(cell), int(visited.sum())
