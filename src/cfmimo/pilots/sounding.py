"""What one RU receives on the SRS grid: the paper's eqs. (9) to (11)."""

import numpy as np

from cfmimo.arrays import ComplexArray, IntArray, complex_normal
from cfmimo.compiled.jit import kernel


def grid_cells(subcarrier: IntArray) -> tuple[IntArray, int]:
    """Number the (subcarrier, slot) cells that sequences (U, S) visit: (U, S), and how many."""
    slots = subcarrier.shape[1]
    visited, cell = np.unique(
        subcarrier.astype(int) * slots + np.arange(slots), return_inverse=True
    )
    return cell.reshape(subcarrier.shape), len(visited)


@kernel
def _add_transmissions(
    received: ComplexArray, cell: IntArray, modes: ComplexArray, fading: ComplexArray
) -> None:
    """received[cell[k, s]] += Σ_i fading[k, s, i] · modes[k, i], wherever the cell is heard."""
    for ue, slot in np.ndindex(cell.shape):
        if cell[ue, slot] >= 0:
            heard = received[cell[ue, slot]]
            for mode in range(modes.shape[1]):
                weight = fading[ue, slot, mode]
                for antenna in range(len(heard)):
                    heard[antenna] += weight * modes[ue, mode, antenna]


def sound(
    modes: ComplexArray, subcarrier: IntArray, wanted: IntArray, rng: np.random.Generator
) -> ComplexArray:
    """The matrices Y (U, M, S), at unit noise, along the sequences of the `wanted` UEs.

    `modes` (K, M, mode) are square roots of the covariances of all K UEs, and `subcarrier`
    (K, S) their sequences. Fading is independent per slot. UEs that collide share that sample.
    """
    ues, antennas, mode_count = modes.shape
    slots = np.arange(subcarrier.shape[1])
    wanted_cell, heard = grid_cells(subcarrier[wanted])
    cell_at = np.full((int(subcarrier.max()) + 1, len(slots)), -1)
    cell_at[subcarrier[wanted], slots] = wanted_cell
    fading = complex_normal(rng, (ues, len(slots), mode_count))
    received = complex_normal(rng, (heard, antennas)).astype(complex)
    by_mode = np.ascontiguousarray(modes.swapaxes(1, 2), complex)
    _add_transmissions(received, np.ascontiguousarray(cell_at[subcarrier, slots]), by_mode, fading)
    return received[wanted_cell].swapaxes(1, 2)
