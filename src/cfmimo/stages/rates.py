"""The rate of each UE under one CSI scheme, combiner, link and bound."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays, Variable
from cfmimo.model.access import powers
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.context import OnDemand
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.uplink import bound_used, uplink_rates
from cfmimo.model.solving import explaining_singular_matrices
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.layouts import positions
from cfmimo.stages.link import Link, combiner_kind, link_label, link_of, link_reads, link_settings
from cfmimo.stages.scattering import covariances_if_needed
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
    "bound_used": Variable(
        (), "U", "an attribute: genie, hardening or known_estimates", is_attribute=True
    ),
}
# Above it, max-min leaves the worst UE about 5 % or more below what exact terms would give.
_MOST_TERMS_ERROR = 0.02
_NOISY_TERMS = (
    "the power rule gets its terms from too few realizations. Under max-min, such noise costs the "
    "worst UE 5 % or more. Raise channel.realizations, or with mr set rates.closed_form: true."
)


def power_step(setup: Setup) -> Step:
    return _UPLINK if setup["rates.link"] == "uplink" else _DOWNLINK


def power_settings(setup: Setup) -> Settings:
    if setup["rates.link"] == "downlink":
        rule, kind = _DOWNLINK.chosen(setup), combiner_kind(setup)
        if (suits := rule.facts.get("suits", kind)) != kind:
            raise InputError(
                f"rates.downlink_powers: {rule.name} is for {suits} combiners, but "
                f"{setup['rates.combiner']} is {kind}. Use max_min with it."
            )
        found = _DOWNLINK.settings(setup, "downlink_powers", "power_options")
        return found | setup.changed("rates.ru_power")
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
    return link_reads(setup) + (("layouts",) if knows_positions(setup) else ())


def _check_bound(setup: Setup) -> None:
    bound = setup["rates.bound"]
    if setup["rates.closed_form"]:
        may_be_tighter = bound == "achievable" and setup["rates.fusion"] == "best_ru"
        if bound == "genie" or may_be_tighter:
            raise InputError(
                f"rates.closed_form holds only for the hardening bound, but rates.bound: {bound} "
                "lets this decoder know more than its mean gain. Set rates.bound: hardening."
            )
        return
    searches = setup["dmrs.pilots"] == "best" or (
        "subspaces" in reads(setup) and setup.settings("subspaces").get("lam") == "best"
    )
    for key in ("channel.realizations", *(["search.realizations"] if searches else [])):
        if bound != "genie" and setup[key] < 2:
            raise InputError(
                f"rates.bound: {bound} measures how the gains fluctuate, which one realization "
                f"cannot show. Raise {key}."
            )


def settings(setup: Setup) -> Settings:
    found = link_settings(setup)
    _check_bound(setup)
    return found | setup.changed("rates.bound") | power_settings(setup)


def scheme_label(setup: Setup) -> str:
    bound = f"_{setup['rates.bound']}" if setup.changed("rates.bound") else ""
    return link_label(setup) + bound + power_step(setup).label(setup)


def label(setup: Setup) -> str:
    return f"{scheme_label(setup)}_tau{setup['dmrs.pilots']}"


class _Terms:
    """The SINR's terms for a rule's context. They take a pass over the blocks, so only if read."""

    def __init__(self, link: Link) -> None:
        self._link, self._is_read = link, False

    def _on_demand(self, read: Callable[[Link], np.ndarray]) -> OnDemand:
        def compute() -> np.ndarray:
            self._is_read = True
            return read(self._link)

        return OnDemand(compute)

    def context(self) -> dict[str, OnDemand]:
        found = {
            "signal": self._on_demand(lambda link: link.terms.signal),
            "interference": self._on_demand(lambda link: link.terms.interference),
            "noise": self._on_demand(lambda link: link.terms.noise),
        }
        if self._link.direction == "downlink":
            found["ru_mean"] = self._on_demand(lambda link: link.terms_by_ru.mean)
            found["ru_variance"] = self._on_demand(lambda link: link.terms_by_ru.variance)
        return found

    def are_too_noisy(self) -> bool:
        """For a rule that has read them. A closed form has no blocks, and no noise."""
        blocks = self._link.drawn.blocks
        is_sampled = self._is_read and blocks > 0
        return is_sampled and self._link.terms.sampling_error(blocks) > _MOST_TERMS_ERROR


def _at_instant(
    link: Link,
    streams: Streams,
    layouts: Arrays | None,
    bound: str,
    power_control: float | str | Callable[..., Any],
    downlink_powers: str | Callable[..., Any],
    power_options: Mapping[str, Any] | None,
    ru_power: float | None,
) -> tuple[Arrays, bool]:
    """The rates and the powers, and whether the power rule's terms were too noisy."""
    known, terms, is_downlink = link.known, _Terms(link), link.direction == "downlink"
    (rus, ues), active = known.gains.shape, known.dmrs.serves.any(axis=0)

    def context(rule: Callable[..., Any]) -> dict[str, Any]:
        return {
            "rng": streams("power rule"),
            "antennas": known.antennas,
            "covariances": covariances_if_needed(rule, known.scattering, known.gains),
            **known.dmrs._asdict(),
            **(positions(layouts) if layouts else {}),
            **terms.context(),
        }

    found: dict[str, Any]
    if not active.any():
        silent = {"ue_power": np.zeros(ues)} if power_control else {}
        silent = {"ru_power": np.zeros(rus)} if is_downlink else silent
        found = {"rate": np.zeros(ues), **silent}
    elif is_downlink:
        rule = DOWNLINK_POWERS.function(downlink_powers, power_options)
        limit = ru_power or active.sum() / rus
        with streams.as_global("power rule"):
            chosen = powers.downlink_powers(
                rule, known.gains, link.precoders, limit, **context(rule)
            )
        rate, mean_sent = link.precoders.rates(chosen, bound)
        found = {"rate": rate, "ru_power": mean_sent}
    elif power_control:
        rule = uplink_rule(power_control, power_options)
        with streams.as_global("power rule"):
            shares = powers.uplink_powers(rule, known.gains, **context(rule))
        found = {
            "rate": uplink_rates(link.transmission(shares), bound),
            "ue_power": shares * active,
        }
    else:
        found = {"rate": uplink_rates(link.transmission(), bound)}
    # The sum rate is flat at its maximum, so noise costs that rule next to nothing.
    return found, power_control != "max_sum" and terms.are_too_noisy()


@explaining_singular_matrices()
def run(
    streams: Streams,
    layouts: Arrays | None = None,
    *,
    bound: str = "genie",
    power_control: float | str | Callable[..., Any] = 0.0,
    downlink_powers: str | Callable[..., Any] = "adapted",
    power_options: Mapping[str, Any] | None = None,
    ru_power: float | None = None,
    **of_link: Any,
) -> Arrays:
    """Each result is the mean over the instants of a block. At rest, there is only one."""
    link = link_of(streams, **of_link)
    rules = power_control, downlink_powers, power_options, ru_power
    found: dict[str, Any] = {}
    for weight, correlation in link.instants:
        results, is_noisy = _at_instant(link.at(correlation), streams, layouts, bound, *rules)
        found |= {name: found.get(name, 0) + weight * results[name] for name in results}
        if is_noisy:
            found["warning"] = _NOISY_TERMS
    used = bound_used(bound, link.direction, link.combiner, link.drawn.properties)
    return found | {"bound_used": used}
