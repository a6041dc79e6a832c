"""SRS hopping schemes: from each UE's (square, symbol) to its subcarrier in each slot, (K, S)."""

from collections.abc import Callable

import numpy as np

from cfmimo.arrays import IntArray
from cfmimo.pilots.latin import latin_sequences

Rng = np.random.Generator


def latin_hopping(square: IntArray, symbol: IntArray, n: int, slots: int, rng: Rng) -> IntArray:
    """The paper's scheme. Sequences longer than N repeat."""
    return latin_sequences(n, square, symbol)[:, np.arange(slots) % n]


def random_hopping(square: IntArray, symbol: IntArray, n: int, slots: int, rng: Rng) -> IntArray:
    """Every UE draws its subcarrier anew in every slot, with no coordination."""
    return rng.integers(n, size=(slots, len(symbol))).T


def no_hopping(square: IntArray, symbol: IntArray, n: int, slots: int, rng: Rng) -> IntArray:
    """A fixed subcarrier: UEs of one cell never collide, and the same UEs of others always do."""
    return np.repeat(symbol[:, None], slots, axis=1)


HOPPING_SCHEMES: dict[str, Callable[[IntArray, IntArray, int, int, Rng], IntArray]] = {
    "latin": latin_hopping,
    "random": random_hopping,
    "none": no_hopping,
}
