"""The covariances that count as true where the channels are a user's samples."""

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.channels.sampled import sample_covariance
from cfmimo.model.context import StepContext
from cfmimo.model.declaring import declare


@declare(needs="samples")
def covariances_of_samples(azimuth: FloatArray, context: StepContext) -> ComplexArray:
    """The sample covariance of all of a pair's samples, those that carry data included."""
    covariances = np.stack([sample_covariance(of_ue) for of_ue in context.samples], axis=1)
    # A pair whose samples are all 0 has β = 0, so any shape serves.
    covariances[~covariances.any(axis=(2, 3))] = np.eye(context.antennas)
    return covariances
