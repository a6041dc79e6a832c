"""`plain_fit_powers`, compiled. It follows each UE's path, and so skips the cells off it."""

import numpy as np

from cfmimo.model.arrays import FloatArray, IntArray
from cfmimo.model.fast.jit import kernel


@kernel
def fit_powers(
    received: FloatArray, cell: IntArray, powers: FloatArray, updates: int
) -> FloatArray:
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
