"""Rician fading: h = e^(jφ)·m + g, where m is a direct path and g ~ CN(0, R) the scattered part."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from cfmimo.model.arrays import (
    Blocks,
    ComplexArray,
    FloatArray,
    RandomStreams,
    abs_squared,
    batches,
)
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.sources import ChannelSource, GaussianChannels, stated_by
from cfmimo.model.properties import Property


class Rician(NamedTuple):
    """A channel model's result for channels with a mean. The two share a scale, which is free."""

    covariance: ComplexArray  # (ru, ue, antenna, antenna), of the scattered part alone
    mean: ComplexArray  # (ru, ue, antenna)


def direct_share(rician_factor: float | str, distance_m: FloatArray) -> FloatArray:
    """κ/(κ + 1) for each pair, from `distance` or from a factor κ in dB."""
    decibels = 13 - 0.03 * distance_m if isinstance(rician_factor, str) else rician_factor
    factor = np.broadcast_to(10 ** (decibels / 10), distance_m.shape)
    return factor / (factor + 1)


def rician_roots(modes: Modes, direct: ComplexArray, factors: ComplexArray) -> ComplexArray:
    """The scattered modes and, as the last column, the mean: (ru, ue, antenna, mode + 1).

    They include the antennas' `factors` (ru, antenna), and together have the power 1.
    """
    rest = np.maximum(1 - abs_squared(direct).sum(axis=-1, keepdims=True), 0)
    scattered = modes.basis * np.sqrt(rest * modes.share)[..., None, :]
    roots = np.concatenate([scattered, direct[..., None]], axis=-1) * factors[:, None, :, None]
    return roots / np.linalg.norm(roots, axis=(2, 3), keepdims=True)


@dataclass(frozen=True)
class DirectPaths:
    """e^(jφ)·m, where φ is 0, or else uniform and new for each pair, block and slot."""

    mean: ComplexArray  # m (ru, ue, antenna)
    streams: RandomStreams
    has_fixed_phase: bool

    def _phasors(self, rng: np.random.Generator, *shape: int) -> ComplexArray:
        if self.has_fixed_phase:
            return np.ones(shape, np.complex64)
        phase = 2 * np.pi * rng.random(shape, np.float32)
        return np.cos(phase) + 1j * np.sin(phase)

    def phasors(self, realizations: int, tuning: bool = False) -> Iterator[ComplexArray]:
        """The data blocks' e^(jφ) as (block, ru, ue), a batch at a time."""
        rng = self.streams("direct phases for tuning" if tuning else "direct phases")
        for batch in batches(realizations):
            yield self._phasors(rng, batch.stop - batch.start, *self.mean.shape[:2])

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        return (turn[..., None] * self.mean for turn in self.phasors(realizations, tuning))

    def sounding(self, ru: int, slots: int) -> ComplexArray:
        rng = self.streams(f"direct phases of the SRS at RU {ru}")
        return self._phasors(rng, slots, self.mean.shape[1])[..., None] * self.mean[ru]

    def uncorrelated(self, parts: ComplexArray) -> ComplexArray:
        """One vector for each UE's path (..., ue, antenna), with those that share a phase added."""
        return parts.sum(axis=-2, keepdims=True) if self.has_fixed_phase else parts


@dataclass(frozen=True)
class RicianChannels:
    scattered: GaussianChannels
    direct: DirectPaths

    @property
    def properties(self) -> Property:
        of_phase = Property.GAUSSIAN if self.direct.has_fixed_phase else Property.ZERO_MEAN
        return of_phase | Property.RICIAN | Property.INDEPENDENT_RUS | Property.CONSTANT_IN_BLOCK

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        parts = self.scattered.data(realizations, tuning), self.direct.data(realizations, tuning)
        return map(np.add, *parts)

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        return self.scattered.sounding(ru, slots, rng) + self.direct.sounding(ru, slots)

    def covariances(self, ru: int) -> ComplexArray:
        mean = self.direct.mean[ru]
        return self.scattered.covariances(ru) + mean[:, :, None] * mean[:, None].conj()


def parts_of(source: ChannelSource) -> tuple[ChannelSource, DirectPaths | None]:
    """The scattered part and the direct paths. Any other source is scattered as a whole."""
    if Property.RICIAN not in stated_by(source):
        return source, None
    rician = cast(RicianChannels, source)
    return rician.scattered, rician.direct
