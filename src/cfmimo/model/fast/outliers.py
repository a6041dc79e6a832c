"""The twin of `estimation.bases.outlier_slots`."""

import numpy as np

from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, FloatArray
from cfmimo.model.estimation.bases import far_off, outlier_slots
from cfmimo.model.fast.jit import compiling, kernel

_MOST_COLUMNS = 4  # with more, NumPy's matrix product is faster


@kernel
def _squares(
    y: FloatArray, basis: Basis, work: FloatArray, total: FloatArray, off: FloatArray
) -> None:
    """Each slot's squared norm, and what of it lies off the subspace.

    `y` (U, M, 2S) has real and imaginary parts in turn, and `work` is (3, 2S).
    """
    ues, antennas, parts = y.shape
    for ue in range(ues):
        for n in range(parts):
            work[2, n] = 0
        for m in range(antennas):
            for n in range(parts):
                work[2, n] += y[ue, m, n] * y[ue, m, n]
        for slot in range(parts // 2):
            total[ue, slot] = off[ue, slot] = work[2, 2 * slot] + work[2, 2 * slot + 1]
        for column in range(basis.shape[2]):
            for n in range(parts):
                work[0, n] = work[1, n] = 0
            for m in range(antennas):
                entry = basis[ue, m, column]
                for n in range(parts):
                    work[0, n] += entry.real * y[ue, m, n]
                    work[1, n] += entry.imag * y[ue, m, n]
            for slot in range(parts // 2):
                real = work[0, 2 * slot] + work[1, 2 * slot + 1]
                imaginary = work[0, 2 * slot + 1] - work[1, 2 * slot]
                off[ue, slot] -= real * real + imaginary * imaginary


def fast_outlier_slots(y: ComplexArray, basis: Basis) -> BoolArray:
    """As `outlier_slots`, for y (U, M, S)."""
    if basis.shape[2] > _MOST_COLUMNS or not compiling():
        return outlier_slots(y, basis)
    parts = np.require(y, complex, ["C", "W"]).view(float)
    total, off = np.empty((2, len(y), y.shape[2]))
    work = np.empty((3, parts.shape[2]))
    _squares(parts, np.require(basis, complex, ["C", "W"]), work, total, off)
    return far_off(total, off)
