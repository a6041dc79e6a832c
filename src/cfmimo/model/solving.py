"""The linear systems of MMSE filters, and the range of powers in which they can be solved."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray, FloatArray, traces

# Rounding then changes the noise by a thousandth.
_MOST_SIGNAL_OVER_NOISE_DB = 130
_TOO_STRONG = (
    f"A signal arrives over {_MOST_SIGNAL_OVER_NOISE_DB} dB above the noise, which double "
    "precision then loses. Lower the SNR: about 110 dB is usual for propagation.snr_db."
)


def check_power(signals: FloatArray, noise: ComplexArray) -> None:
    """Refuse a total power (...,) beside which a noise covariance (..., n, n) would be lost."""
    level = traces(noise) / noise.shape[-1]
    if np.any(signals > 10 ** (_MOST_SIGNAL_OVER_NOISE_DB / 10) * level):
        raise InputError(_TOO_STRONG)


def solve_over_noise(
    signals: ComplexArray, noise: ComplexArray, right: ComplexArray
) -> ComplexArray:
    """(signals + noise)⁻¹ · right, for covariances (..., n, n)."""
    check_power(traces(signals), noise)
    return np.linalg.solve(signals + noise, right)


@contextmanager
def explaining_singular_matrices() -> Iterator[None]:
    """A matrix that holds the noise is singular only where rounding has lost the noise."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(_TOO_STRONG) from error
