"""The channels of the data blocks with their estimates: given by a user, or drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, ComplexArray, FloatArray, RandomStreams, batches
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

    @property
    def properties(self) -> Property:
        """What the source and the scheme state."""
        return stated_by(self.source) | self.csi.properties

    def received(self) -> Iterator[tuple[Blocks, ComplexArray]]:
        """Each batch's channels, and what arrives on the pilots (block, ru, pilot, antenna)."""
        noises = pilot_noise(self.dmrs, self.antennas, self.streams, self.tuning)
        for channels in self.source.data(self.blocks, self.tuning):
            noise = next(noises)[: len(channels)]
            yield channels, received_pilots(channels, self.dmrs.pilot, noise)

    def batches(self) -> Iterator[tuple[Blocks, Blocks]]:
        for index, (channels, received) in enumerate(self.received()):
            batch = batch_name(index, self.tuning)
            estimates = estimate_channels(self.csi, channels, received, self.dmrs.pilot, batch)
            if self.power is None:
                yield channels, estimates
            else:
                amplitude = np.sqrt(self.power)[:, None]
                yield amplitude * channels, amplitude * estimates


Realizations = Given | Drawn
