"""LMMSE estimates, from true covariances or from fitted ones."""

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, Covariances, IntArray, hermitian
from cfmimo.model.csi.estimates import Csi, Linear
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.model.properties import Property
from cfmimo.model.solving import solve_over_noise


def sum_on_pilot(covariances: ComplexArray, pilot: IntArray, ues: IntArray) -> ComplexArray:
    """For each of the `ues`, the sum of the covariances (ue, M, M) of all UEs on its pilot."""
    used, which = np.unique(pilot[ues], return_inverse=True)
    sends = (used[:, None] == pilot).astype(float)
    parts = np.ascontiguousarray(covariances).reshape(len(pilot), -1).view(float)
    return (sends @ parts).view(complex).reshape(len(used), *covariances.shape[1:])[which]


def lmmse(estimated: BoolArray, dmrs: Dmrs, known: Covariances, floor: ComplexArray) -> Csi:
    """W_k = R_k (Σ_{j on k's pilot} R_j + (F + I)/τ_p)⁻¹, which leaves the error C = R − WR.

    The floor F (ru, M, M) stands for the UEs without a covariance, spread evenly over the pilots.
    """
    antennas = floor.shape[-1]
    filters = np.empty((estimated.sum(), antennas, antennas), complex)
    filters_by_ru = np.split(filters, np.cumsum(estimated.sum(axis=1))[:-1])
    for ru in np.flatnonzero(estimated.any(axis=1)).tolist():
        ues, covariances = np.flatnonzero(estimated[ru]), known(ru)
        noise = (floor[ru] + np.eye(antennas)) / dmrs.pilots
        signals = sum_on_pilot(covariances, dmrs.pilot, ues)
        filters_by_ru[ru][:] = hermitian(solve_over_noise(signals, noise, covariances[ues]))

    def errors(ru: int) -> ComplexArray:
        covariances, ues = known(ru).copy(), estimated[ru]
        covariances[ues] -= filters_by_ru[ru] @ covariances[ues]
        return covariances

    return Csi(estimated, Linear(filters), errors, floor, known, Property.LINEAR)
