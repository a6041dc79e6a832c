"""Leaders, DMRS pilots and clusters."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model import checks
from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.eligibility import eligible_pairs
from cfmimo.model.access.pilots import PILOT_RULES
from cfmimo.model.arrays import read_only
from cfmimo.model.context import StepContext
from cfmimo.model.csi.pilot_noise import Dmrs
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.fading import gain
from cfmimo.stages.layouts import positions
from cfmimo.stages.scattering import covariances_if_needed
from cfmimo.stages.streams import Streams

READS = ("layouts", "fading", "scattering")
CHOICES = {"pilot_rule": PILOT_RULES, "cluster_rule": CLUSTER_RULES}
VARIABLES = {
    "leader": Variable(("ue",), "i4", "strongest serving RU, or -1 in outage"),
    "pilot": Variable(("ue",), "i4", "DMRS pilot, or -1 in outage"),
    "serves": Variable(("ru", "ue"), "bool", "whether the RU is in the UE's cluster"),
    "pilots": Variable((), "i4", "DMRS pilot dimension τ_p"),
}
_PILOTS = Step(PILOT_RULES, "dmrs.method", "dmrs.options")
_CLUSTERS = Step(CLUSTER_RULES, "association.method", "association.options")


def reads(setup: Setup) -> tuple[str, ...]:
    return READS if "covariances" in _PILOTS.needs(setup) + _CLUSTERS.needs(setup) else READS[:-1]


def settings(setup: Setup) -> Settings:
    return {
        "antennas": setup.size.antennas,
        **setup.take("dmrs.pilots", "association.max_cluster", "association.threshold"),
        **_PILOTS.settings(setup, "pilot_rule", "pilot_options"),
        **_CLUSTERS.settings(setup, "cluster_rule", "cluster_options"),
    }


def label(setup: Setup) -> str:
    counts = f"tau{setup['dmrs.pilots']}_Q{setup['association.max_cluster']}"
    return f"{setup.size.label}_{counts}{_PILOTS.label(setup)}{_CLUSTERS.label(setup)}"


def dmrs_of(dmrs: Arrays, pilot_power: float = 1.0) -> Dmrs:
    return Dmrs(dmrs["pilot"], int(dmrs["pilots"]), dmrs["serves"], pilot_power)


def run(
    streams: Streams,
    layouts: Arrays,
    fading: Arrays,
    scattering: Arrays | None = None,
    *,
    antennas: int,
    pilots: int,
    max_cluster: int,
    threshold: float,
    pilot_rule: str | Callable[..., Any] = "paper",
    pilot_options: Mapping[str, Any] | None = None,
    cluster_rule: str | Callable[..., Any] = "paper",
    cluster_options: Mapping[str, Any] | None = None,
) -> Arrays:
    gains = read_only(gain(fading))
    rus, ues = gains.shape

    def context(rule: Callable[..., Any], purpose: str, **more: Any) -> StepContext:
        return StepContext(
            rng=streams(purpose),
            antennas=antennas,
            pilots=pilots,
            order=streams("association order").permutation(ues),
            eligible=eligible_pairs(gains, antennas, threshold),
            covariances=covariances_if_needed(rule, scattering, gains),
            **positions(layouts),
            **more,
        )

    rule = PILOT_RULES.function(pilot_rule, pilot_options)
    given = rule(gains, context(rule, "pilot rule"))
    pilot = checks.indices(f"{rule.__name__} returned", given, "pilot", range(-1, pilots), ue=ues)

    rule = CLUSTER_RULES.function(cluster_rule, cluster_options)
    with streams.as_global("cluster rule"):
        given = rule(gains, context(rule, "cluster rule", pilot=pilot, max_cluster=max_cluster))
    chosen = checks.indices(
        f"{rule.__name__} returned", given, "truth value", range(2), ru=rus, ue=ues
    )

    serves = (chosen == 1) & (pilot >= 0)
    active, strongest = serves.any(axis=0), np.where(serves, gains, -1).argmax(axis=0)
    return {
        "leader": np.where(active, strongest, -1),
        "pilot": np.where(active, pilot, -1),
        "serves": serves,
        "pilots": pilots,
    }
