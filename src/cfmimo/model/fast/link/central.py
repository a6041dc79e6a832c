"""The compiled twin of `central.central_vectors`.

The matrix to invert is block diagonal plus low rank. With the estimates X (UE, antenna) whitened
at each RU, the vectors are the rows of (I + XXᴴ)⁻¹X, and XXᴴ is a sum over the cluster's RUs.
A cluster with far fewer antennas than UEs solves X(I + XᴴX)⁻¹ instead. UEs with the same cluster
share the factorisation.
"""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, IntArray
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.lanes import (
    LANES,
    LaneArray,
    as_floats,
    from_parts,
    load,
    plus_times_conj,
    store,
)
from cfmimo.model.fast.link.graph import Graph
from cfmimo.model.fast.link.systems import gram_matrices, solve_loaded
from cfmimo.model.fast.link.vectors import transform, whitening, zero_lanes

_MOST_SHARED_BYTES = 2**29
# With fewer, a product is formed again in less time than it takes to fetch.
_LEAST_ANTENNAS_TO_SHARE = 8


@kernel
def _sum_selected(grams: LaneArray, rus: IntArray, ues: IntArray, into: LaneArray) -> None:
    """The lower triangle of Σ grams[rus][ues, ues], for rising `ues`."""
    for row in range(ues.shape[0]):
        for column in range(row + 1):
            total = from_parts(0.0, 0.0)
            for r in range(rus.shape[0]):
                total += load(grams[rus[r], ues[row], ues[column]])
            store(into[0, row, column], total)


@kernel
def _mix(
    weights: LaneArray, signals: LaneArray, source: IntArray, pairs: IntArray, into: LaneArray
) -> None:
    """into[pairs[r, t]] += Σ_j conj(weights[j, t]) · signals[source[r, j]]."""
    for r in range(pairs.shape[0]):
        for t in range(pairs.shape[1]):
            pair = pairs[r, t]
            for j in range(source.shape[1]):
                weight, row = load(weights[j, t]), source[r, j]
                for m in range(into.shape[1]):
                    total = plus_times_conj(load(into[pair, m]), load(signals[row, m]), weight)
                    store(into[pair, m], total)


@kernel
def _cluster_gram(
    signals: LaneArray, source: IntArray, stacked: LaneArray, into: LaneArray
) -> None:
    """The lower triangle of XXᴴ, where row j of X joins signals[source[r, j]] over all r.

    `stacked` is work space for X. Two entries share each load.
    """
    (rus, ues), antennas, zero = source.shape, signals.shape[1], from_parts(0.0, 0.0)
    for r in range(rus):
        for j in range(ues):
            for m in range(antennas):
                store(stacked[j, r * antennas + m], load(signals[source[r, j], m]))
    for row in range(ues):
        for column in range(0, row + 1, 2):
            beside = column + (column < row)
            first = second = zero
            for n in range(rus * antennas):
                entry = load(stacked[row, n])
                first = plus_times_conj(first, entry, load(stacked[column, n]))
                second = plus_times_conj(second, entry, load(stacked[beside, n]))
            store(into[0, row, column], first)
            store(into[0, row, beside], second)


class _Cluster(NamedTuple):
    rus: IntArray
    ues: IntArray  # those that the vectors suppress, the members included
    members: IntArray  # positions in `ues` of the UEs that have this cluster
    pairs: IntArray  # (ru, member)
    rows: IntArray  # (ru, ue), into the estimates of all L·K pairs

    def solves_over_ues(self, antennas: int, shared: bool) -> bool:
        """Whether that takes fewer products than over the antennas. XXᴴ may be `shared`."""
        ues, stacked = len(self.ues), len(self.rus) * antennas
        return ues**2 * (ues + 3 * stacked * (not shared)) <= stacked**2 * (stacked + 3 * ues)


def _clusters(graph: Graph, suppressed: BoolArray) -> list[_Cluster]:
    serves = graph.pair_at >= 0
    members: dict[bytes, list[int]] = {}
    for ue in np.flatnonzero(serves.any(axis=0)).tolist():
        members.setdefault(serves[:, ue].tobytes(), []).append(ue)
    clusters = []
    for _, same in sorted(members.items()):  # in this order, an RU's data are often still cached
        rus, ues = np.flatnonzero(serves[:, same[0]]), np.flatnonzero(suppressed[same[0]])
        pairs, rows = graph.pair_at[rus[:, None], same], rus[:, None] * serves.shape[1] + ues
        clusters.append(_Cluster(rus, ues, np.searchsorted(ues, same), pairs, rows))
    return clusters


class Central:
    """Takes the estimates of all pairs (L·K, M) to the served pairs' vectors.

    `suppressed` (K, K) must be alike for UEs with the same cluster. `noise` holds a covariance for
    each RU, or with `by_pair` for each served pair.
    """

    def __init__(
        self, graph: Graph, suppressed: BoolArray, noise: ComplexArray, by_pair: bool = False
    ) -> None:
        (rus, ues), pairs, antennas = graph.pair_at.shape, len(graph.pair_ru), noise.shape[-1]
        self._clusters, self._pairs = _clusters(graph, suppressed), np.arange(pairs)
        self._filter: IntArray = self._pairs if by_pair else graph.pair_ru
        self._there, self._back = whitening(noise)
        # Where an RU whitens alike for all UEs, its X and XXᴴ serve every cluster.
        self._whitens_alike = not by_pair
        fits = rus * ues**2 * LANES.itemsize <= _MOST_SHARED_BYTES
        shared = self._whitens_alike and fits and antennas >= _LEAST_ANTENNAS_TO_SHARE
        self._over_ues = [c.solves_over_ues(antennas, shared) for c in self._clusters]
        self._grams = zero_lanes(rus, ues, ues) if shared and any(self._over_ues) else None
        most = max(
            len(c.ues) if over_ues else len(c.rus) * antennas
            for c, over_ues in zip(self._clusters, self._over_ues, strict=True)
        )
        rows = rus * ues if self._whitens_alike else max(c.rows.size for c in self._clusters)
        self._white, self._matrix = zero_lanes(rows, antennas), zero_lanes(most * most)
        self._spare = zero_lanes(
            max(max(c.rows.size * antennas, len(c.ues) * len(c.members)) for c in self._clusters)
        )
        self._mixed, self._vectors = zero_lanes(pairs, antennas), zero_lanes(pairs, antennas)
        self._ones, self._work = zero_lanes(most), zero_lanes(2, most)
        self._used = np.zeros(max(antennas, ues), np.uint32)
        as_floats(self._ones)[:, 0] = 1

    def __call__(self, estimates: LaneArray) -> LaneArray:
        if self._whitens_alike:
            every, ues = np.arange(len(estimates)), len(estimates) // len(self._there)
            transform(self._there, every // ues, estimates, every, self._white)
            if self._grams is not None:
                starts = np.arange(0, len(estimates) + 1, ues)
                gram_matrices(self._white, starts, self._grams, self._used)
        as_floats(self._mixed).fill(0)
        for cluster, over_ues in zip(self._clusters, self._over_ues, strict=True):
            solve = self._solve_over_ues if over_ues else self._solve_over_antennas
            solve(cluster, self._whitened(cluster, estimates))
        transform(self._back, self._filter, self._mixed, self._pairs, self._vectors)
        return self._vectors

    def _whitened(self, cluster: _Cluster, estimates: LaneArray) -> IntArray:
        """Where the cluster's X lies (ru, ue) among the whitened estimates."""
        if self._whitens_alike:
            return cluster.rows
        filters = np.repeat(self._filter[cluster.pairs[:, 0]], len(cluster.ues))
        white = self._white[: len(filters)]
        transform(self._there, filters, estimates, cluster.rows.ravel(), white)
        return np.arange(len(white)).reshape(cluster.rows.shape)

    def _square(self, size: int) -> LaneArray:
        return self._matrix[: size * size].reshape(1, size, size)

    def _solve_over_ues(self, cluster: _Cluster, rows: IntArray) -> None:
        size, members = len(cluster.ues), len(cluster.members)
        matrix, weights = self._square(size), self._spare[: size * members].reshape(size, members)
        if self._grams is not None:
            _sum_selected(self._grams, cluster.rus, cluster.ues, matrix)
        else:
            stacked = self._spare[: rows.size * self._white.shape[1]].reshape(size, -1)
            _cluster_gram(self._white, rows, stacked, matrix)
        floats = as_floats(weights)
        floats.fill(0)
        floats[cluster.members, np.arange(members), 0] = 1
        solve_loaded(matrix, self._ones, np.array([0, size]), weights, self._work, False)
        _mix(weights, self._white, rows, cluster.pairs, self._mixed)

    def _solve_over_antennas(self, cluster: _Cluster, rows: IntArray) -> None:
        (rus, ues), antennas = rows.shape, self._white.shape[1]
        by_ru = self._spare[: rows.size * antennas].reshape(rus, antennas, ues)
        as_floats(by_ru)[:] = as_floats(self._white)[rows].swapaxes(1, 2)
        stacked = by_ru.reshape(-1, ues)
        matrix, whole = self._square(len(stacked)), np.array([0, len(stacked)])
        gram_matrices(stacked, whole, matrix, self._used)
        solved = stacked.take(cluster.members, axis=1)
        solve_loaded(matrix, self._ones, whole, solved, self._work, False)
        by_pair = solved.reshape(rus, antennas, -1).swapaxes(1, 2)
        as_floats(self._mixed)[cluster.pairs] = as_floats(by_pair)
