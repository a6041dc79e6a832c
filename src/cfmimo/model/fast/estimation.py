"""The estimators' small kernels: beam powers, and smoothing over angle."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.fast.jit import kernel


@kernel
def fit_powers(
    received: FloatArray, cell: IntArray, powers: FloatArray, updates: int
) -> FloatArray:
    """`plain_fit_powers`, compiled. It follows each UE's path, and so skips the cells off it."""
    ues, slots = cell.shape
    cells, beams = received.shape
    variance = np.empty_like(received)
    inverse, observed = np.empty_like(received), np.empty_like(received)
    up, down = np.empty(beams), np.empty(beams)
    for update in range(updates + 1):
        for c in range(cells):
            for m in range(beams):
                variance[c, m] = powers[ues, m]
        for ue in range(ues):
            for slot in range(slots):
                c = cell[ue, slot]
                for m in range(beams):
                    variance[c, m] += powers[ue, m]
        if update == updates:
            break
        for c in range(cells):
            for m in range(beams):
                inverse[c, m] = 1 / variance[c, m]
                observed[c, m] = received[c, m] * inverse[c, m] ** 2
        for row in range(ues + 1):
            up.fill(0)
            down.fill(0)
            for visit in range(slots if row < ues else cells):
                c = cell[row, visit] if row < ues else visit
                for m in range(beams):
                    up[m] += observed[c, m]
                    down[m] += inverse[c, m]
            for m in range(beams):
                powers[row, m] = max(powers[row, m] * up[m] / down[m], 1e-30)
    return variance


@kernel
def convolved(
    values: FloatArray, column: IntArray, row: IntArray, across: FloatArray, down: FloatArray
) -> FloatArray:
    """`plain_convolved`, compiled: along the columns first, and then along the rows."""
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
