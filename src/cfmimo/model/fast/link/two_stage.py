"""The compiled twin of `two_stage.two_stage_vectors`."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.lanes import (
    LaneArray,
    as_floats,
    from_parts,
    lane_sum,
    load,
    over_real,
    plus_times,
    plus_times_conj,
    store,
    times_conj,
)
from cfmimo.model.fast.link.graph import Graph
from cfmimo.model.fast.link.systems import gram_matrices, solve_loaded
from cfmimo.model.fast.link.vectors import zero_lanes

_TINY = 1e-200  # keeps 0/0 at 0 where an estimate is exactly zero


@kernel
def _local_vectors(
    ru_start: IntArray,
    inverse: LaneArray,
    estimates: LaneArray,
    vectors: LaneArray,
    work: LaneArray,
    used: IntArray,
) -> None:
    """vectors = inverse · estimates at each RU, skipping the estimates' zeros.

    `inverse` (pair, UE of its RU) holds lower triangles, and the upper ones are filled in.
    """
    zero, one = from_parts(0.0, 0.0), from_parts(1.0, 0.0)
    for ru in range(ru_start.shape[0] - 1):
        start, end = ru_start[ru], ru_start[ru + 1]
        for row in range(end - start):
            for column in range(row):
                conjugate = times_conj(one, load(inverse[start + row, column]))
                store(inverse[start + column, row], conjugate)
        for m in range(vectors.shape[1]):
            count = 0
            for j in range(end - start):
                used[count], entry = j, load(estimates[start + j, m])
                store(work[count], entry)
                count += lane_sum(times_conj(entry, entry)).real != 0
            for pair in range(start, end, 2):  # two vectors share each load
                partner, first, second = pair + (pair + 1 < end), zero, zero
                for i in range(count):
                    entry = load(work[i])
                    first = plus_times(first, entry, load(inverse[pair, used[i]]))
                    second = plus_times(second, entry, load(inverse[partner, used[i]]))
                store(vectors[pair, m], first)
                store(vectors[partner, m], second)


@kernel
def _cluster_systems(
    layout: IntArray,
    ru_start: IntArray,
    ue_start: IntArray,
    pair_at: IntArray,
    noise: FloatArray,
    estimates: LaneArray,
    vectors: LaneArray,
    inverse: LaneArray,
    matrices: LaneArray,
    terms: LaneArray,
) -> None:
    """GGᴴ of each cluster, and for each of its pairs the terms σ²‖v‖², a and a again.

    `layout` has the rows by_ue, pair_ru and pair_ue of the graph. For j ≠ k, ĥ_ℓjᴴ v_ℓk is
    −σ² times inverse[k, j], so G needs no product with the estimates.
    """
    zero = from_parts(0.0, 0.0)
    for ue in range(ue_start.shape[0] - 1):
        start = ue_start[ue]
        for a in range(ue_start[ue + 1] - start):
            pair = layout[0, start + a]
            ru, norm, wanted = layout[1, pair], zero, zero
            first = ru_start[ru]
            for m in range(vectors.shape[1]):
                entry = load(vectors[pair, m])
                norm = plus_times_conj(norm, entry, entry)
                wanted = plus_times_conj(wanted, load(estimates[pair, m]), entry)
            store(terms[0, start + a], norm * noise[ru] + from_parts(_TINY, 0.0))
            store(terms[1, start + a], wanted)
            store(terms[2, start + a], wanted)
            for b in range(a + 1):
                other_pair, total = layout[0, start + b], zero
                other = layout[1, other_pair]
                for here in range(first, ru_start[ru + 1]):
                    there = pair_at[other, layout[2, here]]
                    if there >= 0 and here != pair:
                        theirs = load(inverse[other_pair, there - ru_start[other]])
                        total = plus_times_conj(total, theirs, load(inverse[pair, here - first]))
                store(matrices[ue, a, b], total * (noise[ru] * noise[other]))


@kernel
def _weigh(by_ue: IntArray, ue_start: IntArray, terms: LaneArray, vectors: LaneArray) -> None:
    """Scale each vector by w/(1 + aᴴw), for a = terms[1] and w = terms[2]."""
    for ue in range(ue_start.shape[0] - 1):
        total = from_parts(1.0, 0.0)
        for index in range(ue_start[ue], ue_start[ue + 1]):
            total = plus_times_conj(total, load(terms[2, index]), load(terms[1, index]))
        for index in range(ue_start[ue], ue_start[ue + 1]):
            pair, weight = by_ue[index], over_real(load(terms[2, index]), total)
            for m in range(vectors.shape[1]):
                store(vectors[pair, m], load(vectors[pair, m]) * weight)


class TwoStage:
    """Takes the served pairs' estimates (pair, M) to their vectors, under white noise σ² (L,).

    The local vectors are solved as (σ²I + ĤᴴĤ)⁻¹Ĥᴴ, whose size is the RU's UE count and not M.
    """

    def __init__(self, graph: Graph, antennas: int, noise: FloatArray) -> None:
        (rus, ues), pairs = graph.pair_at.shape, len(graph.pair_ru)
        served, cluster = np.diff(graph.ru_start).max(), np.diff(graph.ue_start).max()
        self._graph, self._noise = graph, noise
        self._layout = np.array([graph.by_ue, graph.pair_ru, graph.pair_ue])
        self._vectors, self._terms = zero_lanes(pairs, antennas), zero_lanes(3, pairs)
        self._local, self._central = (
            zero_lanes(rus, served, served),
            zero_lanes(ues, cluster, cluster),
        )
        self._loading, self._work = zero_lanes(pairs), zero_lanes(2, max(served, cluster))
        as_floats(self._loading)[:, 0] = noise[graph.pair_ru, None]
        self._inverse, self._used = (
            zero_lanes(pairs, served),
            np.zeros(max(served, antennas), np.uint32),
        )
        self._diagonal = np.arange(pairs), np.arange(pairs) - graph.ru_start[graph.pair_ru]

    def __call__(self, estimates: LaneArray) -> LaneArray:
        graph, vectors, inverse, terms = self._graph, self._vectors, self._inverse, self._terms
        work, used = self._work, self._used
        gram_matrices(estimates, graph.ru_start, self._local, used)
        as_floats(inverse).fill(0)
        as_floats(inverse)[(*self._diagonal, 0)] = 1
        solve_loaded(self._local, self._loading, graph.ru_start, inverse, work, True)
        _local_vectors(graph.ru_start, inverse, estimates, vectors, work[0], used)
        indices = self._layout, graph.ru_start, graph.ue_start, graph.pair_at
        _cluster_systems(*indices, self._noise, estimates, vectors, inverse, self._central, terms)
        solve_loaded(self._central, terms[0], graph.ue_start, terms[2].reshape(-1, 1), work, False)
        _weigh(graph.by_ue, graph.ue_start, terms, vectors)
        return vectors
