"""The power rule of the link in use, as the `rates` stage declares it."""

from collections.abc import Callable, Mapping
from typing import Any

from cfmimo.errors import InputError
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.stages.declaration import Settings, Setup, Step

_UPLINK = Step(UPLINK_POWERS, "rates.power_control", "rates.power_options")
_DOWNLINK = Step(DOWNLINK_POWERS, "rates.downlink_powers", "rates.power_options")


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
