"""The sources of a layout's channels. The SRS and the data draw from the same one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeGuard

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
from cfmimo.model.properties import NOTHING, RAYLEIGH, Property


class ChannelSource(Protocol):
    """Channels at unit noise. Every call with the same arguments gives the same ones.

    A source may state its `properties`. One that states all of `RAYLEIGH` must have the fields of
    `GaussianChannels`, from which the fast routes draw its channels by themselves.
    """

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        """The channels of the data blocks, a batch at a time.

        With `tuning` they are others, on which a network may learn without being scored on them.
        """

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        """One RU's channels (slot, ue, antenna) while the UEs send their SRS."""

    def covariances(self, ru: int) -> ComplexArray:
        """E[hhᴴ] (ue, antenna, antenna) of one RU's channels in the data blocks."""


def stated_by(source: Any) -> Property:
    """A subclass states only what it says itself, since it may draw other channels."""
    return source.properties if "properties" in vars(type(source)) else NOTHING


def is_rayleigh(source: ChannelSource) -> "TypeGuard[GaussianChannels]":
    return RAYLEIGH in stated_by(source)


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

    @property
    def properties(self) -> Property:
        return RAYLEIGH if self.dft_columns is None else RAYLEIGH | Property.ON_DFT_BEAMS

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


def sample_covariance(samples: ComplexArray) -> ComplexArray:
    """The mean of hhᴴ over the samples (..., sample, antenna)."""
    samples = samples.astype(complex)
    return samples.swapaxes(-1, -2) @ samples.conj() / samples.shape[-2]


def _draws(available: int, wanted: int, rng: np.random.Generator) -> tuple[IntArray, ComplexArray]:
    """Samples in random order, which repeat only once all are used, and a random phase for each.

    Without the phases, two UEs on one pilot would always add up with the same phase.
    """
    rounds = [rng.permutation(available) for _ in range(0, wanted, available)]
    return np.concatenate(rounds)[:wanted], np.exp(2j * np.pi * rng.random(wanted))


class SampledChannels:
    """Channels drawn from each UE's samples (ru, sample, antenna), times `amplitude`.

    The first half of a UE's samples sounds and tunes, and the second half carries data. So nothing
    is learnt from a channel that it is scored on. One sample is one instant at all RUs.
    """

    properties = Property.ZERO_MEAN | Property.CONSTANT_IN_BLOCK  # each draw has a random phase

    def __init__(
        self, samples: Sequence[ComplexArray], amplitude: float, streams: RandomStreams
    ) -> None:
        self._first = [of_ue[:, : of_ue.shape[1] // 2] for of_ue in samples]
        self._second = [of_ue[:, of_ue.shape[1] // 2 :] for of_ue in samples]
        self._amplitude, self._streams = amplitude, streams

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        rng = fading_stream(self._streams, tuning)
        halves = self._first if tuning else self._second
        draws = [_draws(half.shape[1], realizations, rng) for half in halves]
        for batch in batches(realizations):
            by_ue = [
                half[:, index[batch]] * phase[batch, None]
                for half, (index, phase) in zip(halves, draws, strict=True)
            ]
            yield np.ascontiguousarray(self._amplitude * np.transpose(by_ue, (2, 1, 0, 3)))

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        same_at_all_rus = self._streams("order of the sounding samples")
        by_ue = []
        for half in self._first:
            index, phase = _draws(half.shape[1], slots, same_at_all_rus)
            by_ue.append(half[ru, index] * phase[:, None])
        return self._amplitude * np.stack(by_ue, axis=1)

    def covariances(self, ru: int) -> ComplexArray:
        return self._amplitude**2 * np.array([sample_covariance(half[ru]) for half in self._second])
