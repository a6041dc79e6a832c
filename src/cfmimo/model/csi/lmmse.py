"""LMMSE estimates, and the covariances that they rest on where those are fitted."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import (
    BoolArray,
    ComplexArray,
    Covariances,
    FloatArray,
    IntArray,
    hermitian,
    quotient,
)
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
    """W_k = R_k (Σ_{j on k's pilot} R_j + F/τ_p + noise·I)⁻¹, with the error C = R − WR.

    The floor F (ru, M, M) stands for the UEs without a covariance, spread evenly over the pilots.
    """
    antennas = floor.shape[-1]
    filters = np.empty((estimated.sum(), antennas, antennas), complex)
    filters_by_ru = np.split(filters, np.cumsum(estimated.sum(axis=1))[:-1])
    for ru in np.flatnonzero(estimated.any(axis=1)).tolist():
        ues, covariances = np.flatnonzero(estimated[ru]), known(ru)
        noise = floor[ru] / dmrs.pilots + dmrs.noise * np.eye(antennas)
        signals = sum_on_pilot(covariances, dmrs.pilot, ues)
        filters_by_ru[ru][:] = hermitian(solve_over_noise(signals, noise, covariances[ues]))

    def errors(ru: int) -> ComplexArray:
        covariances, ues = known(ru).copy(), estimated[ru]
        covariances[ues] -= filters_by_ru[ru] @ covariances[ues]
        return covariances

    return Csi(estimated, Linear(filters), errors, floor, known, Property.LINEAR)


class Fit(NamedTuple):
    """What the RUs have learnt from the SRS."""

    pair_ru: IntArray  # (pair,)
    pair_ue: IntArray  # (pair,)
    covariance: ComplexArray  # (pair, M, M)
    floor: ComplexArray  # (ru, M, M), of all other UEs together


def fitted_covariances(fit: Fit, ues: int) -> Covariances:
    """The fit as it is. A UE without one has 0, since it is part of the floor."""

    def at(ru: int) -> ComplexArray:
        rows = fit.pair_ru == ru
        covariances = np.zeros((ues, *fit.floor.shape[1:]), complex)
        covariances[fit.pair_ue[rows]] = fit.covariance[rows]
        return covariances

    return at


def _traces(matrices: ComplexArray) -> FloatArray:
    return np.trace(matrices, axis1=-2, axis2=-1).real


def scaled_covariances(fit: Fit, gain: FloatArray) -> Covariances:
    """R̃ = M·g·R̂ / tr R̂, for the gains g (ru, ue) that the network knows.

    A UE without a fit gets the floor's shape, or is white where the floor is 0.
    """
    fitted, antennas = fitted_covariances(fit, gain.shape[1]), fit.floor.shape[-1]

    def at(ru: int) -> ComplexArray:
        shapes = fitted(ru)
        shapes[_traces(shapes) == 0] = fit.floor[ru] if fit.floor[ru].any() else np.eye(antennas)
        return shapes * (antennas * gain[ru] / _traces(shapes))[:, None, None]

    return at


def floor_power(fit: Fit, gain: FloatArray, power: FloatArray) -> FloatArray:
    """The mean transmit power (ru,) of the UEs in each RU's floor, weighted by their gains."""
    weak = gain.copy()
    weak[fit.pair_ru, fit.pair_ue] = 0
    return quotient(weak @ power, weak.sum(axis=1))
