"""Compiled linear algebra for matrices so small that a BLAS call would dominate.

Every matrix has its true number of rows, and zero columns up to a multiple of `BLOCK`.
"""

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray
from cfmimo.model.fast.blocks import BLOCK, float_sum, plus, read, times_i, write, zeros
from cfmimo.model.fast.jit import subroutine


@subroutine
def empty(rows: int, columns: int) -> ComplexArray:
    """A matrix with room for its padding."""
    return np.empty((rows, (columns + BLOCK - 1) // BLOCK * BLOCK), np.complex128)


@subroutine
def zero_matrix(rows: int, columns: int) -> ComplexArray:
    matrix = empty(rows, columns)
    for at in range(0, matrix.size, BLOCK):
        write(matrix, 0, at, zeros())
    return matrix


@subroutine
def zero_vector(size: int) -> FloatArray:
    vector = np.empty(size)
    for i in range(size):
        vector[i] = 0.0
    return vector


@subroutine
def falling_places(values: FloatArray) -> IntArray:
    """Where each value stands once they are sorted from the largest down."""
    places = np.empty(len(values), np.intp)
    for i in range(len(values)):
        place = 0
        for j in range(len(values)):
            place += (values[j] > values[i]) | ((values[j] == values[i]) & (j < i))
        places[i] = place
    return places


@subroutine
def abs2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@subroutine
def adjoint(matrix: ComplexArray, columns: int) -> ComplexArray:
    """The conjugate transpose of the first `columns`."""
    result = empty(columns, len(matrix))
    for column in range(columns):
        write(result, column, result.shape[1] - BLOCK, zeros())
        for row in range(len(matrix)):
            value = matrix[row, column]
            result[column, row] = complex(value.real, -value.imag)
    return result


@subroutine
def _product(left: ComplexArray, right: ComplexArray, upper_only: bool) -> ComplexArray:
    """Two rows of one block at a time, which fills the registers of AVX2."""
    rows = len(left)
    columns = right.shape[1]
    result = empty(rows, columns)
    for row in range(0, rows, 2):
        next_row = row + 1 if row + 1 < rows else row
        for column in range(row // BLOCK * BLOCK if upper_only else 0, columns, BLOCK):
            real = imag = next_real = next_imag = zeros()
            for k in range(len(right)):
                block = read(right, k, column)
                entry = left[row, k]
                next_entry = left[next_row, k]
                real, imag = plus(real, entry.real, block), plus(imag, entry.imag, block)
                next_real = plus(next_real, next_entry.real, block)
                next_imag = plus(next_imag, next_entry.imag, block)
            write(result, row, column, plus(real, 1.0, times_i(imag)))
            write(result, next_row, column, plus(next_real, 1.0, times_i(next_imag)))
    return result


@subroutine
def product(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return _product(left, right, False)


@subroutine
def hermitian_product(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """A product that is known to be Hermitian, at half the work."""
    result = _product(left, right, True)
    for row in range(len(result)):
        for column in range(row // BLOCK * BLOCK):
            value = result[column, row]
            result[row, column] = complex(value.real, -value.imag)
    return result


@subroutine
def smaller_gram(matrix: ComplexArray) -> ComplexArray:
    """AAᴴ, or AᴴA if that is smaller. Their eigenvalues are the squared singular values."""
    matrix_adjoint = adjoint(matrix, matrix.shape[1])
    if len(matrix) <= len(matrix_adjoint):
        return hermitian_product(matrix, matrix_adjoint)
    return hermitian_product(matrix_adjoint, matrix)


@subroutine
def mix(into: ComplexArray, a: float, first: ComplexArray, b: float, second: ComplexArray) -> None:
    """into = a · first + b · second. `into` may be one of the two."""
    for at in range(0, into.size, BLOCK):
        write(into, 0, at, plus(plus(zeros(), a, read(first, 0, at)), b, read(second, 0, at)))


@subroutine
def real_dot(first: ComplexArray, second: ComplexArray) -> float:
    """Re⟨first, second⟩."""
    total = zeros()
    for at in range(0, first.size, BLOCK):
        total = plus(total, read(first, 0, at), read(second, 0, at))
    return float_sum(total)


@subroutine
def row_powers(matrix: ComplexArray) -> FloatArray:
    powers = np.empty(len(matrix))
    for row in range(len(matrix)):
        total = zeros()
        for column in range(0, matrix.shape[1], BLOCK):
            total = plus(total, read(matrix, row, column), read(matrix, row, column))
        powers[row] = float_sum(total)
    return powers


@subroutine
def column_dots(first: ComplexArray, second: ComplexArray) -> FloatArray:
    """Re⟨first[:, s], second[:, s]⟩ for each column s."""
    parts = empty(1, first.shape[1])
    dots = np.empty(first.shape[1])
    for column in range(0, len(dots), BLOCK):
        total = zeros()
        for row in range(len(first)):
            total = plus(total, read(first, row, column), read(second, row, column))
        write(parts, 0, column, total)
    for column in range(len(dots)):
        dots[column] = parts[0, column].real + parts[0, column].imag
    return dots


@subroutine
def scaled_rows(factors: FloatArray, matrix: ComplexArray) -> ComplexArray:
    result = empty(len(matrix), matrix.shape[1])
    for row in range(len(matrix)):
        factor = factors[row]
        for column in range(0, matrix.shape[1], BLOCK):
            write(result, row, column, plus(zeros(), factor, read(matrix, row, column)))
    return result


@subroutine
def scaled_columns(matrix: ComplexArray, factors: FloatArray) -> ComplexArray:
    result, doubled = empty(len(matrix), len(factors)), empty(1, len(factors))
    for column in range(len(factors)):
        doubled[0, column] = complex(factors[column], factors[column])
    for row in range(len(matrix)):
        for column in range(0, len(factors), BLOCK):
            block = plus(zeros(), read(doubled, 0, column), read(matrix, row, column))
            write(result, row, column, block)
    return result


@subroutine
def eigenvalues_below(matrix: ComplexArray, bound: float) -> bool:
    """Whether bound · I − matrix has a Cholesky factor, which costs far less than eigenvalues."""
    upper = empty(len(matrix), len(matrix))
    inverse_pivots = np.empty(len(matrix))
    for row in range(len(matrix)):  # matrix − bound · I = Uᴴ diag(inverse_pivots) U
        for column in range(row // BLOCK * BLOCK, matrix.shape[1], BLOCK):
            real = read(matrix, row, column)
            imag = zeros()
            for k in range(row):
                block = read(upper, k, column)
                entry = upper[k, row]
                inverse = inverse_pivots[k]
                real = plus(real, -inverse * entry.real, block)
                imag = plus(imag, inverse * entry.imag, block)
            write(upper, row, column, plus(real, 1.0, times_i(imag)))
        pivot = upper[row, row].real - bound
        if not pivot < 0:
            return False
        inverse_pivots[row] = 1 / pivot
    return True
