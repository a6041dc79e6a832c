"""Large-scale fading decoding: weights over a cluster's RUs that rest on statistics alone."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, abs_squared, hermitian
from cfmimo.model.link.bounds import HardeningTerms
from cfmimo.model.link.transmission import PlainTransmission, local_gains


class Moments(NamedTuple):
    """Means over the blocks, from the true channels. Pairs are in the order of `np.nonzero`."""

    mean: ComplexArray  # (served pair, j), of v_ℓkᴴ h_ℓj
    variance: FloatArray  # (served pair, j)
    noise: FloatArray  # (served pair,), the mean of ‖v_ℓk‖²


def moments(transmission: PlainTransmission, keep: bool) -> Moments:
    serves, active = transmission.knowledge.serves, transmission.knowledge.active
    first = np.zeros((serves.sum(), len(active)), complex)
    second, noise, blocks = np.zeros(first.shape), np.zeros(len(first)), 0
    ends = np.cumsum(serves.sum(axis=1))
    for batch in transmission.batches(keep):
        blocks += len(batch.channels)
        noise += batch.norms()[:, serves].sum(axis=0)
        for ru, served in enumerate(serves):
            gains = local_gains(batch.vectors, batch.channels, ru, served)
            pairs = slice(ends[ru] - gains.shape[1], ends[ru])
            first[pairs] += gains.sum(axis=0)
            second[pairs] += abs_squared(gains).sum(axis=0)
    mean: np.ndarray = first / blocks
    return Moments(
        mean * active, np.maximum(second / blocks - abs_squared(mean), 0) * active, noise / blocks
    )


def weights(known: Moments, serves: BoolArray, suppressed: BoolArray) -> ComplexArray:
    """a_k = Q_k⁻¹ m_kk as (ru, ue), where Q_k sums over the UEs in suppressed[k]."""
    found, pair_ue = np.zeros(serves.shape, complex), np.nonzero(serves)[1]
    for ue in np.unique(pair_ue):
        cluster = pair_ue == ue
        mean, noise = known.mean[cluster][:, suppressed[ue]], known.noise[cluster]
        variance = known.variance[cluster][:, suppressed[ue]].sum(axis=1)
        covariance = mean @ hermitian(mean) + np.diag(variance + np.where(noise > 0, noise, 1))
        found[serves[:, ue], ue] = np.linalg.solve(covariance, known.mean[cluster, ue])
    return found


def use_and_forget_terms(known: Moments, a: ComplexArray, serves: BoolArray) -> HardeningTerms:
    """The hardening bound with weights `a` (ru, ue), if the RUs' channels are independent."""
    pair_ue, ues = np.nonzero(serves)[1], serves.shape[1]
    signal, noise, interference = np.zeros(ues), np.zeros(ues), np.zeros((ues, ues))
    for ue in np.unique(pair_ue):
        cluster, weight = pair_ue == ue, a[serves[:, ue], ue]
        coherent = abs_squared(weight.conj() @ known.mean[cluster])
        signal[ue], coherent[ue] = coherent[ue], 0
        interference[ue] = coherent + abs_squared(weight) @ known.variance[cluster]
        noise[ue] = abs_squared(weight) @ known.noise[cluster]
    return HardeningTerms(signal, interference, noise)
