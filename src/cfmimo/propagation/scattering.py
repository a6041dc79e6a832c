"""Channel models: from a pair's direction to the eigenmodes of its covariance.

A channel is h = √(βM) Σ_i √share_i · basis_i · ν_i with independent ν_i ~ CN(0, 1).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfmimo.arrays import Basis, ComplexArray, FloatArray, IntArray, dft_matrix

# The one-ring model drops the modes that together hold less than this share of the power.
NEGLIGIBLE_SHARE = 1e-6


class Modes(NamedTuple):
    basis: Basis  # (..., antenna, mode), strongest first
    share: FloatArray  # (..., mode), summing to 1
    rank: IntArray  # (...,), how many modes span the dominant subspace
    expected_rank: int  # what spread and array imply, without knowing the direction
    beam: IntArray | None  # (..., mode), the DFT column of each mode, if modes are DFT columns


def dft_modes(angle: FloatArray, antennas: int, spread: float, power_share: float) -> Modes:
    """The paper's eq. (1): equal power on the DFT angles in [angle − Δ/2, angle + Δ/2).

    If none falls inside, the nearest takes all. The dominant subspace is the whole support.
    """
    width = round(spread * antennas / (2 * np.pi), 9)
    centre = np.round(angle * antennas / (2 * np.pi), 9)
    widest = max(int(np.ceil(width)), 1)
    first = np.ceil(centre - width / 2)
    count = np.ceil(centre + width / 2) - first
    first = np.where(count > 0, first, np.round(centre)).astype(int)
    rank = np.clip(count, 1, widest).astype(int)
    used = np.arange(widest) < rank[..., None]
    beam = (first[..., None] + np.arange(widest)) % antennas
    columns = dft_matrix(antennas).T.astype(np.complex64)[beam] * used[..., None]
    return Modes(columns.swapaxes(-1, -2), used / rank[..., None], rank, widest, beam)


def one_ring_covariance(angle: FloatArray, antennas: int, spread: float) -> ComplexArray:
    """Unit-trace covariance of a half-wavelength ULA whose broadside is angle 0: (..., M, M).

    R[m, n] = mean of exp(−jπ(m − n) sin α)/M over α uniform in angle ± Δ/2.
    """
    # The phase turns by at most π·M·Δ over the arc; this many nodes resolve it to rounding.
    nodes, weights = np.polynomial.legendre.leggauss(int(antennas * spread) + 24)
    turn = np.exp(-1j * np.pi * np.sin(angle[..., None] + nodes * spread / 2))
    by_lag = np.empty((*angle.shape, antennas), complex)
    steering = np.ones_like(turn)
    for lag in range(antennas):
        by_lag[..., lag] = steering @ weights / (2 * antennas)
        steering *= turn
    lags = np.arange(antennas)[:, None] - np.arange(antennas)
    toeplitz = by_lag.take(abs(lags), axis=-1)
    return np.where(lags >= 0, toeplitz, toeplitz.conj())


def _modes_holding(shares: FloatArray, power_share: float) -> IntArray:
    """The fewest of the falling `shares` that add up to `power_share`."""
    return (np.cumsum(shares, axis=-1)[..., :-1] < power_share).sum(axis=-1) + 1


def one_ring_modes(angle: FloatArray, antennas: int, spread: float, power_share: float) -> Modes:
    """A continuous arc of scatterers. The dominant subspace holds `power_share` of the power."""
    directions = np.linspace(0, np.pi / 2, 46)
    spectra = np.linalg.eigvalsh(one_ring_covariance(directions, antennas, spread))[:, ::-1]
    kept = int(_modes_holding(spectra, 1 - NEGLIGIBLE_SHARE).max())
    expected = int(np.ceil(_modes_holding(spectra, power_share).mean()))
    basis = np.empty((*angle.shape, antennas, kept), np.complex64)
    share = np.empty((*angle.shape, kept))
    for row in np.ndindex(angle.shape[:-1]):  # one RU at a time bounds the memory
        values, vectors = np.linalg.eigh(one_ring_covariance(angle[row], antennas, spread))
        basis[row] = vectors[..., ::-1][..., :kept]
        share[row] = np.maximum(values[..., ::-1][..., :kept], 0)
    share /= share.sum(axis=-1, keepdims=True)
    return Modes(basis, share, _modes_holding(share, power_share), min(expected, kept), None)


CHANNEL_MODELS: dict[str, Callable[[FloatArray, int, float, float], Modes]] = {
    "dft": dft_modes,
    "one_ring": one_ring_modes,
}


def mode_amplitudes(gain: FloatArray, share: FloatArray, antennas: int) -> FloatArray:
    """Standard deviation (..., mode) of each mode at unit noise, for gain = SNR·β (...,)."""
    return np.sqrt(antennas * gain[..., None] * share)
