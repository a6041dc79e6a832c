"""An RU's antennas: a uniform line or plane that faces +x, and their errors of gain and phase."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.channels.modes import Modes, modes_of


class AntennaArray(NamedTuple):
    """Element n = column·rows + row lies at spacing·(0, −column, −row), in wavelengths."""

    antennas: int
    rows: int = 1
    spacing: float = 0.5

    @property
    def columns(self) -> int:
        return self.antennas // self.rows

    def phase_steps(self, azimuth: FloatArray, zenith: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How far a wave's phase turns from one column to the next, and from one row to the next.

        The wave comes from `azimuth` (from +x to +y) and `zenith` (from +z), in rad.
        """
        step = -2 * np.pi * self.spacing
        return step * np.sin(zenith) * np.sin(azimuth), step * np.cos(zenith)

    def steering(self, azimuth: FloatArray, zenith: FloatArray) -> ComplexArray:
        """The response a[n] = exp(+j2π r_n·u) to a wave from direction u: (..., antenna)."""
        column, row = np.divmod(np.arange(self.antennas), self.rows)
        per_column, per_row = self.phase_steps(azimuth, zenith)
        return np.exp(1j * (per_column[..., None] * column + per_row[..., None] * row))


def antenna_factors(
    rus: int, antennas: int, phase_error_deg: float, gain_error_db: float, rng: np.random.Generator
) -> ComplexArray:
    """Factors (ru, antenna), Gaussian in phase and in dB.

    An RU's factors are scaled to a mean power of 1, so that β stays its mean gain per antenna.
    """
    phase, gain = rng.standard_normal((2, rus, antennas))
    power = 10 ** (gain_error_db * gain / 10)
    power /= power.mean(axis=1, keepdims=True)
    return np.sqrt(power) * np.exp(1j * np.radians(phase_error_deg) * phase)


def with_antenna_errors(modes: Modes, factors: ComplexArray, power_share: float) -> Modes:
    """The modes of D·R·Dᴴ, where D holds the RU's `factors` (ru, antenna) on its diagonal."""
    if np.allclose(abs(factors), 1, rtol=1e-12, atol=0):  # phases keep the modes orthonormal
        shifted = modes.basis * factors.astype(np.complex64)[:, None, :, None]
        return modes._replace(basis=shifted, beam=None)
    roots = (
        factor[:, None] * basis * np.sqrt(share)[:, None]
        for factor, basis, share in zip(factors, modes.basis, modes.share, strict=True)
    )
    return modes_of(roots, modes, power_share)
