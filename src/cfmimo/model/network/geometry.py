"""Positions on a square or on its torus, and fitting that square around a file's positions."""

import math

import numpy as np

from cfmimo.model.arrays import FloatArray

MAX_SPAN_M = 200_000.0


def offsets(origins: FloatArray, targets: FloatArray, side: float, wrap: bool) -> FloatArray:
    """The shortest vector from each of (A, 2) origins to each of (B, 2) targets: (A, B, 2)."""
    direct = targets[None] - origins[:, None]
    return direct - side * np.round(direct / side) if wrap else direct


def distances(origins: FloatArray, targets: FloatArray, side: float, wrap: bool) -> FloatArray:
    """Lengths of the `offsets`: (A, B)."""
    between = offsets(origins, targets, side, wrap)
    return np.hypot(between[..., 0], between[..., 1])


def angles(origins: FloatArray, targets: FloatArray, side: float, wrap: bool) -> FloatArray:
    """Directions of the `offsets`, anticlockwise from the x axis, in [0, 2π]: (A, B)."""
    between = offsets(origins, targets, side, wrap)
    return np.arctan2(between[..., 1], between[..., 0]) % (2 * np.pi)


def grid_shape(count: int) -> tuple[int, int]:
    """The rows and columns that hold exactly `count` points, and come nearest to a square."""
    rows = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
    return rows, count // rows


def grid_positions(count: int, side: float) -> FloatArray:
    """The centres (count, 2) of the equal cells of such a grid on the square, row by row."""
    rows, columns = grid_shape(count)
    row, column = np.divmod(np.arange(count), columns)
    return side * (np.column_stack([column, row]) + 0.5) / [columns, rows]


def enclosing_square(points: FloatArray, min_side: float = 1.0) -> tuple[FloatArray, float]:
    """The lower left corner (2,) and the side of a square with (n, 2) points in its centre.

    The side is `min_side`, or if that is too small the next whole number of metres that fits.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    side = max(float(min_side), math.floor((high - low).max()) + 1.0)
    return (low + high - side) / 2, side


def looks_like_degrees(points: FloatArray) -> bool:
    """Whether (n, 2) points would be a network as degrees, and a tabletop as metres."""
    return bool(np.abs(points).max() <= 180 and 0 < np.ptp(points, axis=0).max() < 0.5)
