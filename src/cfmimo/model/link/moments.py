"""What each RU's own vectors pick up of every UE, on average. Distributed combiners rest on it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, abs_squared
from cfmimo.model.link.bounds import HardeningTerms


class Moments(NamedTuple):
    """Means over the blocks, from the true channels. Pairs are in the order of `np.nonzero`."""

    mean: ComplexArray  # (served pair, j), of v_ℓkᴴ h_ℓj
    variance: FloatArray  # (served pair, j)
    noise: FloatArray  # (served pair,), the mean of ‖v_ℓk‖²


def local_gains(vectors: Blocks, channels: Blocks, ru: int, served: BoolArray) -> ComplexArray:
    """v_ℓkᴴ h_ℓj at one RU, as (block, served UE k, j)."""
    return vectors[:, ru, served].conj() @ channels[:, ru].swapaxes(1, 2)


def sample_moments(batches: Iterable[tuple[Blocks, Blocks]], serves: BoolArray) -> Moments:
    """From each batch's vectors and channels."""
    ends = np.cumsum(serves.sum(axis=1))
    first: np.ndarray = np.zeros((ends[-1], serves.shape[1]), complex)
    second, noise, blocks = np.zeros(first.shape), np.zeros(len(first)), 0
    for vectors, channels in batches:
        blocks += len(channels)
        noise += abs_squared(vectors[:, serves]).sum(axis=2).sum(axis=0)
        for ru, served in enumerate(serves):
            gains = local_gains(vectors, channels, ru, served)
            pairs = slice(ends[ru] - gains.shape[1], ends[ru])
            first[pairs] += gains.sum(axis=0)
            second[pairs] += abs_squared(gains).sum(axis=0)
    return moments_of_sums(first, second, noise, blocks, serves)


def moments_of_sums(
    first: np.ndarray, second: np.ndarray, noise: FloatArray, blocks: int, serves: BoolArray
) -> Moments:
    """From the sums of vᴴh, |vᴴh|² and ‖v‖² over the blocks. The first two are overwritten."""
    weight = serves.any(axis=0) / blocks  # which leaves out the silent UEs
    first *= weight
    second *= weight
    second -= abs_squared(first)
    return Moments(first, np.maximum(second, 0, out=second), noise / blocks)


def use_and_forget_terms(known: Moments, a: np.ndarray, serves: BoolArray) -> HardeningTerms:
    """The hardening bound with weights `a` (ru, ue), if the RUs' channels are independent."""
    pair_ue, ues = np.nonzero(serves)[1], serves.shape[1]
    signal, noise, interference = np.zeros(ues), np.zeros(ues), np.zeros((ues, ues))
    for ue in np.unique(pair_ue):
        cluster, weight = np.flatnonzero(pair_ue == ue), a[serves[:, ue], ue]
        coherent = abs_squared(weight.conj() @ known.mean[cluster])
        signal[ue], coherent[ue] = coherent[ue], 0
        interference[ue] = coherent + abs_squared(weight) @ known.variance[cluster]
        noise[ue] = abs_squared(weight) @ known.noise[cluster]
    return HardeningTerms(signal, interference, noise)
