"""The paper's receiver: local LMMSE combining, then optimal weights over the cluster."""

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, hermitian
from cfmimo.model.solving import solve_over_noise


def two_stage_vectors(
    estimates: ComplexArray, serves: BoolArray, noise: ComplexArray
) -> ComplexArray:
    """The vectors, given each RU's covariance of all but the estimates of its own UEs.

    That `noise` is (ru, antenna, antenna), or has a first axis of blocks too.

    The scale is the MMSE estimate's, which keeps vᴴĥ near 1. It changes no SINR, but the
    achievable rate counts every fluctuation of vᴴh as noise.
    """
    vectors = np.zeros_like(estimates, complex)
    for ru, served in enumerate(serves):
        known = estimates[:, ru, served].swapaxes(1, 2)
        local = solve_over_noise(known @ hermitian(known), noise[..., ru, :, :], known)
        vectors[:, ru, served] = local.swapaxes(1, 2)
    for ue in np.flatnonzero(serves.any(axis=0)):
        cluster = np.flatnonzero(serves[:, ue])
        v = vectors[:, cluster, ue]
        g = np.einsum("tcm,tckm->tck", v.conj(), estimates[:, cluster]) * serves[cluster]
        loading = np.vecdot(v, np.matvec(noise[..., cluster, :, :], v)).real
        loading[loading == 0] = 1  # a zero estimate gets no weight
        covariance = g @ hermitian(g) + loading[..., None] * np.eye(len(cluster))
        vectors[:, cluster, ue] = np.linalg.solve(covariance, g[:, :, ue, None]) * v
    return vectors
