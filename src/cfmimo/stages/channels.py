"""Small-scale fading of the data blocks: the coefficients ν of the paper's eq. (1)."""

from typing import TYPE_CHECKING, Any

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.channels.modes import mode_amplitudes
from cfmimo.model.channels.small_scale import DrawnBlocks
from cfmimo.model.channels.sources import (
    ChannelSource,
    GaussianChannels,
    SampledChannels,
    fading_coefficients,
)
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.fading import gain
from cfmimo.stages.sample_file import sample_settings, samples_at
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
        compress=False,
        streamed=True,
    ),
    "h": Variable(
        ("realization", "ru", "ue", "antenna"),
        "c8",
        "channel at unit noise, in place of nu if it is drawn from samples",
        compress=False,
        streamed=True,
    ),
}


def source_settings(setup: Setup, **draws: int) -> Settings:
    """The keywords of `channel_source`. A stage that draws channels takes them as `**of_source`."""
    return sample_settings(setup, **draws)


def reads(setup: Setup) -> tuple[str, ...]:
    """The coefficients ν do not depend on the gains. Any other source's channels do."""
    return READS if source_settings(setup) else READS[:1]


def settings(setup: Setup) -> Settings:
    found = setup.take("channel.realizations")
    return found | source_settings(setup, **found)


def label(setup: Setup) -> str:
    model = setup["channel.model"].rpartition(":")[2]
    return f"{setup.size.label}_{model}_R{setup['channel.realizations']}"


def channel_source(
    streams: Streams, fading: Arrays, scattering: Arrays, samples: "SampleFile | None" = None
) -> ChannelSource:
    """The layout's channels, for the SRS and for the data."""
    if samples is not None:
        drawn = samples_at(samples, scattering["ue_index"])
        return SampledChannels(drawn, 10 ** (float(fading["snr_db"]) / 20), streams)
    amplitude = mode_amplitudes(gain(fading), scattering["share"], int(scattering["antennas"]))
    return GaussianChannels(scattering["basis"], amplitude, streams, scattering.get("beam_index"))


def block_count(channels: Arrays) -> int:
    """How many realizations this stage's result has."""
    return len(channels["nu"] if "nu" in channels else channels["h"])


def run(
    streams: Streams,
    scattering: Arrays,
    fading: Arrays | None = None,
    *,
    realizations: int,
    **of_source: Any,
) -> Arrays:
    """Nothing is drawn before it is read."""
    rus, ues, modes = scattering["share"].shape
    if fading is None:
        shape = realizations, rus, ues, modes
        return {"nu": DrawnBlocks(lambda: fading_coefficients(streams, shape), shape)}

    source = channel_source(streams, fading, scattering, **of_source)
    shape = realizations, rus, ues, int(scattering["antennas"])
    return {"h": DrawnBlocks(lambda: source.data(realizations), shape)}
