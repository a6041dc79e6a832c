"""The arrays that a user passes in, checked."""

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError
from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, hermitian
from cfmimo.model.returned import as_numbers


def numbers(name: str, values: ArrayLike) -> np.ndarray:
    if (array := as_numbers(values)) is None:
        raise InputError(f"{name} must be an array of numbers")
    return array


def link_arrays(
    channels: ArrayLike, estimates: ArrayLike, serves: ArrayLike, gain: ArrayLike
) -> tuple[ComplexArray, ComplexArray, BoolArray, FloatArray]:
    """All but the finiteness of `channels` and `estimates`, which takes long to search."""
    channels, estimates = numbers("channels", channels), numbers("estimates", estimates)
    serves, gain = numbers("serves", serves), numbers("gain", gain)
    if channels.ndim < 3 or estimates.shape != channels.shape:
        shapes = f"{channels.shape} and {estimates.shape}"
        raise InputError(f"channels and estimates must share a shape (..., L, K, M), not {shapes}")
    for name, table in (("serves", serves), ("gain", gain)):
        if table.shape != channels.shape[-3:-1]:
            raise InputError(f"{name} must be (L, K) = {channels.shape[-3:-1]}, not {table.shape}")
    if not np.isin(serves, (0, 1)).all():
        raise InputError("serves must hold only True and False")
    if gain.dtype.kind not in "iuf" or not np.all(np.isfinite(gain) & (gain >= 0)):
        raise InputError("gain must be real, finite and not negative: it is SNR·β, not in dB")
    return channels, estimates, serves.astype(bool), gain.astype(float)


def error_array(errors: ArrayLike, shape: tuple[int, ...], gain: FloatArray) -> ComplexArray:
    """Covariances (L, K, M, M), for channels of `shape` (L, K, M)."""
    given, wanted = numbers("errors", errors), (*shape, shape[-1])
    if given.shape != wanted:
        raise InputError(f"errors must be (L, K, M, M) = {wanted}, not {given.shape}")
    if not np.isfinite(given).all():
        raise InputError("errors must be finite, but hold NaN or infinity")
    checked = np.ascontiguousarray(given, complex)
    for ru, covariances in enumerate(checked):
        # C = R − B leaves rounding errors of the size of R's.
        size = abs(covariances).max(axis=(1, 2), initial=0)
        slack = (1e-5 * size + 1e-6 * gain[ru] + 1e-12)[:, None, None]
        try:
            np.linalg.cholesky(covariances + shape[-1] * slack * np.eye(shape[-1]))
            valid = (abs(covariances - hermitian(covariances)) <= slack).all()
        except np.linalg.LinAlgError:
            valid = False
        if not valid:
            raise InputError(
                "errors must be covariances, Hermitian and positive semidefinite, but "
                f"errors[{ru}] holds a matrix that is not"
            )
    return checked
