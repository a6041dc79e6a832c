"""The association graph as index arrays, so that work follows its edges and not L × K."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import BoolArray, IntArray


class Graph(NamedTuple):
    """Associated pairs, numbered in the order of `np.nonzero(serves)`."""

    pair_ru: IntArray  # (P,)
    pair_ue: IntArray  # (P,)
    pair_at: IntArray  # (L, K), the pair's number or −1
    ru_start: IntArray  # (L + 1,), RU ℓ has the pairs ru_start[ℓ] to ru_start[ℓ + 1]
    by_ue: IntArray  # (P,), the pairs sorted by UE
    ue_start: IntArray  # (K + 1,), where each UE's cluster starts in by_ue

    def sum_by_ue(self, values: np.ndarray) -> np.ndarray:
        """(pair, ...) summed over each UE's cluster: (K, ...)."""
        sums = np.zeros((len(self.ue_start) - 1, *values.shape[1:]), values.dtype)
        active = np.flatnonzero(np.diff(self.ue_start))
        sums[active] = np.add.reduceat(values[self.by_ue], self.ue_start[active])
        return sums


def association_graph(serves: BoolArray) -> Graph:
    ru, ue = (np.ascontiguousarray(index) for index in np.nonzero(serves))
    pair_at = np.full(serves.shape, -1)
    pair_at[ru, ue] = np.arange(len(ru))
    ru_start, ue_start = (np.append(0, np.cumsum(serves.sum(axis))) for axis in (1, 0))
    return Graph(ru, ue, pair_at, ru_start, np.argsort(ue, kind="stable"), ue_start)
