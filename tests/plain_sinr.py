"""The SINR written plainly: it shares no code with the link."""

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, abs_squared, hermitian


def plain_sinr(
    channels: ComplexArray, estimates: ComplexArray, serves: BoolArray, gain: FloatArray
) -> FloatArray:
    """As `uplink_sinr` for (R, L, K, M): a loop over UEs, batched over realizations."""
    realizations, rus, ues, antennas = channels.shape
    active = serves.any(axis=0)
    variance = 1 + (gain * (active & ~serves)).sum(axis=1)
    combiners = np.zeros_like(channels, complex)
    for ru in range(rus):
        known = estimates[:, ru, serves[ru]].swapaxes(1, 2)
        covariance = variance[ru] * np.eye(antennas) + known @ hermitian(known)
        combiners[:, ru, serves[ru]] = np.linalg.solve(covariance, known).swapaxes(1, 2)

    sinr = np.zeros((realizations, ues))
    for ue in np.flatnonzero(active):
        cluster = np.flatnonzero(serves[:, ue])
        v = combiners[:, cluster, ue]
        g = np.einsum("rcm,rckm->rck", v.conj(), estimates[:, cluster]) * serves[cluster]
        a = g[:, :, ue, None].copy()
        g[:, :, ue] = 0
        loading = variance[cluster] * abs_squared(v).sum(axis=-1)
        w = np.linalg.solve(g @ hermitian(g) + loading[..., None] * np.eye(len(cluster)), a)
        combiner = w * v
        received = abs_squared(np.einsum("rcm,rckm->rk", combiner.conj(), channels[:, cluster]))
        interference = received[:, active & (np.arange(ues) != ue)].sum(axis=1)
        sinr[:, ue] = received[:, ue] / (abs_squared(combiner).sum(axis=(1, 2)) + interference)
    return sinr


def sinr_of_vectors(channels: ComplexArray, vectors: ComplexArray, serves: BoolArray) -> FloatArray:
    """The paper's eq. (3), (R, K), for any vectors (R, L, K, M)."""
    sinr, active = np.zeros((len(channels), serves.shape[1])), serves.any(axis=0)
    for ue in np.flatnonzero(active):
        v = vectors[:, serves[:, ue], ue]
        received = abs_squared(np.einsum("rcm,rckm->rk", v.conj(), channels[:, serves[:, ue]]))
        interference = received[:, active & (np.arange(serves.shape[1]) != ue)].sum(axis=1)
        sinr[:, ue] = received[:, ue] / (abs_squared(v).sum(axis=(1, 2)) + interference)
    return sinr
