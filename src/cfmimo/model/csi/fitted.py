"""The covariances that the schemes `fitted` and `fitted_scaled` take for true."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, Covariances, FloatArray, IntArray, quotient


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
