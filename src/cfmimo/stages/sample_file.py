"""A user's file of channel samples, as the stages that draw from it see it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.model.arrays import ComplexArray, IntArray
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.file_sources import file_source

if TYPE_CHECKING:
    from cfmimo.io.readers.samples import SampleFile


def has_samples(setup: Setup) -> bool:
    return bool(setup["channel.model"] == "samples")


def sample_file(setup: Setup, **needs: float) -> tuple["SampleFile", Any]:
    """The file, and its setting. The user is warned if it falls short of what a stage `needs`."""
    return setup.read({"kind": "samples", **file_source(setup, "channel.samples"), **needs})


def sample_settings(setup: Setup, **needs: float) -> Settings:
    """The setting `samples`, if the channel has such a file."""
    return {"samples": sample_file(setup, **needs)[1]} if has_samples(setup) else {}


def samples_at(file: "SampleFile", positions: IntArray) -> list[ComplexArray]:
    """Each UE's samples (ru, sample, antenna)."""
    # A compressed file is read fastest in rising order.
    read = {position: file.at(position) for position in np.sort(positions).tolist()}
    return [read[position] for position in positions.tolist()]


def sample_bytes(setup: Setup) -> float:
    """The memory that one layout's samples take."""
    return sample_file(setup)[0].bytes_for(setup.size.ues + 4) if has_samples(setup) else 0
