"""Which subcarrier and cell counts are possible. Free of NumPy, for the config's checks."""

from itertools import count
from math import isqrt

MOST_CELLS = 2500


def prime_power(n: int) -> tuple[int, int] | None:
    """(p, k) with n = p^k and p prime, or None."""
    if n < 2:
        return None
    prime = next((p for p in range(2, isqrt(n) + 1) if n % p == 0), n)
    exponent = next(k for k in count(1) if prime**k >= n)
    return (prime, exponent) if prime**exponent == n else None


def nearest_prime_powers(n: int) -> str:
    """The prime powers on either side of n, worded for a message."""
    below = next((m for m in range(n - 1, 1, -1) if prime_power(m)), None)
    above = next(m for m in count(max(n, 1) + 1) if prime_power(m))
    return f"{below} or {above}" if below else str(above)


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
