"""Small-scale fading of the data blocks: the coefficients ν of the paper's eq. (1)."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.arrays import ComplexArray
from cfmimo.model.channels.modes import mode_amplitudes
from cfmimo.model.channels.rician import DirectPaths, RicianChannels
from cfmimo.model.channels.sources import (
    ChannelSource,
    GaussianChannels,
    SampledChannels,
    fading_coefficients,
)
from cfmimo.model.properties import RAYLEIGH, Property
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.fading import gain
from cfmimo.stages.sample_file import has_samples, sample_settings, samples_at
from cfmimo.stages.scattering import basis_at, may_have_mean, scattered_part, true_means
from cfmimo.stages.streams import Streams

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile

READS = ("scattering", "fading")
# Drawing ν takes as long as reading it, and dense channels would fill the disk.
STORED = False
VARIABLES = {
    "nu": Variable(
        ("realization", "ru", "ue", "mode"),
        "c8",
        "CN(0, 1) coefficient of each mode: h = √(βM) Σ √share · basis · nu",
        streamed=True,
    ),
    "phasor": Variable(
        ("realization", "ru", "ue"),
        "c8",
        "with a Rician mean, h = √(βM) (phasor · direct + Σ scattered · nu)",
        streamed=True,
    ),
    "h": Variable(
        ("realization", "ru", "ue", "antenna"),
        "c8",
        "channel at unit noise, in place of nu if it is drawn from samples",
        streamed=True,
    ),
}


class DrawnBlocks:
    """Reads like an array (realization, ...), by slices of realizations.

    A slice has the same values however it is reached, and consecutive slices draw nothing twice.
    `draw` must give the same batches on every call.
    """

    def __init__(self, draw: Callable[[], Iterator[ComplexArray]], shape: tuple[int, ...]) -> None:
        self.shape, self._draw = shape, draw
        self._restart()

    def _restart(self) -> None:
        self._blocks, self._drawn = chain.from_iterable(self._draw()), 0

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, realizations: slice) -> ComplexArray:
        wanted = range(len(self))[realizations]
        if wanted.step < 0:
            raise IndexError("realizations can only be read forwards")
        if wanted.start < self._drawn:
            self._restart()
        found = np.empty((len(wanted), *self.shape[1:]), np.complex64)
        for row, realization in enumerate(wanted):
            while self._drawn <= realization:
                found[row] = next(self._blocks)
                self._drawn += 1
        return found


def source_settings(setup: Setup, **draws: int) -> Settings:
    """The keywords of `channel_source`. A stage that draws channels takes them as `**of_source`."""
    phase = setup.changed("channel.phase") if may_have_mean(setup) else {}
    return phase | sample_settings(setup, **draws)


def source_properties(setup: Setup) -> Property:
    """What the source will state, as far as a config is judged by it before any job.

    A mean is not among that: all that holds for Rayleigh channels has a Rician form.
    """
    return SampledChannels.properties if has_samples(setup) else RAYLEIGH


def reads(setup: Setup) -> tuple[str, ...]:
    """The coefficients ν do not depend on the gains. Samples are stored as channels, which do."""
    return READS if has_samples(setup) else READS[:1]


def settings(setup: Setup) -> Settings:
    found = setup.take("channel.realizations")
    return found | source_settings(setup, **found)


def label(setup: Setup) -> str:
    model = setup["channel.model"].rpartition(":")[2]
    return f"{setup.size.label}_{model}_R{setup['channel.realizations']}"


def channel_source(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    samples: "SampleFile | None" = None,
    phase: str = "random",
) -> ChannelSource:
    """The layout's channels, for the SRS and for the data."""
    if samples is not None:
        drawn = samples_at(samples, scattering["ue_index"])
        return SampledChannels(drawn, 10 ** (float(fading["snr_db"]) / 20), streams)
    modes, gains = scattered_part(scattering), gain(fading)
    amplitude = mode_amplitudes(gains, modes["share"], int(scattering["antennas"]))
    scattered = GaussianChannels(basis_at(modes, ...), amplitude, streams, modes.get("beam_index"))
    if "direct" not in scattering:
        return scattered
    direct = DirectPaths(true_means(scattering, gains), streams, phase == "fixed")
    return RicianChannels(scattered, direct)


def block_count(channels: Arrays) -> int:
    """How many realizations this stage's result has."""
    return len(channels["nu"] if "nu" in channels else channels["h"])


def run(
    streams: Streams,
    scattering: Arrays,
    fading: Arrays | None = None,
    *,
    realizations: int,
    phase: str = "random",
    samples: "SampleFile | None" = None,
) -> Arrays:
    """Nothing is drawn before it is read."""
    shape = realizations, *scattered_part(scattering)["share"].shape
    if fading is not None:
        source = channel_source(streams, fading, scattering, samples)
        of_channels = *shape[:3], int(scattering["antennas"])
        return {"h": DrawnBlocks(lambda: source.data(realizations), of_channels)}
    found = {"nu": DrawnBlocks(lambda: fading_coefficients(streams, shape), shape)}
    if "direct" in scattering:
        direct = DirectPaths(scattering["direct"], streams, phase == "fixed")
        found["phasor"] = DrawnBlocks(lambda: direct.phasors(realizations), shape[:3])
    return found
