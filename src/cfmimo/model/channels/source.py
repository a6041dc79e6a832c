"""The one source of a layout's channels, from which both the SRS and the data draw."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cfmimo.model.arrays import (
    Basis,
    Blocks,
    ComplexArray,
    FloatArray,
    IntArray,
    RandomStreams,
    batches,
    complex_normal,
    hermitian,
)


class Source(Protocol):
    """Channels at unit noise. Every call with the same arguments gives the same ones."""

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        """The channels of the data blocks, a batch at a time.

        With `tuning` they are others, on which a network may learn without being scored on them.
        """

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        """One RU's channels (slot, ue, antenna) while the UEs send their SRS."""

    def covariances(self, ru: int) -> ComplexArray:
        """E[hhᴴ] (ue, antenna, antenna) of one RU's channels in the data blocks."""


def fading_stream(streams: RandomStreams, tuning: bool = False) -> np.random.Generator:
    """The randomness of the data blocks' channels."""
    return streams("small-scale fading for tuning" if tuning else "small-scale fading")


def fading_coefficients(
    streams: RandomStreams, shape: tuple[int, ...], tuning: bool = False
) -> Iterator[ComplexArray]:
    """The data blocks' ν with `shape` (block, ru, ue, mode), a batch at a time."""
    rng = fading_stream(streams, tuning)
    for batch in batches(shape[0]):
        yield complex_normal(rng, (batch.stop - batch.start, *shape[1:]))


@dataclass(frozen=True)
class GaussianChannels:
    """The paper's eq. (1): h = Σ_i amplitude_i · basis_i · ν_i, with ν_i ~ CN(0, 1).

    The ν are independent between modes, pairs, blocks and slots.
    """

    basis: Basis  # (ru, ue, antenna, mode)
    amplitude: FloatArray  # (ru, ue, mode)
    streams: RandomStreams
    dft_columns: IntArray | None = None  # (ru, ue, mode), if each mode is a DFT column

    def roots(self, ru: int) -> ComplexArray:
        """A (ue, antenna, mode), with h = Aν."""
        return self.basis[ru] * self.amplitude[ru, :, None, :]

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        for nu in fading_coefficients(self.streams, (realizations, *self.amplitude.shape), tuning):
            channels = self.basis @ np.moveaxis(self.amplitude * nu, 0, -1)
            yield np.ascontiguousarray(np.moveaxis(channels, -1, 0))

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        _, ues, modes = self.amplitude.shape
        nu = complex_normal(rng, (ues, slots, modes))
        return (nu @ self.roots(ru).swapaxes(1, 2)).swapaxes(0, 1)

    def covariances(self, ru: int) -> ComplexArray:
        roots = self.roots(ru)
        return roots @ hermitian(roots)
