"""Hermitian products and positive definite systems.

Two rows are worked on together, so that each load serves two products. Where their count is odd,
the last row is its own partner.
"""

from cfmimo.model.arrays import IntArray
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.lanes import (
    LaneArray,
    from_parts,
    lane_sum,
    load,
    max_real,
    minus_times,
    minus_times_conj,
    over_real,
    plus_times_conj,
    store,
    times_conj,
)


@kernel
def gram_matrices(rows: LaneArray, starts: IntArray, into: LaneArray, used: IntArray) -> None:
    """For each group g of `rows` X, from starts[g] to starts[g + 1]: the lower triangle of XXᴴ.

    It is written to into[g]. Zeros are skipped, since an estimate on the DFT grid has few beams.
    `used` is work space as long as a row.
    """
    for group in range(starts.shape[0] - 1):
        start = starts[group]
        for row in range(starts[group + 1] - start):
            count = 0
            for m in range(rows.shape[1]):
                used[count], entry = m, load(rows[start + row, m])
                count += lane_sum(times_conj(entry, entry)).real != 0
            for column in range(0, row + 1, 2):
                beside = column + (column < row)
                first = second = from_parts(0.0, 0.0)
                for i in range(count):
                    entry = load(rows[start + row, used[i]])
                    first = plus_times_conj(first, entry, load(rows[start + column, used[i]]))
                    second = plus_times_conj(second, entry, load(rows[start + beside, used[i]]))
                store(into[group, row, column], first)
                store(into[group, row, beside], second)


@kernel
def solve_loaded(
    matrices: LaneArray,
    loading: LaneArray,
    starts: IntArray,
    right: LaneArray,
    work: LaneArray,
    lower: bool,
) -> None:
    """Overwrite each group g of rows of `right` with (matrices[g] + diag(loading))⁻¹ times them.

    By LDLᴴ, which overwrites the lower triangles of the positive semidefinite `matrices`.
    `loading` has an entry for each row of `right`, and `work` is (2, the largest group).
    With `lower`, each group of `right` is lower triangular, and only that triangle is solved for.
    """
    one, last = from_parts(1.0, 0.0), right.shape[1] - 1
    for group in range(starts.shape[0] - 1):
        start, size = starts[group], starts[group + 1] - starts[group]
        for row in range(0, size, 2):
            below = row + (row + 1 < size)
            for column in range(below + 1):
                first = load(matrices[group, row, column])
                second = load(matrices[group, below, column])
                for k in range(column):  # `work` holds the two rows of L·D
                    entry = load(matrices[group, column, k])
                    first = minus_times_conj(first, load(work[0, k]), entry)
                    second = minus_times_conj(second, load(work[1, k]), entry)
                store(work[0, column], first)
                store(work[1, column], second)
                if column >= row:
                    # No true pivot is below its loading, so the bound only guards against rounding.
                    least = load(loading[start + column])
                    pivot = max_real(load(work[column - row, column]) + least, least)
                    store(matrices[group, column, column], over_real(one, pivot))
                inverse = load(matrices[group, column, column])
                if column < row:
                    store(matrices[group, row, column], first * inverse)
                if column < below:
                    store(matrices[group, below, column], second * inverse)
        for m in range(0, last + 1, 2):
            beside, top = m + (m < last), m if lower else 0
            for row in range(top, size):
                first, second = load(right[start + row, m]), load(right[start + row, beside])
                for k in range(top, row):
                    entry = load(matrices[group, row, k])
                    first = minus_times(first, load(work[0, k]), entry)
                    second = minus_times(second, load(work[1, k]), entry)
                store(work[0, row], first)
                store(work[1, row], second)
            for done in range(size - top):
                row = size - 1 - done
                inverse = load(matrices[group, row, row])
                first, second = load(work[0, row]) * inverse, load(work[1, row]) * inverse
                for k in range(row + 1, size):
                    entry = load(matrices[group, k, row])
                    first = minus_times_conj(first, load(work[0, k]), entry)
                    second = minus_times_conj(second, load(work[1, k]), entry)
                store(work[0, row], first)
                store(work[1, row], second)
                store(right[start + row, m], first)
                store(right[start + row, beside], second)
