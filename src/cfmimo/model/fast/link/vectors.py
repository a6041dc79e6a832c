"""Building channels and their estimates, and moving them in and out of the lanes."""

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray, hermitian
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.lanes import (
    WIDTH,
    LaneArray,
    as_floats,
    empty_lanes,
    from_parts,
    load,
    store,
)


def zero_lanes(*shape: int) -> LaneArray:
    """Work space. Kernels compute on entries that they never use, and stray bits can be slow."""
    lanes = empty_lanes(*shape)
    as_floats(lanes).fill(0)
    return lanes


def whitening(noise: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """W and Wᴴ with WᴴW = noise⁻¹, laid out for `transform`."""
    there = np.linalg.inv(np.linalg.cholesky(noise))
    return np.ascontiguousarray(there, complex), np.ascontiguousarray(hermitian(there), complex)


def from_lanes(lanes: LaneArray) -> ComplexArray:
    """The same numbers as an ordinary array (..., lane)."""
    floats, values = as_floats(lanes), np.empty((*lanes.shape, WIDTH), complex)
    values.real, values.imag = floats[..., 0, :], floats[..., 1, :]
    return values


def fill(lanes: LaneArray, blocks: ComplexArray) -> None:
    """Put an ordinary array (block, ...) of up to eight blocks into the lanes."""
    flat = np.require(blocks, complex, ["C", "W"]).reshape(len(blocks), -1)
    to_lanes(flat, np.ones(flat.shape[1]), lanes.ravel())


@kernel
def to_lanes(values: ComplexArray, scale: FloatArray, lanes: LaneArray) -> None:
    """lanes[n] = scale[n] · values[:, n], for up to eight rows. Spare lanes repeat the last."""
    last = values.shape[0] - 1
    for n in range(lanes.shape[0]):
        entry, factor = lanes[n], scale[n]
        for lane in range(WIDTH):
            value = values[lane if lane < last else last, n]
            entry.real[lane], entry.imag[lane] = factor * value.real, factor * value.imag


@kernel
def transform(
    matrices: ComplexArray, which: IntArray, signals: LaneArray, source: IntArray, into: LaneArray
) -> None:
    """into[n] = matrices[which[n]] · signals[source[n]]."""
    last = into.shape[1] - 1
    for n in range(into.shape[0]):
        matrix, signal = which[n], source[n]
        for row in range(0, last + 1, 2):  # two rows share each load
            below = row + (row < last)
            first = second = from_parts(0.0, 0.0)
            for i in range(signals.shape[1]):
                entry = load(signals[signal, i])
                first += entry * matrices[matrix, row, i]
                second += entry * matrices[matrix, below, i]
            store(into[n, row], first)
            store(into[n, below], second)


@kernel
def superpose(channels: LaneArray, beams: IntArray, target: IntArray, field: LaneArray) -> None:
    """Add h_ℓj to field[target[ℓ, j]] wherever target ≥ 0: the sum in the paper's eq. (6)."""
    for ru in range(target.shape[0]):
        for ue in range(target.shape[1]):
            row = target[ru, ue]
            for i in range(channels.shape[2] if row >= 0 else 0):
                entry = field[row, beams[ru, ue, i]]
                store(entry, load(entry) + load(channels[ru, ue, i]))


@kernel
def mix_modes(
    basis: ComplexArray, amplitude: FloatArray, nu: ComplexArray, modes: LaneArray, into: LaneArray
) -> None:
    """into[n] = basis[n] · (amplitude[n] · nu[:, n]), for up to eight blocks of `nu`.

    `modes` is work space for one pair, since a large network has no room for all pairs'.
    """
    last_block, last = nu.shape[0] - 1, into.shape[1] - 1
    for n in range(into.shape[0]):
        for i in range(modes.shape[0]):
            entry, factor = modes[i], amplitude[n, i]
            for lane in range(WIDTH):
                value = nu[lane if lane < last_block else last_block, n, i]
                entry.real[lane], entry.imag[lane] = factor * value.real, factor * value.imag
        for row in range(0, last + 1, 2):  # two rows share each load
            below = row + (row < last)
            first = second = from_parts(0.0, 0.0)
            for i in range(modes.shape[0]):
                mode = load(modes[i])
                first += mode * np.complex128(basis[n, row, i])
                second += mode * np.complex128(basis[n, below, i])
            store(into[n, row], first)
            store(into[n, below], second)
