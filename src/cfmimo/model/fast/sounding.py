"""The twins of `sounding.grid` for Rayleigh channels. They compute only the cells in use."""

import numpy as np

from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.noise import fast_complex_normal


@kernel
def _number_cells(subcarrier: IntArray, wanted: IntArray, cell_at: IntArray) -> int:
    """Number the cells that the `wanted` UEs visit in `cell_at` (subcarrier, slot), and count them.

    The others get −1.
    """
    subcarriers, slots = cell_at.shape
    cell_at.fill(-1)
    for ue in wanted:
        for slot in range(slots):
            cell_at[subcarrier[ue, slot], slot] = 0
    count = 0
    for row in range(subcarriers):
        for slot in range(slots):
            is_visited = cell_at[row, slot] + 1
            cell_at[row, slot] += is_visited * count
            count += is_visited
    return count


@kernel
def _add_transmissions(
    received: ComplexArray,
    cell_at: IntArray,
    subcarrier: IntArray,
    modes: ComplexArray,
    fading: ComplexArray,
) -> None:
    """Add Σ_i fading[k, s, i] · modes[k, i] to UE k's cell in slot s, if that has a number."""
    for ue, slot in np.ndindex(subcarrier.shape):
        cell = cell_at[subcarrier[ue, slot], slot]
        if cell >= 0:
            sample = received[cell]
            for mode in range(modes.shape[1]):
                weight = fading[ue, slot, mode]
                for antenna in range(len(sample)):
                    sample[antenna] += weight * modes[ue, mode, antenna]


def _draw(
    modes: ComplexArray, subcarrier: IntArray, wanted: IntArray, rng: np.random.Generator
) -> tuple[IntArray, ComplexArray, ComplexArray]:
    """The numbers of the cells that `wanted` UEs visit, all UEs' fading, and those cells' noise."""
    (ues, antennas, mode_count), slots = modes.shape, subcarrier.shape[1]
    cell_at = np.empty((subcarrier.max() + 1, slots), np.int32)
    cells = _number_cells(subcarrier, wanted, cell_at)
    fading = fast_complex_normal(rng, (ues, slots, mode_count))
    return cell_at, fading, fast_complex_normal(rng, (cells, antennas))


def _by_mode(modes: ComplexArray) -> ComplexArray:
    return np.ascontiguousarray(modes.swapaxes(1, 2), np.complex64)


def sound(
    modes: ComplexArray, subcarrier: IntArray, wanted: IntArray, rng: np.random.Generator
) -> ComplexArray:
    """The matrices Y (U, M, S), at unit noise, along the sequences of the `wanted` UEs.

    `modes` (K, M, mode) are square roots of the covariances of all K UEs, and `subcarrier`
    (K, S) their sequences. Fading is independent per slot. UEs that collide share that sample.
    """
    subcarrier = np.ascontiguousarray(subcarrier, np.int16)
    cell_at, fading, received = _draw(modes, subcarrier, wanted, rng)
    _add_transmissions(received, cell_at, subcarrier, _by_mode(modes), fading)
    cells = cell_at[subcarrier[wanted], np.arange(cell_at.shape[1])]
    return np.ascontiguousarray(received.take(cells, axis=0).swapaxes(1, 2), complex)


def sound_grid(
    modes: ComplexArray,
    subcarrier: IntArray,
    wanted: IntArray,
    rng: np.random.Generator,
    other_rng: np.random.Generator,
) -> ComplexArray:
    """The whole grid (S, N, M), which holds what `sound` gives along the `wanted` sequences.

    The noise of the other cells comes from `other_rng`, so that all estimators see the same Y.
    """
    subcarrier = np.ascontiguousarray(subcarrier, np.int16)
    cell_at, fading, noise = _draw(modes, subcarrier, wanted, rng)
    others = cell_at < 0
    cell_at[others] = np.arange(len(noise), cell_at.size)
    other_noise = fast_complex_normal(other_rng, (int(others.sum()), noise.shape[1]))
    received = np.vstack([noise, other_noise])
    _add_transmissions(received, cell_at, subcarrier, _by_mode(modes), fading)
    return received[cell_at.T].astype(complex)
