"""Array types, and the few array operations that every topic uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

# (..., antenna, column), with orthonormal or zero columns.
Basis = ComplexArray


def hermitian(matrices: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def power(values: ComplexArray) -> FloatArray:
    """Squared magnitude."""
    return values.real**2 + values.imag**2


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Independent CN(0, 1) samples in single precision."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def dft_matrix(antennas: int) -> ComplexArray:
    """The paper's unitary F, with F[m, n] = exp(−2πj·mn/M)/√M. Column n is beam n."""
    return np.fft.fft(np.eye(antennas), norm="ortho")


def to_beams(vectors: ComplexArray, axis: int) -> ComplexArray:
    """Fᴴ applied along the antenna axis."""
    return np.fft.ifft(vectors, axis=axis, norm="ortho")
