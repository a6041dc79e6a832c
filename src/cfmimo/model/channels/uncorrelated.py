"""Rayleigh fading that is independent between the antennas."""

import numpy as np

from cfmimo.model.arrays import FloatArray
from cfmimo.model.context import StepContext


def uncorrelated(azimuth: FloatArray, context: StepContext) -> FloatArray:
    """R = βI."""
    antennas = context.antennas
    return np.broadcast_to(np.eye(antennas), (*azimuth.shape, antennas, antennas))
