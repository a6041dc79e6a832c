"""A continuous, horizontal arc of scatterers, between the DFT beams."""

from functools import cache

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.modes import Modes, modes_holding
from cfmimo.model.choices import declare
from cfmimo.model.context import StepContext

# The one-ring model drops the modes that together hold less than this share of the power.
NEGLIGIBLE_SHARE = 1e-6
_gauss_legendre = cache(np.polynomial.legendre.leggauss)


def one_ring_covariance(
    angle: FloatArray, antennas: int, spread: float, spacing: float = 0.5
) -> ComplexArray:
    """Unit-trace covariance of a line of antennas whose broadside is angle 0: (..., M, M).

    R[m, n] = mean of exp(−j2π·spacing·(m − n) sin α)/M over α uniform in angle ± Δ/2.
    """
    # The phase turns by at most 2π·spacing·M·Δ over the arc; these nodes resolve it to rounding.
    nodes, weights = _gauss_legendre(int(2 * spacing * antennas * spread) + 24)
    phase_step = np.exp(-2j * np.pi * spacing * np.sin(angle[..., None] + nodes * spread / 2))
    by_lag = np.empty((*angle.shape, antennas), complex)
    steering = np.ones_like(phase_step)
    for lag in range(antennas):
        by_lag[..., lag] = steering @ weights / (2 * antennas)
        steering *= phase_step
    lags = np.arange(antennas)[:, None] - np.arange(antennas)
    toeplitz = by_lag.take(abs(lags), axis=-1)
    return np.where(lags >= 0, toeplitz, toeplitz.conj())


def ring_ranks(array: AntennaArray, spread: float, power_share: float) -> tuple[int, int]:
    """Over all bearings: the most modes that are not negligible, and the mean dominant rank."""
    bearings = np.linspace(0, np.pi / 2, 46)
    covariances = one_ring_covariance(bearings, array.columns, spread, array.spacing)
    spectra = np.linalg.eigvalsh(covariances)[:, ::-1]
    most = int(modes_holding(spectra, 1 - NEGLIGIBLE_SHARE).max())
    return most, min(int(np.ceil(modes_holding(spectra, power_share).mean())), most)


@declare(returns="modes", needs="power_share")
def one_ring_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """Scatterers within ± Δ/2 of the azimuth. The dominant subspace holds `power_share`."""
    array, spread, power_share = context.array, np.radians(context.spread_deg), context.power_share
    kept, expected_rank = ring_ranks(array, spread, power_share)
    basis = np.empty((*azimuth.shape, array.antennas, kept), np.complex64)
    share = np.empty((*azimuth.shape, kept))
    for ru in np.ndindex(azimuth.shape[:-1]):  # one RU at a time bounds the memory
        values, vectors = np.linalg.eigh(
            one_ring_covariance(azimuth[ru], array.columns, spread, array.spacing)
        )
        # A horizontal wave reaches all rows in phase, so each row repeats the modes of a line.
        basis[ru] = vectors[..., ::-1][..., :kept].repeat(array.rows, axis=-2) / array.rows**0.5
        share[ru] = np.maximum(values[..., ::-1][..., :kept], 0)
    share /= share.sum(axis=-1, keepdims=True)
    return Modes(basis, share, modes_holding(share, power_share), expected_rank, None)
