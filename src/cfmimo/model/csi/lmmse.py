"""LMMSE estimates, and the covariances that they rest on where those are fitted."""

from collections.abc import Iterator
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

_GROUP_ENTRIES = 2**14


class PairGroup(NamedTuple):
    """The covariances that matter to the pairs of a few RUs."""

    rows: slice  # of the pairs, in the order of `np.nonzero`
    own: ComplexArray  # (pair, M, M)
    on_pilot: ComplexArray  # (pair, M, M), summed over all UEs on the pair's pilot
    at_rus: ComplexArray  # (ru of the group, ue, M, M)


def pair_groups(
    pairs: BoolArray, pilot: IntArray, known: Covariances, antennas: int
) -> Iterator[PairGroup]:
    """The pairs (ru, ue), with as many RUs at a time as the processor's cache holds."""
    used, which = np.unique(pilot, return_inverse=True)
    sends, rus = (used[:, None] == pilot).astype(float), np.flatnonzero(pairs.any(axis=1))
    size, start = max(_GROUP_ENTRIES // (len(pilot) * antennas**2), 1), 0
    for first in range(0, len(rus), size):
        group = rus[first : first + size]
        at_rus = np.array([known(ru) for ru in group.tolist()], complex)
        sums = (sends @ at_rus.reshape(len(group), len(pilot), -1).view(float)).view(complex)
        ru, ue = np.nonzero(pairs[group])
        on_pilot = sums[ru, which[ue]].reshape(-1, antennas, antennas)
        yield PairGroup(slice(start, start + len(ru)), at_rus[ru, ue], on_pilot, at_rus)
        start += len(ru)


def lmmse(estimated: BoolArray, dmrs: Dmrs, known: Covariances, floor: ComplexArray) -> Csi:
    """W_k = R_k (Σ_{j on k's pilot} R_j + F/τ_p + noise·I)⁻¹, with the error C = R − WR.

    The floor F (ru, M, M) stands for the UEs without a covariance, spread evenly over the pilots.
    """
    antennas = floor.shape[-1]
    filters = np.empty((estimated.sum(), antennas, antennas), complex)
    pair_ru = np.nonzero(estimated)[0]
    noise = floor / dmrs.pilots + dmrs.noise * np.eye(antennas)
    for rows, own, on_pilot, _ in pair_groups(estimated, dmrs.pilot, known, antennas):
        filters[rows] = hermitian(solve_over_noise(on_pilot, noise[pair_ru[rows]], own))

    def errors(ru: int) -> ComplexArray:
        covariances, ues = known(ru).copy(), estimated[ru]
        covariances[ues] -= filters[slice(*pair_ru.searchsorted([ru, ru + 1]))] @ covariances[ues]
        return covariances

    return Csi(estimated, Linear(filters), errors, floor, known, Property.LINEAR, scattered=known)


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
