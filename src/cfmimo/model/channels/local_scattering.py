"""The Gaussian local scattering of Demir, Björnson and Sanguinetti's book."""

import math

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.multipath import multipath_modes
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.context import StepContext
from cfmimo.model.declaring import declare

_TAIL = 6.5  # standard deviations, past which a Gaussian and its spectrum are below 1e-9


def gaussian_offsets(deviation: float, array: AntennaArray) -> tuple[FloatArray, FloatArray]:
    """Angles in rad and their weights, which average the array's response over a Gaussian.

    This is the trapezoidal rule. Its points grow with the aperture, and Gauss–Hermite's with the
    aperture's square.
    """
    if deviation == 0 or array.antennas == 1:
        return np.zeros(1), np.ones(1)
    phase = 2 * np.pi * array.spacing * math.hypot(array.columns - 1, array.rows - 1)
    highest_frequency = deviation * (phase + 4 * phase ** (1 / 3))
    step = 2 * np.pi / (highest_frequency + _TAIL)
    points = step * np.arange(-int(_TAIL / step), int(_TAIL / step) + 1)
    weights = np.exp(-(points**2) / 2)
    return deviation * points, weights / weights.sum()


@declare(returns="modes", needs=("power_share", "zenith"))
def local_scattering(
    azimuth: FloatArray,
    context: StepContext,
    *,
    azimuth_deg: float = 15.0,
    elevation_deg: float = 15.0,
) -> Modes:
    """R = β·E[aaᴴ], for directions that deviate from the UE's by independent Gaussian angles."""
    for name, value in (("azimuth_deg", azimuth_deg), ("elevation_deg", elevation_deg)):
        if not 0 <= value <= 180:
            raise InputError(f"channel.options.{name} = {value:g}: it must be from 0 to 180.")
    array, ues = context.array, azimuth.shape[1]
    across, across_weights = gaussian_offsets(math.radians(azimuth_deg), array)
    down, down_weights = gaussian_offsets(math.radians(elevation_deg), array)
    across, down = (grid.ravel() for grid in np.meshgrid(across, down, indexing="ij"))
    weights = np.broadcast_to(np.outer(across_weights, down_weights).ravel(), (ues, len(across)))
    by_ru = (
        Paths(weights, bearings[:, None] + across, zeniths[:, None] + down)
        for bearings, zeniths in zip(azimuth, context.zenith, strict=True)
    )
    return multipath_modes(by_ru, (*azimuth.shape, len(across)), context)
