"""`plain_cell_sums`, compiled. Each group's Σ is inverted once.

The matrices are real, and one value of lanes holds sixteen adjacent entries of a row. So all work
is of one kind: add a multiple of one row to another.
"""

import math

import numpy as np

from cfmimo.model.arrays import BoolArray, FloatArray, IntArray
from cfmimo.model.estimation.likelihood import LEAST_NOISE, Groups
from cfmimo.model.fast.jit import kernel, subroutine
from cfmimo.model.fast.lanes import (
    LANES,
    WIDTH,
    LaneArray,
    from_parts,
    lane_sum,
    load,
    store,
    times_conj,
)

_REALS = 2 * WIDTH  # in one value of lanes
# The first matrices of the work space: a group's Σ⁻¹, its sum of Σ⁻¹yyᵀΣ⁻¹, and the rows Σ⁻¹y.
_INVERSE, _OUTER, _WHITENED, _SENDERS = range(4)


@subroutine
def _clear(work: LaneArray, first: int, last: int) -> None:
    for matrix in range(first, last):
        for row in range(work.shape[1]):
            for part in range(work.shape[2]):
                store(work[matrix, row, part], from_parts(0.0, 0.0))


@subroutine
def _add(work: LaneArray, target: int, source: int, factor: float) -> None:
    for part in range(work.shape[2]):
        for row in range(work.shape[1]):
            added = load(work[source, row, part]) * factor
            store(work[target, row, part], load(work[target, row, part]) + added)


@subroutine
def _mix(
    work: LaneArray, target: int, powers: FloatArray, rows: LaneArray, vectors: FloatArray
) -> None:
    """work[target] = Σ_g powers[g] a_g a_gᵀ. `rows` and `vectors` are two views of the a_g."""
    for part in range(work.shape[2]):
        for row in range(work.shape[1]):
            total = from_parts(0.0, 0.0)
            for g in range(len(powers)):
                total += load(rows[g, part]) * (powers[g] * vectors[g, row])
            store(work[target, row, part], total)


@subroutine
def _invert(work: LaneArray, entries: FloatArray, column: FloatArray, least_noise: float) -> None:
    """Add the noise and invert in place, by Gauss-Jordan. Σ is positive definite: no pivoting."""
    size, trace = len(column), 0.0
    for row in range(size):
        trace += entries[_INVERSE, row, row]
    for row in range(size):
        entries[_INVERSE, row, row] += max(1.0, least_noise * trace)
    for pivot in range(size):
        for row in range(size):
            column[row], entries[_INVERSE, row, pivot] = entries[_INVERSE, row, pivot], 0.0
        entries[_INVERSE, pivot, pivot] = 1.0
        for part in range(work.shape[2]):
            scaled = load(work[_INVERSE, pivot, part]) * (1 / column[pivot])
            for row in range(size):
                rest = load(work[_INVERSE, row, part]) - scaled * column[row]
                store(work[_INVERSE, row, part], rest)
            store(work[_INVERSE, pivot, part], scaled)


@subroutine
def _add_cells(
    work: LaneArray, entries: FloatArray, samples: FloatArray, first: int, last: int
) -> None:
    size, parts = samples.shape[2], work.shape[2]
    for cell in range(first, last):
        for part in range(parts):
            real, imag = from_parts(0.0, 0.0), from_parts(0.0, 0.0)
            for row in range(size):
                real += load(work[_INVERSE, row, part]) * samples[cell, 0, row]
                imag += load(work[_INVERSE, row, part]) * samples[cell, 1, row]
            store(work[_WHITENED, 0, part], real)
            store(work[_WHITENED, 1, part], imag)
        for part in range(parts):
            real, imag = load(work[_WHITENED, 0, part]), load(work[_WHITENED, 1, part])
            for row in range(size):
                total = load(work[_OUTER, row, part]) + real * entries[_WHITENED, 0, row]
                store(work[_OUTER, row, part], total + imag * entries[_WHITENED, 1, row])


@kernel
def _sum_over_cells(
    powers: FloatArray,
    vectors: FloatArray,
    samples: FloatArray,
    senders: BoolArray,
    start: IntArray,
    least_noise: float,
) -> FloatArray:
    """Each sender has three matrices in `work`: its covariance and its two sums."""
    count, directions = powers.shape
    column = np.empty(samples.shape[2])
    rows = vectors.view(LANES)
    work = np.empty((_SENDERS + 3 * count, max(len(column), 2), rows.shape[1]), LANES)
    entries = work.view(np.float64)
    _clear(work, 0, len(work))
    for sender in range(count):
        _mix(work, _SENDERS + 3 * sender, powers[sender], rows, vectors)
    for group in range(len(senders)):
        _clear(work, _INVERSE, _WHITENED)
        for sender in range(count):
            if senders[group, sender]:
                _add(work, _INVERSE, _SENDERS + 3 * sender, 1.0)
        _invert(work, entries, column, least_noise)
        _add_cells(work, entries, samples, start[group], start[group + 1])
        cells = float(start[group + 1] - start[group])
        for sender in range(count):
            if senders[group, sender]:
                _add(work, _SENDERS + 3 * sender + 1, _OUTER, 1.0)
                _add(work, _SENDERS + 3 * sender + 2, _INVERSE, cells)
    sums = np.zeros((2, count, directions))
    for sender in range(count):
        matrix = _SENDERS + 3 * sender
        for g in range(directions):
            for part in range(work.shape[2]):
                observed, expected = from_parts(0.0, 0.0), from_parts(0.0, 0.0)
                for row in range(len(column)):
                    observed += load(work[matrix + 1, row, part]) * vectors[g, row]
                    expected += load(work[matrix + 2, row, part]) * vectors[g, row]
                # The real part of x·conj(y) is the product of the sixteen reals.
                sums[0, sender, g] += lane_sum(times_conj(observed, load(rows[g, part]))).real
                sums[1, sender, g] += lane_sum(times_conj(expected, load(rows[g, part]))).real
    return sums


def cell_sums(
    powers: FloatArray, vectors: FloatArray, samples: FloatArray, groups: Groups
) -> FloatArray:
    """As `plain_cell_sums`."""
    antennas, directions = vectors.shape
    whole_lanes = math.ceil(antennas / _REALS) * _REALS
    padded = np.zeros((directions, whole_lanes))
    padded[:, :antennas] = vectors.T
    return _sum_over_cells(powers, padded, samples, groups.senders, groups.start, LEAST_NOISE)
