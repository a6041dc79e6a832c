"""The compiled twins of `local_vectors`, `coloured` and `overhearing` in `link.combiners`.

In each block, each RU factors its Z + Σ ĥĥᴴ = LDLᴴ, and whitens its own UEs' estimates by
D^(−1/2)L⁻¹. They are then combined as under white noise, and mapped back.
"""

from collections.abc import Callable

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, IntArray
from cfmimo.model.fast.jit import kernel, subroutine
from cfmimo.model.fast.lanes import (
    LaneArray,
    as_floats,
    from_parts,
    load,
    minus_times,
    minus_times_conj,
    plus_times_conj,
    store,
)
from cfmimo.model.fast.link.graph import Graph
from cfmimo.model.fast.link.systems import solve_loaded
from cfmimo.model.fast.link.vectors import zero_lanes

_UES_AT_A_TIME = 8  # whose estimates at one RU stay in the fastest cache together


@subroutine
def _add_products(estimates: LaneArray, pairs: IntArray, matrix: LaneArray) -> None:
    """Add Σ ĥĥᴴ over the `pairs` to the lower triangle of the matrix."""
    for row in range(matrix.shape[0]):
        for column in range(0, row + 1, 2):  # two entries share each load
            beside = column + (column < row)
            first, second = load(matrix[row, column]), load(matrix[row, beside])
            for pair in pairs:
                entry = load(estimates[pair, row])
                first = plus_times_conj(first, entry, load(estimates[pair, column]))
                second = plus_times_conj(second, entry, load(estimates[pair, beside]))
            store(matrix[row, column], first)
            store(matrix[row, beside], second)


@kernel
def _add_suppressed(
    fixed: ComplexArray, starts: IntArray, pairs: IntArray, estimates: LaneArray, into: LaneArray
) -> None:
    """The lower triangle of fixed[ℓ] + Σ ĥĥᴴ, over the `pairs` from starts[ℓ] to starts[ℓ + 1]."""
    for ru in range(into.shape[0]):
        for row in range(into.shape[1]):
            for column in range(row + 1):
                value = fixed[ru, row, column]
                store(into[ru, row, column], from_parts(value.real, value.imag))
        suppressed = pairs[starts[ru] : starts[ru + 1]]
        for start in range(0, len(suppressed), _UES_AT_A_TIME):
            _add_products(estimates, suppressed[start : start + _UES_AT_A_TIME], into[ru])


@kernel
def _solve_lower(factors: LaneArray, pair_ru: IntArray, vectors: LaneArray) -> None:
    """Overwrite each pair's vector with L⁻¹ times it."""
    for pair in range(vectors.shape[0]):
        for row in range(vectors.shape[1]):
            total = load(vectors[pair, row])
            for k in range(row):
                entry = load(factors[pair_ru[pair], row, k])
                total = minus_times(total, load(vectors[pair, k]), entry)
            store(vectors[pair, row], total)


@kernel
def _solve_upper(factors: LaneArray, pair_ru: IntArray, vectors: LaneArray) -> None:
    """Overwrite each pair's vector with L⁻ᴴ times it."""
    antennas = vectors.shape[1]
    for pair in range(vectors.shape[0]):
        for row in range(antennas - 1, -1, -1):
            total = load(vectors[pair, row])
            for k in range(row + 1, antennas):
                entry = load(factors[pair_ru[pair], k, row])
                total = minus_times_conj(total, load(vectors[pair, k]), entry)
            store(vectors[pair, row], total)


class WhitenedAtRus:
    """Takes the estimates (pair, M) of the pairs `read` (L, K) to the served pairs' vectors.

    Each RU whitens against `noise` (L, M, M) and its estimates of the pairs `suppressed`.
    `combine` takes the whitened estimates to whitened vectors.
    """

    def __init__(
        self,
        graph: Graph,
        noise: ComplexArray,
        read: BoolArray,
        suppressed: BoolArray,
        combine: Callable[[LaneArray], LaneArray],
    ) -> None:
        rus, antennas, _ = noise.shape
        self._pair_ru, self._served = graph.pair_ru, np.flatnonzero(graph.pair_at[read] >= 0)
        self._suppressed, self._combine = np.flatnonzero(suppressed[read]), combine
        self._suppressed_starts = np.append(0, np.cumsum(suppressed.sum(axis=1)))
        self._beyond_noise = np.ascontiguousarray(noise - np.eye(antennas))
        self._factors, self._ones = zero_lanes(rus, antennas, antennas), zero_lanes(rus * antennas)
        as_floats(self._ones)[:, 0] = 1
        self._starts, self._work = antennas * np.arange(rus + 1), zero_lanes(2, antennas)

    def __call__(self, estimates: LaneArray) -> LaneArray:
        factors, nothing = self._factors, np.empty((len(self._ones), 0), estimates.dtype)
        _add_suppressed(
            self._beyond_noise, self._suppressed_starts, self._suppressed, estimates, factors
        )
        solve_loaded(factors, self._ones, self._starts, nothing, self._work, False)
        inverse_pivots = np.einsum("lmmt->lmt", as_floats(factors)[..., 0, :])
        scale = np.sqrt(inverse_pivots)[self._pair_ru, :, None]

        served = estimates.take(self._served, axis=0)
        _solve_lower(factors, self._pair_ru, served)
        as_floats(served)[:] *= scale
        vectors = self._combine(served)
        as_floats(vectors)[:] *= scale
        _solve_upper(factors, self._pair_ru, vectors)
        return vectors
