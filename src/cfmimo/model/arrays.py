"""Array types, and the few array operations that every topic uses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

# (..., antenna, column), with orthonormal or zero columns.
Basis = ComplexArray
# (block, ru, ue, antenna) at unit noise: channels, estimates or vectors in a few resource blocks.
Blocks = ComplexArray
# Takes an RU, and gives its UEs' covariances (ue, antenna, antenna). All RUs' may not fit at once.
Covariances = Callable[[int], ComplexArray]
# Takes a purpose, and gives the start of that purpose's random stream.
RandomStreams = Callable[[str], np.random.Generator]

BATCH = 8  # resource blocks that are drawn and handed on together


def batches(blocks: int) -> list[slice]:
    """The blocks, a batch at a time."""
    return [slice(start, min(start + BATCH, blocks)) for start in range(0, blocks, BATCH)]


def read_only(values: np.ndarray) -> np.ndarray:
    """A view that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view


def quotient(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and 0 where the bottom is 0, as for a UE without a vector."""
    return top / np.where(bottom == 0, np.inf, bottom)


def hermitian(matrices: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def traces(matrices: ComplexArray) -> FloatArray:
    """Of Hermitian matrices (..., n, n): the total power of covariances."""
    return np.einsum("...ii->...", matrices.real)


def weighted_sums(weights: np.ndarray, matrices: ComplexArray) -> ComplexArray:
    """Σ_j weights[i, j] · matrices[..., j, :, :] for real weights, as one real matrix product."""
    parts = np.ascontiguousarray(matrices, complex).reshape(*matrices.shape[:-2], -1).view(float)
    sums = (weights @ parts).view(complex)
    return sums.reshape(*sums.shape[:-1], *matrices.shape[-2:])


def semidefinite(matrices: ComplexArray) -> ComplexArray:
    """Hermitian matrices with their negative eigenvalues set to 0."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, 0)[..., None, :]) @ hermitian(vectors)


def abs_squared(values: ComplexArray) -> FloatArray:
    """|x|², without the root that `abs` takes."""
    return values.real**2 + values.imag**2


def column_power(matrices: ComplexArray) -> FloatArray:
    """Squared norms (..., S) of the columns of (..., M, S)."""
    parts = np.ascontiguousarray(matrices, complex).view(float)
    squares = np.einsum("...ms,...ms->...s", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def unit_columns(y: ComplexArray) -> ComplexArray:
    """Z: the columns of (..., M, S) scaled to norm 1. Zero columns stay zero."""
    norms = np.sqrt(column_power(y))[..., None, :]
    return y * (1 / np.where(norms > 0, norms, 1))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
    """Independent CN(0, 1) samples in single precision."""
    return normal_from_bits(rng.bit_generator.random_raw(math.prod(shape))).reshape(shape)


def normal_from_bits(words: IntArray) -> ComplexArray:
    """One CN(0, 1) sample for each random 64-bit word, as a flat array.

    By Box and Muller's method, which vectorises and so takes a third of NumPy's own time.
    """
    bits = words.ravel().view(np.uint32)
    uniform = (bits.astype(np.float32) + np.float32(0.5)) * np.float32(2.0**-32)
    radius, phase = np.sqrt(-np.log(uniform[::2].copy())), uniform[1::2] * np.float32(2 * np.pi)
    np.multiply(radius, np.cos(phase), out=uniform[::2])
    np.multiply(radius, np.sin(phase), out=uniform[1::2])
    return uniform.view(np.complex64)


def dft_matrix(antennas: int) -> ComplexArray:
    """The paper's unitary F, with F[m, n] = exp(−2πj·mn/M)/√M. Column n is beam n."""
    return np.fft.fft(np.eye(antennas), norm="ortho")


def to_beams(vectors: ComplexArray, axis: int) -> ComplexArray:
    """Fᴴ applied along the antenna axis."""
    return np.fft.ifft(vectors, axis=axis, norm="ortho")
