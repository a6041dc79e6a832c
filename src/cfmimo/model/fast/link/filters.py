"""The compiled twin of the systems of `csi.lmmse.lmmse`, which factors each pilot's matrix once.

Multiplying by its inverse would be as quick, but would lose R − WR beside a strong UE.
"""

import numpy as np

from cfmimo.model.arrays import ComplexArray, IntArray, hermitian, traces
from cfmimo.model.fast.blocks import BLOCK, plus, read, times_i, write, zeros
from cfmimo.model.fast.jit import compiling, kernel
from cfmimo.model.solving import check_power, solve_over_noise


@kernel
def _substitute(triangles: ComplexArray, which: IntArray, right: ComplexArray, lower: bool) -> None:
    """Overwrite each right[n] with triangles[which[n]]⁻¹ times it. The diagonals are real."""
    size = right.shape[1]
    for n in range(len(right)):
        triangle, solved = triangles[which[n]], right[n]
        for done in range(size):
            row = done if lower else size - 1 - done
            first, scale = 0 if lower else row + 1, 1 / triangle[row, row].real
            for column in range(0, size, BLOCK):
                real, imag = read(solved, row, column), zeros()
                for k in range(first, first + done):
                    known = read(solved, k, column)
                    real = plus(real, -triangle[row, k].real, known)
                    imag = plus(imag, -triangle[row, k].imag, known)
                write(solved, row, column, plus(zeros(), scale, plus(real, 1.0, times_i(imag))))


def solve_by_pilot(
    signals: ComplexArray,
    noise: ComplexArray,
    place: tuple[IntArray, IntArray],
    right: ComplexArray,
) -> ComplexArray:
    """(signals + noise)[place]⁻¹ · right, for `signals` (ru, pilot, M, M) and `right` (pair, M, M).

    `noise` is (ru, 1, M, M).
    """
    if not compiling():
        return solve_over_noise(signals[place], noise[place[0], 0], right)
    check_power(traces(signals), noise)
    size, which = right.shape[1], np.ravel_multi_index(place, signals.shape[:2])
    lower = np.linalg.cholesky(signals + noise).reshape(-1, size, size)
    solved = np.zeros((len(right), size, size + -size % BLOCK), complex)
    solved[..., :size] = right
    _substitute(lower, which, solved, True)
    _substitute(np.ascontiguousarray(hermitian(lower)), which, solved, False)
    return solved[..., :size]
