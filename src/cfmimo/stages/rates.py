"""The rate of each UE under one CSI scheme, combiner, link and bound."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.access import powers
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.arrays import FloatArray
from cfmimo.model.link.bounds import HardeningTerms
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders
from cfmimo.model.link.knowledge import knowledge_of
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.link.transmission import Transmission
from cfmimo.model.link.uplink import uplink_rates, uplink_terms
from cfmimo.model.solving import explaining_singular_matrices
from cfmimo.stages.channels import block_count, channel_source, source_settings
from cfmimo.stages.csi_schemes import (
    CSI_SCHEMES,
    Known,
    at_data_powers,
    check_scheme,
    csi_label,
    needs_of,
)
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.layouts import positions
from cfmimo.stages.scattering import (
    covariances_if_needed,
)
from cfmimo.stages.streams import Streams

_UPLINK = Step(UPLINK_POWERS, "rates.power_control", "rates.power_options")
_DOWNLINK = Step(DOWNLINK_POWERS, "rates.downlink_powers", "rates.power_options")
READS = ("fading", "scattering", "channels", "dmrs", "subspaces", "layouts")
CHOICES = {
    "csi": CSI_SCHEMES,
    "combiner": COMBINERS,
    "power_control": UPLINK_POWERS,
    "downlink_powers": DOWNLINK_POWERS,
}
VARIABLES = {
    "rate": Variable(("ue",), "f8", "ergodic rate, 0 in outage", "bit/symbol"),
    "ue_power": Variable(("ue",), "f8", "uplink data power as a share of the most, 0 in outage"),
    "ru_power": Variable(("ru",), "f8", "mean downlink transmit power, in units of a UE's"),
}
_COMBINER = Step(COMBINERS, "rates.combiner", "rates.options")


def power_step(setup: Setup) -> Step:
    return _UPLINK if setup["rates.link"] == "uplink" else _DOWNLINK


def power_settings(setup: Setup) -> Settings:
    if setup["rates.link"] == "downlink":
        found = _DOWNLINK.settings(setup, "downlink_powers", "power_options")
        return found | setup.changed("rates.link", "rates.ru_power")
    if isinstance(setup["rates.power_control"], str):
        return _UPLINK.settings(setup, "power_control", "power_options")
    if options := list(setup["rates.power_options"]):
        raise InputError(
            f"rates.power_options.{options[0]}: the uplink's rule is a number, which takes no "
            "options."
        )
    return setup.changed("rates.power_control")


def knows_positions(setup: Setup) -> bool:
    """Whether the rule's context holds the positions. A rule that reads none is spared the file."""
    rule = setup[power_step(setup).key]
    return isinstance(rule, str) and rule not in ("adapted", "equal")


def uplink_rule(
    setting: float | str | Callable[..., Any], options: Mapping[str, Any] | None
) -> Callable[..., Any]:
    if isinstance(setting, int | float):
        return UPLINK_POWERS.function("fractional", {"exponent": setting})
    return UPLINK_POWERS.function(setting, options)


def reads(setup: Setup) -> tuple[str, ...]:
    optional = {"subspaces": bool(needs_of(setup.csi)), "layouts": knows_positions(setup)}
    return tuple(stage for stage in READS if optional.get(stage, True))


def _check_realizations(setup: Setup) -> None:
    searches = setup["dmrs.pilots"] == "best" or (
        "subspaces" in reads(setup) and setup.settings("subspaces").get("lam") == "best"
    )
    if setup["rates.bound"] != "achievable":
        return
    for key in ("channel.realizations", *(["search.realizations"] if searches else [])):
        if setup[key] < 2:
            raise InputError(
                "rates.bound: achievable measures how the gains fluctuate, which one realization "
                f"cannot show. Raise {key}."
            )


def settings(setup: Setup) -> Settings:
    check_scheme(setup)
    _check_realizations(setup)
    return {
        "csi": setup.csi,
        **setup.changed("rates.bound"),
        **power_settings(setup),
        **_COMBINER.settings(setup, "combiner", "options"),
        **source_settings(setup),
    }


def scheme_label(setup: Setup) -> str:
    found = setup.settings("rates")
    way = "".join(f"_{found[name]}" for name in ("link", "bound") if name in found)
    return csi_label(setup) + _COMBINER.label(setup) + way + power_step(setup).label(setup)


def label(setup: Setup) -> str:
    return f"{scheme_label(setup)}_tau{setup['dmrs.pilots']}"


@explaining_singular_matrices()
def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    channels: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    layouts: Arrays | None = None,
    *,
    csi: str,
    combiner: str | Callable[..., Any] = "paper",
    options: Mapping[str, Any] | None = None,
    link: str = "uplink",
    bound: str = "genie",
    power_control: float | str | Callable[..., Any] = 0.0,
    downlink_powers: str | Callable[..., Any] = "adapted",
    power_options: Mapping[str, Any] | None = None,
    ru_power: float | None = None,
    **of_source: Any,
) -> Arrays:
    from cfmimo.model.fast.link.route import fastest_transmission

    gains, serves, antennas = gain(fading), dmrs["serves"], int(scattering["antennas"])
    (rus, ues), active = serves.shape, serves.any(axis=0)
    if not active.any():
        silent = {"ue_power": np.zeros(ues)} if power_control else {}
        silent = {"ru_power": np.zeros(rus)} if link == "downlink" else silent
        return {"rate": np.zeros(ues), **silent}

    chosen = chosen_combiner(combiner, options)
    known = Known(gains, dmrs_of(dmrs), scattering, subspaces or {})
    scheme = CSI_SCHEMES[csi](known, chosen.pairs_read(serves))
    source, blocks = channel_source(streams, fading, scattering, **of_source), block_count(channels)
    rng = streams("combiner")

    def transmission(sent: FloatArray | None = None, tuning: bool = False) -> Transmission:
        """With the UEs' data powers `sent`, or at full power."""
        for_data = scheme if sent is None else at_data_powers(scheme, known, sent)
        knowledge = knowledge_of(for_data, serves, gains, antennas, sent, rng)
        drawn = Drawn(source, blocks, antennas, scheme, known.dmrs, streams, sent, tuning)
        return fastest_transmission(chosen, knowledge, drawn)

    def context(rule: Callable[..., Any], terms: Callable[[], HardeningTerms]) -> dict[str, Any]:
        return {
            "rng": streams("power rule"),
            "antennas": antennas,
            "covariances": covariances_if_needed(rule, scattering, gains),
            **known.dmrs._asdict(),
            **(positions(layouts) if layouts else {}),
            **powers.terms_on_demand(terms),
        }

    if link == "downlink":
        rule = DOWNLINK_POWERS.function(downlink_powers, power_options)
        precoders, limit = Precoders(transmission()), ru_power or active.sum() / rus
        values = context(rule, lambda: precoders.terms(transmission(tuning=True)))
        with streams.as_global("power rule"):
            chosen_powers = powers.downlink_powers(rule, gains, precoders, limit, **values)
        rate, mean_sent = precoders.rates(chosen_powers, bound)
        return {"rate": rate, "ru_power": mean_sent}
    if not power_control:
        return {"rate": uplink_rates(transmission(), bound)}
    rule = uplink_rule(power_control, power_options)
    values = context(rule, lambda: uplink_terms(transmission(tuning=True)))
    with streams.as_global("power rule"):
        shares = powers.uplink_powers(rule, gains, **values)
    return {"rate": uplink_rates(transmission(shares), bound), "ue_power": shares * active}
