"""The channels of the data blocks with their estimates: given by a user, or drawn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, RandomStreams, batches
from cfmimo.model.channels.motion import drawn_anew
from cfmimo.model.channels.rician import parts_of
from cfmimo.model.channels.sources import ChannelSource, stated_by
from cfmimo.model.csi.estimates import Csi, batch_name, estimate_channels, received_pilots
from cfmimo.model.csi.pilot_noise import Dmrs, pilot_noise
from cfmimo.model.properties import NOTHING, Property


@dataclass(frozen=True)
class Given:
    """Arrays that hold all blocks. Only the estimates of the pairs `read` (ru, ue) are used."""

    channels: Blocks
    estimates: Blocks
    read: BoolArray
    stated: Property = NOTHING  # by the caller

    @property
    def properties(self) -> Property:
        """A channel is one vector a block, and no route has to make the estimates."""
        return self.stated | Property.CONSTANT_IN_BLOCK | Property.LINEAR

    def batches(self) -> Iterator[tuple[Blocks, Blocks]]:
        for batch in batches(len(self.channels)):
            estimates = np.where(self.read[..., None], self.estimates[batch], 0)
            yield self.channels[batch].astype(complex), estimates.astype(complex, copy=False)


@dataclass(frozen=True)
class Drawn:
    """Blocks from a source, estimated from their pilots. Every pass gives the same ones."""

    source: ChannelSource
    blocks: int
    antennas: int
    csi: Csi
    dmrs: Dmrs
    streams: RandomStreams
    power: FloatArray | None = None  # (ue,), of the data. It leaves the pilots as they are
    tuning: bool = False  # other blocks than those that rates are scored on
    correlation: float = 1.0  # ρ of the scattered part with that which the pilots saw

    @property
    def properties(self) -> Property:
        """What the source and the scheme state."""
        return stated_by(self.source) | self.csi.properties

    @property
    def knows_direct_paths(self) -> bool:
        return Property.KNOWS_DIRECT_PATHS in self.csi.properties

    def _with_noise(self, source: ChannelSource) -> Iterator[tuple[Blocks, ComplexArray]]:
        noises = pilot_noise(self.dmrs, self.antennas, self.streams, self.tuning)
        for channels in source.data(self.blocks, self.tuning):
            yield channels, next(noises)[: len(channels)]

    def received(self) -> Iterator[ComplexArray]:
        """What arrives on the pilots (block, ru, pilot, antenna) in each batch."""
        for channels, noise in self._with_noise(self.source):
            yield received_pilots(channels, self.dmrs.pilot, noise)

    def _at_full_power(self) -> Iterator[tuple[Blocks, Blocks]]:
        """h = s + ρg + √(1 − ρ²)g′ and ρĥ. A scheme that knows s estimates only g, and adds s."""
        (scattered, direct), rho, pilot = parts_of(self.source), self.correlation, self.dmrs.pilot
        means = direct.data(self.blocks, self.tuning) if direct else None
        anew = drawn_anew(scattered).data(self.blocks, self.tuning) if rho != 1 else None
        for index, (channels, noise) in enumerate(self._with_noise(scattered)):
            mean = next(means) if means else 0
            unknown = channels + mean if means and not self.knows_direct_paths else channels
            received, batch = received_pilots(unknown, pilot, noise), batch_name(index, self.tuning)
            estimates = estimate_channels(self.csi, unknown, received, pilot, batch)
            if anew:
                channels = rho * channels + math.sqrt(1 - rho**2) * next(anew)
                estimates = rho * estimates
            if means:
                channels = channels + mean
                if self.knows_direct_paths:
                    estimates = estimates + mean * self.csi.estimated[..., None]
            yield channels, estimates

    def batches(self) -> Iterator[tuple[Blocks, Blocks]]:
        for channels, estimates in self._at_full_power():
            if self.power is None:
                yield channels, estimates
            else:
                amplitude = np.sqrt(self.power)[:, None]
                yield amplitude * channels, amplitude * estimates


Realizations = Given | Drawn
