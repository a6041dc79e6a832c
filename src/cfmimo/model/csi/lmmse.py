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
    quotient,
    traces,
    weighted_sums,
)
from cfmimo.model.csi.estimates import Csi, Linear
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.model.properties import Property

_GROUP_ENTRIES = 2**14


class PairGroup(NamedTuple):
    """The covariances that matter to the pairs of a few RUs."""

    rows: slice  # of the pairs, in the order of `np.nonzero`
    rus: IntArray
    at_rus: ComplexArray  # (ru of the group, ue, M, M)
    own: ComplexArray  # (pair, M, M)
    on_pilots: ComplexArray  # (ru of the group, pilot in use, M, M), summed over the pilot's UEs
    place: tuple[IntArray, IntArray]  # of each pair in `on_pilots`


def pair_groups(
    pairs: BoolArray, pilot: IntArray, known: Covariances, antennas: int
) -> Iterator[PairGroup]:
    """The pairs (ru, ue), with as many RUs at a time as the processor's cache holds."""
    used, which = np.unique(pilot, return_inverse=True)
    sends, rus = used[:, None] == pilot, np.flatnonzero(pairs.any(axis=1))
    size, start = max(_GROUP_ENTRIES // (len(pilot) * antennas**2), 1), 0
    for first in range(0, len(rus), size):
        group = rus[first : first + size]
        at_rus = np.array([known(ru) for ru in group.tolist()], complex)
        ru, ue = np.nonzero(pairs[group])
        rows, sums = slice(start, start + len(ru)), weighted_sums(sends, at_rus)
        yield PairGroup(rows, group, at_rus, at_rus[ru, ue], sums, (ru, which[ue]))
        start = rows.stop


def lmmse(estimated: BoolArray, dmrs: Dmrs, known: Covariances, floor: ComplexArray) -> Csi:
    """W_k = R_k (Σ_{j on k's pilot} R_j + F/τ_p + noise·I)⁻¹, with the error C = R − WR.

    The floor F (ru, M, M) stands for the UEs without a covariance, spread evenly over the pilots.
    """
    from cfmimo.model.fast.link.filters import solve_by_pilot

    antennas, ends = floor.shape[-1], np.cumsum(estimated.sum(axis=1))
    filters = np.empty((ends[-1], antennas, antennas), complex)
    filters_by_ru = np.split(filters, ends[:-1])
    noise = floor / dmrs.pilots + dmrs.noise * np.eye(antennas)
    for group in pair_groups(estimated, dmrs.pilot, known, antennas):
        solved = solve_by_pilot(group.on_pilots, noise[group.rus, None], group.place, group.own)
        np.conjugate(solved.swapaxes(1, 2), out=filters[group.rows])

    def errors(ru: int) -> ComplexArray:
        covariances, ues = known(ru), estimated[ru]
        if ues.all():
            return covariances - filters_by_ru[ru] @ covariances
        covariances = covariances.copy()
        covariances[ues] -= filters_by_ru[ru] @ covariances[ues]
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


def scaled_covariances(fit: Fit, gain: FloatArray) -> Covariances:
    """R̃ = M·g·R̂ / tr R̂, for the gains g (ru, ue) that the network knows.

    A UE without a fit gets the floor's shape, or is white where the floor is 0.
    """
    antennas, has_power = fit.floor.shape[-1], traces(fit.covariance) != 0

    def at(ru: int) -> ComplexArray:
        floor = fit.floor[ru] if fit.floor[ru].any() else np.eye(antennas, dtype=complex)
        power, rows = antennas * gain[ru, :, None, None], (fit.pair_ru == ru) & has_power
        covariances = power * (floor / traces(floor))
        ues, fitted = fit.pair_ue[rows], fit.covariance[rows]
        covariances[ues] = fitted * (power[ues] / traces(fitted)[:, None, None])
        return covariances

    return at


def floor_power(fit: Fit, gain: FloatArray, power: FloatArray) -> FloatArray:
    """The mean transmit power (ru,) of the UEs in each RU's floor, weighted by their gains."""
    weak = gain.copy()
    weak[fit.pair_ru, fit.pair_ue] = 0
    return quotient(weak @ power, weak.sum(axis=1))
