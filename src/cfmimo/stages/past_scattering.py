"""Directions and true subspaces at the time of the SRS, before the UEs moved."""

from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.channels.motion import drift
from cfmimo.model.network.geometry import distances
from cfmimo.stages import scattering
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.layouts import pair_geometry
from cfmimo.stages.streams import Streams

READS = scattering.READS
CHOICES = scattering.CHOICES
# Only the SRS reads it, and it would be as large as `scattering` for each distance.
STORED = False
DRIFT = Variable(("ru", "ue"), "f8", "srs.moved_m over the distance, and at most 1", "rad")
VARIABLES = {
    **scattering.VARIABLES,
    "ue_position": Variable(("ue", "axis"), "f8", "where the UE sent its SRS", "m"),
    "drift": DRIFT,
}
reads = scattering.reads


def settings(setup: Setup) -> Settings:
    if setup["srs.moved_m"] and (model := setup["channel.model"]) in ("paths", "samples"):
        raise InputError(
            f"srs.moved_m needs the channels at the UEs' earlier positions, which the file of "
            f"channel.model = {model} does not hold. Set it to 0."
        )
    return setup.settings("scattering") | setup.changed("srs.moved_m")


def label(setup: Setup) -> str:
    return f"{scattering.label(setup)}_moved{setup['srs.moved_m']:g}"


def run(streams: Streams, layouts: Arrays, *, moved_m: float = 0.0, **of_model: Any) -> Arrays:
    ru_position, ue_position, side, wrap = pair_geometry(layouts)
    heading = streams("headings").uniform(0, 2 * np.pi, len(ue_position))
    earlier = ue_position - moved_m * np.column_stack([np.cos(heading), np.sin(heading)])
    earlier = earlier % side if wrap else earlier
    with streams.as_global("scattering"):  # a user's model draws the same numbers as there
        stored = scattering.run(streams, layouts, ue_position=earlier, **of_model)
    drifts = drift(moved_m, distances(ru_position, ue_position, side, wrap))
    return {**stored, "ue_position": earlier, "drift": drifts}
