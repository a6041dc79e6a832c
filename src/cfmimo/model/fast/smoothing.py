"""`plain_convolved`, compiled: along the columns first, and then along the rows."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.fast.jit import kernel


@kernel
def convolved(
    values: FloatArray, column: IntArray, row: IntArray, across: FloatArray, down: FloatArray
) -> FloatArray:
    result, columns, rows = np.empty_like(values), across.shape[1], down.shape[1]
    window, blurred = np.empty(2 * columns), np.empty((rows, columns))
    for sender in range(len(values)):
        for offset in range(2 * columns):
            window[offset] = across[sender, offset % columns]
        blurred[:] = 0
        for g in range(len(column)):
            line, shifted, value = blurred[row[g]], window[columns - column[g] :], values[sender, g]
            for place in range(columns):
                line[place] += value * shifted[place]
        for g in range(len(column)):
            total = 0.0
            for place in range(rows):
                total += down[sender, abs(row[g] - place)] * blurred[place, column[g]]
            result[sender, g] = total
    return result
