"""The received DMRS pilots of the data blocks, and one CSI scheme's channel estimates."""

from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.stages.channels import DrawnBlocks, block_count
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.data_blocks import block_settings, csi_label, data_blocks, rests_on_subspaces
from cfmimo.stages.declaration import Setup
from cfmimo.stages.streams import Streams

READS = ("fading", "scattering", "channels", "dmrs", "subspaces")
CHOICES = {"csi": CSI_SCHEMES}
STORED = False
VARIABLES = {
    "received": Variable(
        ("realization", "ru", "pilot", "antenna"),
        "c8",
        "sum of the channels on the pilot, plus noise",
        streamed=True,
    ),
    "estimate": Variable(
        ("realization", "ru", "ue", "antenna"),
        "c8",
        "channel estimate at unit noise, 0 where the scheme has none",
        streamed=True,
    ),
}
settings = block_settings


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if rests_on_subspaces(setup) else READS[:-1]


def label(setup: Setup) -> str:
    return f"{csi_label(setup)}_tau{setup['dmrs.pilots']}"


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    channels: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    **of_blocks: Any,
) -> Arrays:
    blocks, every_pair = block_count(channels), np.ones_like(dmrs["serves"])
    _, drawn = data_blocks(
        streams, fading, scattering, dmrs, subspaces, blocks, every_pair, **of_blocks
    )
    (rus, ues), pilots = every_pair.shape, drawn.dmrs.pilots
    return {
        "received": DrawnBlocks(drawn.received, (blocks, rus, pilots, drawn.antennas)),
        "estimate": DrawnBlocks(
            lambda: (estimates for _, estimates in drawn.batches()),
            (blocks, rus, ues, drawn.antennas),
        ),
    }
