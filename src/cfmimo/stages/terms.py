"""The terms of the hardening bound's SINR, as the power rules get them."""

from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.solving import explaining_singular_matrices
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.declaration import Setup
from cfmimo.stages.link import link_label, link_of, link_reads, link_settings
from cfmimo.stages.streams import Streams

READS = ("fading", "scattering", "channels", "dmrs", "subspaces")
CHOICES = {"csi": CSI_SCHEMES, "combiner": COMBINERS}
VARIABLES = {
    "signal": Variable(("ue",), "f8", "SINR = power · signal / (interference @ power + noise)"),
    "interference": Variable(("ue", "ue2"), "f8", "what the UE's decoder gets of the data of ue2"),
    "noise": Variable(("ue",), "f8", "noise power at the UE's decoder"),
    "share": Variable(("ru", "ue"), "f8", "share of the UE's downlink power that the RU sends"),
}
reads, settings = link_reads, link_settings


def label(setup: Setup) -> str:
    return f"{link_label(setup)}_tau{setup['dmrs.pilots']}"


@explaining_singular_matrices()
def run(streams: Streams, dmrs: Arrays, **of_link: Any) -> Arrays:
    """If the channels age, these are the terms at the instant whose ρ² is the block's mean."""
    link, (rus, ues) = link_of(streams, dmrs=dmrs, **of_link), dmrs["serves"].shape
    link = link.at(sum(weight * rho**2 for weight, rho in link.instants) ** 0.5)
    is_downlink = link.direction == "downlink"
    if not dmrs["serves"].any():
        silent = {"signal": np.zeros(ues), "interference": np.zeros((ues, ues))}
        share = {"share": np.zeros((rus, ues))} if is_downlink else {}
        return {**silent, "noise": np.full(ues, float(is_downlink)), **share}
    with streams.as_global("power rule"):  # where a combiner draws from it for a rule
        return link.terms._asdict() | ({"share": link.precoders.share} if is_downlink else {})
