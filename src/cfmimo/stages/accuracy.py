"""The NMSE of one CSI scheme's channel estimates, and of the covariances that it works with."""

from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.csi.accuracy import channel_nmse, covariance_nmse
from cfmimo.stages.channels import channel_source, source_settings
from cfmimo.stages.csi_schemes import CSI_SCHEMES, Known, check_scheme, csi_label, needs_of
from cfmimo.stages.declaration import Settings, Setup
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams

READS = ("fading", "scattering", "dmrs", "subspaces")
CHOICES = {"csi": CSI_SCHEMES}
VARIABLES = {
    "nmse": Variable(("ue",), "f8", "Σ E‖ĥ − h‖² / Σ E‖h‖² over the cluster, NaN in outage"),
    "covariance_nmse": Variable(
        ("ue",), "f8", "Σ ‖R̂ − R‖² / Σ ‖R‖² over the cluster, NaN in outage and for ideal and pm"
    ),
}


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if needs_of(setup.csi) else READS[:-1]


def settings(setup: Setup) -> Settings:
    check_scheme(setup)
    return {"csi": setup.csi, **source_settings(setup)}


def label(setup: Setup) -> str:
    return f"{csi_label(setup)}_tau{setup['dmrs.pilots']}"


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    *,
    csi: str,
    **of_source: Any,
) -> Arrays:
    known = Known(gain(fading), dmrs_of(dmrs), scattering, subspaces or {})
    serves = known.dmrs.serves
    stored = {name: np.full(serves.shape[1], np.nan) for name in VARIABLES}
    if not serves.any():
        return stored
    scheme = CSI_SCHEMES[csi](known, serves)
    source = channel_source(streams, fading, scattering, **of_source)
    stored["nmse"] = channel_nmse(scheme, known.dmrs, source, known.antennas)
    if scheme.assumed:
        stored["covariance_nmse"] = covariance_nmse(scheme.assumed, known.true, serves)
    return stored
