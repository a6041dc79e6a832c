"""Checking the arrays that users pass in, and those that their functions return.

Each message opens with its `subject`, such as "grid holds" or "my_rule returned".
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray, hermitian, semidefinite

_SINGLE_ROUNDING = 1e-5  # of a matrix's largest entry
_DOUBLE_ROUNDING = 1e-13


def as_numbers(given: Any) -> np.ndarray | None:
    """An array of numbers or truth values, or None if it is something else."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biufc" else None


def described(given: Any) -> str:
    """Its shape or its type, for a message."""
    if not isinstance(given, list | tuple | np.ndarray):
        return f"a {type(given).__name__}"
    array = as_numbers(given)
    if array is None:
        return f"a {type(given).__name__} that is no regular array of numbers"
    return f"an array of shape {array.shape}"


def _fits(shape: tuple[int, ...], lengths: Collection[int | None]) -> bool:
    return len(shape) == len(lengths) and all(
        found > 0 if wanted is None else found == wanted
        for found, wanted in zip(shape, lengths, strict=True)
    )


def shaped(subject: str, given: Any, **axes: int | None) -> np.ndarray:
    """An array of numbers with these axes. A length of None stands for any above 0."""
    array = as_numbers(given)
    if array is not None and _fits(array.shape, axes.values()):
        return array
    names = (name if length is None else f"{name} = {length}" for name, length in axes.items())
    advice = f"It must be an array of numbers ({', '.join(names)}), with no empty axis."
    if array is not None and _fits(array.T.shape, axes.values()):
        advice += " Transpose it."
    raise InputError(f"{subject} {described(given)}. {advice}")


def stacked(subject: str, given: Any, *axes: str) -> np.ndarray:
    """An array of numbers that ends in these axes, of any lengths."""
    array = as_numbers(given)
    if array is None or array.ndim < len(axes):
        advice = f"It must be an array of numbers (..., {', '.join(axes)})."
        raise InputError(f"{subject} {described(given)}. {advice}")
    return array


def finite(subject: str, array: np.ndarray) -> np.ndarray:
    """The array, if it holds neither NaN nor infinity."""
    if not (is_finite := np.isfinite(array)).all():
        first = tuple(map(int, np.unravel_index(is_finite.argmin(), array.shape)))
        raise InputError(f"{subject} NaN or infinity at index {first}. It must be finite.")
    return array


def measured(subject: str, array: np.ndarray) -> np.ndarray:
    """As `finite`, and no mask in place of the values."""
    if array.dtype == bool:
        raise InputError(f"{subject} bool values. It must hold numbers.")
    return finite(subject, array)


def reals(subject: str, given: Any, **axes: int | None) -> FloatArray:
    """As `shaped`, for real numbers that are not NaN."""
    array = shaped(subject, given, **axes)
    if array.dtype.kind == "c":
        raise InputError(f"{subject} complex numbers. They must be real.")
    if np.isnan(array).any():
        raise InputError(f"{subject} NaN.")
    return array.astype(float)


def indices(subject: str, given: Any, what: str, allowed: range, **axes: int | None) -> IntArray:
    """As `shaped`, for whole numbers in a range. `what` says what each one is."""
    array = reals(subject, given, **axes)
    wrong = (array != np.round(array)) | (array < allowed.start) | (array >= allowed.stop)
    if wrong.any():
        raise InputError(
            f"{subject} {array[wrong][0]:g} as a {what}. It must be a whole number from "
            f"{allowed.start} to {allowed.stop - 1}."
        )
    return array.astype(int)


def covariances(subject: str, matrices: np.ndarray) -> ComplexArray:
    """Matrices (..., M, M) that are covariances up to rounding, without negative eigenvalues."""
    matrices = finite(subject, matrices.astype(complex))
    size = abs(matrices).max(axis=(-2, -1))
    asymmetry = abs(matrices - hermitian(matrices)).max(axis=(-2, -1))
    if (asymmetry > _SINGLE_ROUNDING * size).any():
        raise InputError(f"{subject} a matrix that is not Hermitian.")
    least = np.linalg.eigvalsh(matrices)[..., 0]
    if (least < -_SINGLE_ROUNDING * size).any():
        raise InputError(
            f"{subject} a matrix with the eigenvalue {least.min():.3g}. "
            "Set negative eigenvalues to 0."
        )
    is_exact = np.all(np.maximum(-least, asymmetry) <= _DOUBLE_ROUNDING * size)
    return matrices if is_exact else semidefinite(matrices)


def errors(name: str, matrices: np.ndarray, gain: FloatArray) -> ComplexArray:
    """The covariances (ru, ue, M, M) of estimation errors, for channels with `gain` (ru, ue)."""
    checked = np.ascontiguousarray(finite(f"{name} holds", matrices), complex)
    antennas = checked.shape[-1]
    for ru, at_ru in enumerate(checked):
        # C = R − B leaves rounding errors of the size of R's.
        size = abs(at_ru).max(axis=(1, 2), initial=0)
        slack = (1e-5 * size + 1e-6 * gain[ru] + 1e-12)[:, None, None]
        try:
            np.linalg.cholesky(at_ru + antennas * slack * np.eye(antennas))
            valid = (abs(at_ru - hermitian(at_ru)) <= slack).all()
        except np.linalg.LinAlgError:
            valid = False
        if not valid:
            raise InputError(
                f"{name} must be covariances, Hermitian and positive semidefinite, but "
                f"errors[{ru}] holds a matrix that is not"
            )
    return checked
