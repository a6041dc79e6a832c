"""The NMSE of one CSI scheme's channel estimates, and of the covariances that it works with."""

from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.csi.accuracy import covariance_nmse, exact_nmse, has_exact_nmse, sample_nmse
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.data_blocks import (
    block_properties,
    block_settings,
    csi_label,
    data_blocks,
    rests_on_subspaces,
)
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.streams import Streams

READS = ("fading", "scattering", "dmrs", "subspaces")
CHOICES = {"csi": CSI_SCHEMES}
VARIABLES = {
    "nmse": Variable(("ue",), "f8", "Σ E‖ĥ − h‖² / Σ E‖h‖² over the cluster, NaN in outage"),
    "covariance_nmse": Variable(
        ("ue",), "f8", "Σ ‖R̂ − R‖² / Σ ‖R‖² over the cluster, NaN in outage and without an R̂"
    ),
}


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if rests_on_subspaces(setup) else READS[:-1]


def settings(setup: Setup) -> Settings:
    is_exact = has_exact_nmse(block_properties(setup))
    return block_settings(setup) | ({} if is_exact else setup.changed("channel.realizations"))


def label(setup: Setup) -> str:
    return f"{csi_label(setup)}_tau{setup['dmrs.pilots']}"


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    *,
    realizations: int = 100,
    **of_blocks: Any,
) -> Arrays:
    serves = dmrs["serves"]
    stored = {name: np.full(serves.shape[1], np.nan) for name in VARIABLES}
    if not serves.any():
        return stored
    known, drawn = data_blocks(
        streams, fading, scattering, dmrs, subspaces, realizations, serves, **of_blocks
    )
    if has_exact_nmse(drawn.properties):
        stored["nmse"] = exact_nmse(drawn.csi, drawn.dmrs, drawn.source, drawn.antennas)
    else:
        stored["nmse"] = sample_nmse(drawn.batches(), serves)
    if drawn.csi.assumed:
        stored["covariance_nmse"] = covariance_nmse(drawn.csi.assumed, known.true, serves)
    return stored
