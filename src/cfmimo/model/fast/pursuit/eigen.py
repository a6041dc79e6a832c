"""Eigenvalues and leading eigenvectors of a small positive semidefinite matrix.

The method is the textbook's: Householder reflections to a real tridiagonal matrix, then implicit
QL steps. Eigenvectors are put together only as far as they are asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray
from cfmimo.model.fast.blocks import BLOCK, float_sum, plus, read, times_i, write, zeros
from cfmimo.model.fast.jit import inlined, subroutine
from cfmimo.model.fast.pursuit.small_matrices import (
    abs2,
    adjoint,
    empty,
    falling_places,
    product,
    row_powers,
    scaled_rows,
    zero_matrix,
    zero_vector,
)

_QL_STEPS = 50  # for one eigenvalue, which needs two or three


class Spectrum(NamedTuple):
    """The eigenvalues of an (n, n) matrix, and what its eigenvectors are made of."""

    values: FloatArray  # falling
    reflectors: ComplexArray  # row k is the u of the k-th reflection, I − uᴴu
    phases: ComplexArray  # (1, n), which make the tridiagonal matrix real
    real_vectors: FloatArray  # that matrix's eigenvectors, one a row
    places: IntArray  # where each of these rows' eigenvalue stands in `values`


@subroutine
def _reflect(matrix: ComplexArray, k: int, image: ComplexArray) -> None:
    """Apply the reflection in row k to both sides of the rows and columns past k."""
    size = len(matrix)
    first = (k + 1) // BLOCK * BLOCK
    overlap = zeros()
    for column in range(first, size, BLOCK):
        real = imag = zeros()
        for row in range(k + 1, size):
            block = read(matrix, row, column)
            entry = matrix[k, row]
            real, imag = plus(real, entry.real, block), plus(imag, entry.imag, block)
        real = plus(real, 1.0, times_i(imag))
        overlap = plus(overlap, real, read(matrix, k, column))
        write(image, 0, column, real)
    half = -0.5 * float_sum(overlap)
    for column in range(first, size, BLOCK):
        write(image, 0, column, plus(read(image, 0, column), half, read(matrix, k, column)))
    for column in range(first, size, BLOCK):  # matrix −= uᴴq + qᴴu, with the image q
        minus_u = plus(zeros(), -1.0, read(matrix, k, column))
        minus_q = plus(zeros(), -1.0, read(image, 0, column))
        i_times_u, i_times_q = times_i(read(matrix, k, column)), times_i(read(image, 0, column))
        for row in range(k + 1, size):
            u, q = matrix[k, row], image[0, row]
            block = plus(plus(read(matrix, row, column), u.real, minus_q), u.imag, i_times_q)
            write(matrix, row, column, plus(plus(block, q.real, minus_u), q.imag, i_times_u))


@inlined
def _tridiagonalise(
    matrix: ComplexArray, diagonal: FloatArray, off_diagonal: FloatArray
) -> ComplexArray:
    """Fill in the two diagonals, overwrite `matrix` with the reflectors, and return the phases."""
    size = len(matrix)
    phases, image = empty(1, size), empty(1, size)
    phases[0, 0] = 1
    for k in range(size - 1):
        diagonal[k], first, powers = matrix[k, k].real, k // BLOCK * BLOCK, zeros()
        for column in range(first, k + 1):
            matrix[k, column] = 0
        for column in range(first, size, BLOCK):
            powers = plus(powers, read(matrix, k, column), read(matrix, k, column))
        norm = math.sqrt(float_sum(powers))
        head = matrix[k, k + 1]
        length = math.sqrt(abs2(head))
        phase = head * (1 / length) if length > 1e-150 else 1 + 0j
        scale = 1 / math.sqrt(norm * (norm + length)) if norm > 1e-130 else 0.0
        matrix[k, k + 1] = head + phase * norm
        for column in range(first, size, BLOCK):
            write(matrix, k, column, plus(zeros(), scale, read(matrix, k, column)))
        off_diagonal[k], phases[0, k + 1] = norm, phases[0, k] * complex(-phase.real, phase.imag)
        _reflect(matrix, k, image)
    diagonal[size - 1] = matrix[size - 1, size - 1].real
    return phases


@subroutine
def _ql_step(
    diagonal: FloatArray, off_diagonal: FloatArray, vectors: FloatArray, first: int, last: int
) -> None:
    """One implicit QL step with Wilkinson's shift, on the rows from `first` to `last`."""
    g = (diagonal[first + 1] - diagonal[first]) / (2 * off_diagonal[first])
    root = math.sqrt(g * g + 1)
    g = diagonal[last] - diagonal[first] + off_diagonal[first] / (g + root if g > 0 else g - root)
    sine, cosine, shift = 1.0, 1.0, 0.0
    for i in range(last - 1, first - 1, -1):
        f, b = sine * off_diagonal[i], cosine * off_diagonal[i]
        square = f * f + g * g
        root, inverse = math.sqrt(square), 1 / square  # side by side, as each takes long
        off_diagonal[i + 1], sine, cosine = root, f * inverse * root, g * inverse * root
        if not square > 1e-300:
            sine, cosine = 0.0, 1.0
        g = diagonal[i + 1] - shift
        moved = (diagonal[i] - g) * sine + 2 * cosine * b
        shift = sine * moved
        diagonal[i + 1], g = g + shift, cosine * moved - b
        for column in range(0, vectors.shape[1], 2 * BLOCK):
            upper, lower = read(vectors, i, column), read(vectors, i + 1, column)
            write(vectors, i + 1, column, plus(plus(zeros(), sine, upper), cosine, lower))
            write(vectors, i, column, plus(plus(zeros(), cosine, upper), -sine, lower))
    diagonal[first] -= shift
    off_diagonal[first], off_diagonal[last] = g, 0.0


@subroutine
def spectrum_of(matrix: ComplexArray) -> Spectrum:
    """Overwrites `matrix`. Each eigenvalue is accurate to the rounding of the largest."""
    size = len(matrix)
    diagonal = np.empty(size)
    off_diagonal = zero_vector(size)
    phases = _tridiagonalise(matrix, diagonal, off_diagonal)
    real_block = 2 * BLOCK
    padded_size = (size + real_block - 1) // real_block * real_block
    vectors = np.empty((size, padded_size))
    negligible = 0.0
    for i in range(size):
        for column in range(0, size, real_block):
            write(vectors, i, column, zeros())
        vectors[i, i] = 1.0
        negligible += 1e-16 * diagonal[i]
    for first in range(size):
        for _ in range(_QL_STEPS):
            last = first
            while last < size - 1 and abs(off_diagonal[last]) > negligible:
                last += 1
            if last == first:
                break
            _ql_step(diagonal, off_diagonal, vectors, first, last)
    values = zero_vector(size)
    places = falling_places(diagonal)
    for i in range(size):
        values[places[i]] = diagonal[i]
    return Spectrum(values, matrix, phases, vectors, places)


@subroutine
def count_above(values: FloatArray, bound: float) -> int:
    """How many of the falling `values` exceed `bound`, but at least one."""
    count = 1
    while count < len(values) and values[count] > bound:
        count += 1
    return count


@subroutine
def eigenvectors(spectrum: Spectrum, count: int) -> ComplexArray:
    """The leading eigenvectors as columns (n, count)."""
    _, reflectors, phases, real_vectors, places = spectrum
    size = len(places)
    vectors = zero_matrix(size, count)
    for i in range(size):
        place = places[i]
        if place >= count:
            continue
        for row in range(size):
            phase, entry = phases[0, row], real_vectors[i, row]
            vectors[row, place] = complex(phase.real * entry, phase.imag * entry)
    for k in range(size - 2, -1, -1):
        for column in range(0, count, BLOCK):
            real = imag = zeros()
            for row in range(k + 1, size):
                block = read(vectors, row, column)
                u = reflectors[k, row]
                real, imag = plus(real, u.real, block), plus(imag, u.imag, block)
            overlap = plus(real, 1.0, times_i(imag))
            real = plus(zeros(), -1.0, overlap)
            imag = times_i(overlap)
            for row in range(k + 1, size):
                u = reflectors[k, row]
                block = plus(plus(read(vectors, row, column), u.real, real), u.imag, imag)
                write(vectors, row, column, block)
    return vectors


@subroutine
def leading_axes(matrix: ComplexArray, spectrum: Spectrum, count: int) -> ComplexArray:
    """Uᴴ (count, M) for the left singular vectors U, given the spectrum of the `smaller_gram`."""
    vectors = eigenvectors(spectrum, count)
    if len(vectors) == len(matrix):
        return adjoint(vectors, count)
    axes = adjoint(product(matrix, vectors), count)
    inverse_norms = row_powers(axes)
    for i in range(count):
        inverse_norms[i] = 1 / math.sqrt(inverse_norms[i] + 1e-300)
    return scaled_rows(inverse_norms, axes)
