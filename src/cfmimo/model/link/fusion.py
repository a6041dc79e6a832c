"""How a cluster joins the outputs of its RUs' own vectors: levels 1 to 3 of cooperation."""

from collections.abc import Iterable

import numpy as np

from cfmimo.model.arrays import (
    Blocks,
    BoolArray,
    ComplexArray,
    FloatArray,
    abs_squared,
    hermitian,
    quotient,
)
from cfmimo.model.link.bounds import bits
from cfmimo.model.link.moments import Moments, local_gains


def _solved(diagonal: FloatArray, m: ComplexArray, column: BoolArray) -> ComplexArray:
    """(D + MMᴴ)⁻¹ times a column of M. The matrix inversion lemma allows the smaller system."""
    rus, ues = m.shape
    if rus <= ues:
        return np.linalg.solve(m @ hermitian(m) + np.diag(diagonal), m @ column)
    scaled = m / diagonal[:, None]
    return scaled @ np.linalg.solve(hermitian(m) @ scaled + np.eye(ues), column.astype(complex))


def lsfd_weights(known: Moments, serves: BoolArray, suppressed: BoolArray) -> ComplexArray:
    """Large-scale fading decoding: a_k = Q_k⁻¹ m_kk as (ru, ue).

    Q_k sums over the UEs in suppressed[k].
    """
    found, pair_ue = np.zeros(serves.shape, complex), np.nonzero(serves)[1]
    for ue in np.unique(pair_ue):
        cluster = np.flatnonzero(pair_ue == ue)
        mean, noise = known.mean[cluster], known.noise[cluster]
        variance = known.variance[cluster][:, suppressed[ue]].sum(axis=1)
        coherent = np.flatnonzero(suppressed[ue] & mean.any(axis=0))
        diagonal = variance + np.where(noise > 0, noise, 1)
        found[serves[:, ue], ue] = _solved(diagonal, mean[:, coherent], coherent == ue)
    return found


def best_ru_weights(known: Moments, serves: BoolArray) -> FloatArray:
    """Weights (ru, ue) that keep only the RU with the UE's largest hardening SINR."""
    is_own = np.eye(serves.shape[1], dtype=bool)[np.nonzero(serves)[1]]
    coherent = abs_squared(known.mean)
    unwanted = (coherent * ~is_own + known.variance).sum(axis=1) + known.noise
    sinr = np.full(serves.shape, -1.0)
    sinr[serves] = quotient(coherent[is_own], unwanted)
    return 1.0 * (np.arange(len(serves))[:, None] == sinr.argmax(axis=0))


def best_ru_rates(
    batches: Iterable[tuple[Blocks, Blocks]], noise: ComplexArray, serves: BoolArray
) -> FloatArray:
    """Each UE's largest ergodic rate (ue,) at any one of its RUs.

    A batch holds the vectors, and the channels as the decoder knows them. `noise` (ru, M, M) is
    the covariance of all else.
    """
    total, blocks, active = np.zeros(serves.shape), 0, serves.any(axis=0)
    own = np.eye(serves.shape[1], dtype=bool)
    for vectors, channels in batches:
        blocks += len(channels)
        noise_power = np.vecdot(vectors, vectors @ noise.swapaxes(1, 2)).real
        for ru, served in enumerate(serves):
            heard = abs_squared(local_gains(vectors, channels, ru, served))
            unwanted = (heard * (active & ~own[served])).sum(axis=2) + noise_power[:, ru, served]
            total[ru, served] += bits(quotient(heard[:, own[served]], unwanted)).sum(axis=0)
    return total.max(axis=0) / blocks
