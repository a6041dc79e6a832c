"""A source's channels in lanes: the twins of `ChannelSource.data`.

The lanes hold coordinates in a frame. Channels that lie on a few DFT columns are held in the DFT's
frame, by those entries alone. All others are held antenna by antenna.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import (
    BATCH,
    Basis,
    Blocks,
    ComplexArray,
    FloatArray,
    IntArray,
    batches,
    dft_matrix,
)
from cfmimo.model.channels.rician import DirectPaths
from cfmimo.model.channels.sources import GaussianChannels, fading_stream
from cfmimo.model.fast.lanes import LaneArray, empty_lanes
from cfmimo.model.fast.link.vectors import fill, mix_modes, to_lanes
from cfmimo.model.fast.noise import fast_complex_normal
from cfmimo.model.properties import Property

_PIECE = 2**17  # random numbers that are drawn at once


class LaneChannels(NamedTuple):
    """lanes[ℓ, j, i] is entry beams[ℓ, j, i] of frameᴴ h_ℓj, and all other entries are zero."""

    frame: ComplexArray | None  # None where the entries are the antennas' own
    beams: IntArray
    # A pass over the batches: how many lanes are blocks, and the lanes, which the next overwrites.
    batches: Callable[[], Iterator[tuple[int, LaneArray]]]


def all_beams(rus: int, ues: int, antennas: int) -> IntArray:
    """The `beams` of channels that are held in full."""
    return np.tile(np.arange(antennas, dtype=np.uint16), (rus, ues, 1))


def from_plain(draw: Callable[[], Iterator[Blocks]], shape: tuple[int, int, int]) -> LaneChannels:
    """Any channels, which `draw` gives as plain batches with `shape` (ru, ue, antenna)."""

    def each() -> Iterator[tuple[int, LaneArray]]:
        lanes = empty_lanes(*shape)
        for channels in draw():
            fill(lanes, channels)
            yield len(channels), lanes

    return LaneChannels(None, all_beams(*shape), each)


def _coefficients(source: GaussianChannels, blocks: int, tuning: bool) -> Iterator[ComplexArray]:
    """The ν (block, pair, mode) of each batch."""
    rng, (rus, ues, modes) = fading_stream(source.streams, tuning), source.amplitude.shape
    nu = np.empty((BATCH, rus * ues, modes), np.complex64)
    for batch in batches(blocks):
        drawn = nu[: batch.stop - batch.start]
        for start in range(0, drawn.size, _PIECE):
            piece = drawn.reshape(-1)[start : start + _PIECE]
            piece[:] = fast_complex_normal(rng, piece.shape)
        yield drawn


def _mixed(
    basis: Basis, amplitude: FloatArray, draw: Callable[[], Iterator[ComplexArray]]
) -> LaneChannels:
    """Σ amplitude · basis · ν, for a basis (ru, ue, antenna, mode) and the ν of each batch."""
    rus, ues, antennas, modes = basis.shape
    by_pair = np.require(basis, np.complex64, ["C", "W"]).reshape(-1, antennas, modes)

    def each() -> Iterator[tuple[int, LaneArray]]:
        lanes, work = empty_lanes(rus, ues, antennas), empty_lanes(modes)
        for nu in draw():
            of_pairs = nu.reshape(len(nu), -1, modes)
            mix_modes(by_pair, amplitude, of_pairs, work, lanes.reshape(-1, antennas))
            yield len(nu), lanes

    return LaneChannels(None, all_beams(rus, ues, antennas), each)


def from_modes(source: GaussianChannels, blocks: int, tuning: bool) -> LaneChannels:
    """Rayleigh channels, drawn straight into the lanes."""
    rus, ues, antennas, modes = source.basis.shape
    amplitude = np.ascontiguousarray(source.amplitude, float).reshape(-1, modes)
    draw = partial(_coefficients, source, blocks, tuning)
    if Property.ON_DFT_BEAMS not in source.properties:
        return _mixed(source.basis, amplitude, draw)

    def on_beams() -> Iterator[tuple[int, LaneArray]]:
        lanes = empty_lanes(rus, ues, modes)
        for nu in draw():
            to_lanes(nu.reshape(len(nu), -1), amplitude.ravel(), lanes.ravel())
            yield len(nu), lanes

    beams = np.ascontiguousarray(source.dft_columns, np.uint16)
    return LaneChannels(dft_matrix(antennas), beams, on_beams)


def from_phasors(direct: DirectPaths, blocks: int, tuning: bool) -> LaneChannels:
    """Direct paths. Each is one mode, whose coefficient is its phasor."""
    ones = np.ones((direct.mean[..., 0].size, 1))
    return _mixed(direct.mean[..., None], ones, partial(direct.phasors, blocks, tuning))


def in_frame(matrices: ComplexArray, frame: ComplexArray | None) -> ComplexArray:
    """Matrices (..., M, M) in the frame's coordinates."""
    return matrices if frame is None else frame.conj().T @ matrices @ frame
