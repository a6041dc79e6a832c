"""Checking what the function of a step returns. Each message names the function."""

from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray, hermitian, semidefinite

_SINGLE_ROUNDING = 1e-5  # of a matrix's largest entry
_DOUBLE_ROUNDING = 1e-13


def as_numbers(returned: Any) -> np.ndarray | None:
    """An array of numbers, or None if it is something else."""
    try:
        array = np.asarray(returned)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biufc" else None


def described(returned: Any) -> str:
    """Its shape or its type, for a message."""
    array = as_numbers(returned)
    if array is None or not array.ndim:
        return f"a {type(returned).__name__}"
    return f"shape {array.shape}"


def shaped(name: str, returned: Any, **lengths: int) -> np.ndarray:
    """An array of numbers with these axes."""
    array, shape = as_numbers(returned), tuple(lengths.values())
    if array is None or array.shape != shape:
        raise InputError(
            f"{name} returned {described(returned)}. It must return an array of numbers "
            f"({', '.join(lengths)}), here {shape}."
        )
    return array


def reals(name: str, returned: Any, **lengths: int) -> FloatArray:
    """As `shaped`, for real numbers that are not NaN."""
    array = shaped(name, returned, **lengths)
    if array.dtype.kind == "c":
        raise InputError(f"{name} returned complex numbers. It must return real ones.")
    if np.isnan(array).any():
        raise InputError(f"{name} returned NaN.")
    return array.astype(float)


def indices(name: str, returned: Any, what: str, allowed: range, **lengths: int) -> IntArray:
    """As `shaped`, for whole numbers in a range. `what` says what each one is."""
    array = reals(name, returned, **lengths)
    wrong = (array != np.round(array)) | (array < allowed.start) | (array >= allowed.stop)
    if wrong.any():
        raise InputError(
            f"{name} returned {array[wrong][0]:g} as a {what}. It must be a whole number from "
            f"{allowed.start} to {allowed.stop - 1}."
        )
    return array.astype(int)


def covariances(name: str, part: str, matrices: np.ndarray) -> ComplexArray:
    """Matrices (..., M, M) that are covariances up to rounding, without negative eigenvalues."""
    matrices = matrices.astype(complex)
    if not np.isfinite(matrices).all():
        raise InputError(f"{name} returned NaN or infinity in `{part}`.")
    size = abs(matrices).max(axis=(-2, -1))
    asymmetry = abs(matrices - hermitian(matrices)).max(axis=(-2, -1))
    if (asymmetry > _SINGLE_ROUNDING * size).any():
        raise InputError(f"{name} returned a `{part}` that is not Hermitian.")
    least = np.linalg.eigvalsh(matrices)[..., 0]
    if (least < -_SINGLE_ROUNDING * size).any():
        raise InputError(
            f"{name} returned a `{part}` with the eigenvalue {least.min():.3g}. "
            "Set negative eigenvalues to 0."
        )
    is_exact = np.all(np.maximum(-least, asymmetry) <= _DOUBLE_ROUNDING * size)
    return matrices if is_exact else semidefinite(matrices)
