"""Gaussian local scattering: R = β·E[aaᴴ], for directions spread around that of the UE."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.multipath import covariance_of_lags, path_covariances, uniform_modes
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.choices import declare
from cfmimo.model.context import StepContext

_TAIL = 6.5  # standard deviations, past which a Gaussian and its spectrum are below 1e-9
_NEGLIGIBLE = 1e-13  # of a Fourier coefficient
_TERMS_FOR_A_PATH = 30  # that a matrix product sums in the time that one path takes
_MOST_TERMS = 2**22


class Spread(NamedTuple):
    """Angles in rad and their weights, which average the array's response over a Gaussian."""

    offsets: FloatArray
    weights: FloatArray


def _largest_phase(array: AntennaArray) -> float:
    return 2 * np.pi * array.spacing * math.hypot(array.columns - 1, array.rows - 1)


def gaussian_spread(deviation: float, array: AntennaArray) -> Spread:
    """The trapezoidal rule. Its points grow with the aperture, Gauss–Hermite's with its square."""
    if deviation == 0 or array.antennas == 1:
        return Spread(np.zeros(1), np.ones(1))
    phase = _largest_phase(array)
    highest_frequency = deviation * (phase + 4 * phase ** (1 / 3))
    step = 2 * np.pi / (highest_frequency + _TAIL)
    points = step * np.arange(-int(_TAIL / step), int(_TAIL / step) + 1)
    weights = np.exp(-(points**2) / 2)
    return Spread(deviation * points, weights / weights.sum())


def summed_paths(
    azimuth: FloatArray, zenith: FloatArray, across: Spread, down: Spread, array: AntennaArray
) -> Iterator[ComplexArray]:
    """The covariances of a few pairs (ru, ue) at a time, from a path for each two offsets."""
    sideways, downwards = np.meshgrid(across.offsets, down.offsets, indexing="ij")
    power = np.tile(np.outer(across.weights, down.weights).ravel(), (azimuth.shape[1], 1))
    by_ru = (
        Paths(power, bearings + sideways.ravel(), zeniths + downwards.ravel())
        for bearings, zeniths in zip(azimuth[..., None], zenith[..., None], strict=True)
    )
    return path_covariances(by_ru, array)


def _harmonics(array: AntennaArray) -> int:
    """How many harmonics of an angle the array's response has, to rounding."""
    phase = _largest_phase(array)
    return 2 * int(phase + 12 * phase ** (1 / 3)) + 1


def summed_series(
    azimuth: FloatArray, zenith: FloatArray, across: Spread, down: Spread, array: AntennaArray
) -> Iterator[ComplexArray]:
    """The same for a line of antennas, from a Fourier series.

    The response at a lag is Σ c_pq·exp(j(p·azimuth + q·zenith)). Averaging over the offsets only
    damps each c_pq, and alike for all pairs.
    """
    count = _harmonics(array)
    angle, order = 2 * np.pi * np.arange(count) / count, np.fft.fftfreq(count, 1 / count)
    step, _ = array.phase_steps(angle[:, None], angle)
    lags = np.arange(array.antennas)[:, None, None]
    dampings = (np.cos(np.outer(order, offsets)) @ weights for offsets, weights in (across, down))
    series = np.fft.fft2(np.exp(1j * lags * step), norm="forward") * np.outer(*dampings)
    matters = abs(series) > _NEGLIGIBLE
    p, q = matters.any(axis=(0, 2)), matters.any(axis=(0, 1))
    series = series[:, p][:, :, q]
    for bearings, zeniths in zip(azimuth[..., None], zenith[..., None], strict=True):
        over_azimuth = np.exp(1j * bearings * order[p]) @ series
        by_lag = np.vecdot(np.exp(-1j * zeniths * order[q]), over_azimuth)
        yield covariance_of_lags(by_lag.T[..., None], array)


@declare(returns="modes", needs=("power_share", "zenith"))
def local_scattering(
    azimuth: FloatArray,
    context: StepContext,
    *,
    azimuth_deg: float = 15.0,
    elevation_deg: float = 15.0,
) -> Modes:
    """The Gaussian local scattering of Demir, Björnson and Sanguinetti's book.

    The directions deviate from the UE's by independent Gaussian angles.
    """
    for name, value in (("azimuth_deg", azimuth_deg), ("elevation_deg", elevation_deg)):
        if not 0 <= value <= 180:
            raise InputError(f"channel.options.{name} = {value:g}: it must be from 0 to 180.")
    array = context.array
    across = gaussian_spread(math.radians(azimuth_deg), array)
    down = gaussian_spread(math.radians(elevation_deg), array)
    paths, terms = len(across.offsets) * len(down.offsets), _harmonics(array) ** 2
    is_quicker = terms <= min(_TERMS_FOR_A_PATH * paths, _MOST_TERMS / array.antennas)
    summed = summed_series if is_quicker and array.rows == 1 else summed_paths
    covariances = summed(azimuth, context.zenith, across, down, array)
    return uniform_modes(covariances, (*azimuth.shape, paths), context)
