"""Channel models. The table gives `channel.model` its choices.

A model is a function (azimuth, context) that returns covariances (ru, ue, antenna, antenna) in any
scale, a `Rician`, or `Modes` if it declares so. `azimuth` (ru, ue) is in rad, from the direction
that the RU's array faces. `stages/scattering.py` fills the context.
"""

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.channels.clustered import clustered_modes
from cfmimo.model.channels.local_scattering import local_scattering
from cfmimo.model.channels.modes import Modes, dft_basis
from cfmimo.model.channels.multipath import path_covariances, uniform_modes
from cfmimo.model.channels.one_ring import one_ring_modes
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.channels.sources import sample_covariance
from cfmimo.model.choices import Choices, declare
from cfmimo.model.context import StepContext


@declare(returns="modes")
def dft_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """The paper's eq. (1): equal power on the DFT angles in [azimuth − Δ/2, azimuth + Δ/2).

    If none falls inside, the nearest takes all. The dominant subspace is the whole support.
    """
    antennas = context.antennas
    width = round(np.radians(context.spread_deg) * antennas / (2 * np.pi), 9)
    centre = np.round(azimuth * antennas / (2 * np.pi), 9)
    widest = max(int(np.ceil(width)), 1)
    first = np.ceil(centre - width / 2)
    count = np.ceil(centre + width / 2) - first
    first = np.where(count > 0, first, np.round(centre)).astype(int)
    rank = np.clip(count, 1, widest).astype(int)
    share = (np.arange(widest) < rank[..., None]) / rank[..., None]
    beam = (first[..., None] + np.arange(widest)) % antennas
    return Modes(dft_basis(beam, share, antennas), share, rank, widest, beam)


def nearest_beams(azimuth: FloatArray, antennas: int) -> ComplexArray:
    """The steering vectors (..., antenna) of the paper's model, whose directions are DFT angles."""
    beam = np.round(azimuth * antennas / (2 * np.pi))
    return np.exp(-2j * np.pi * beam[..., None] * np.arange(antennas) / antennas)


def uncorrelated(azimuth: FloatArray, context: StepContext) -> FloatArray:
    """Rayleigh fading that is independent between the antennas: R = βI."""
    antennas = context.antennas
    return np.broadcast_to(np.eye(antennas), (*azimuth.shape, antennas, antennas))


@declare(returns="modes", needs=("power_share", "paths"))
def path_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """The modes of a user's ray-traced or measured paths. They leave out β, the summed power."""
    by_ru = (_with_unit_power(Paths(*parts)) for parts in zip(*context.paths, strict=True))
    return uniform_modes(path_covariances(by_ru, context.array), context.paths.power.shape, context)


def _with_unit_power(paths: Paths) -> Paths:
    """A pair without a path gets its first padding as one. Its β is 0, so nothing arrives."""
    power = paths.power.astype(float)
    power[~power.any(axis=-1), 0] = 1
    power /= power.sum(axis=-1, keepdims=True)
    return Paths(power, paths.azimuth.astype(float), paths.zenith.astype(float))


@declare(needs="samples")
def covariances_of_samples(azimuth: FloatArray, context: StepContext) -> ComplexArray:
    """The sample covariance of all of a pair's samples, those that carry data included."""
    covariances = np.stack([sample_covariance(of_ue) for of_ue in context.samples], axis=1)
    # A pair whose samples are all 0 has β = 0, so any shape serves.
    covariances[~covariances.any(axis=(2, 3))] = np.eye(context.antennas)
    return covariances


CHANNEL_MODELS = Choices(
    {
        "dft": dft_modes,
        "one_ring": one_ring_modes,
        "clustered": clustered_modes,
        "paths": path_modes,
        "local_scattering": local_scattering,
        "uncorrelated": uncorrelated,
        "samples": covariances_of_samples,
    },
    declarable={
        "returns": ("covariances", "modes"),
        "needs": ("power_share", "zenith", "large_scale", "paths", "samples"),
    },
)
