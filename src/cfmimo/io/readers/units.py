"""The units that a heading, a cell, a caption or an attribute names."""

import re
from collections.abc import Iterable

METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
SPELLINGS = {
    "m": "m|meters?|metres?",
    "km": "km|kilometers?|kilometres?",
    "ft": "ft|feet|foot",
    "deg": "deg|degrees?|°",
}
_MIXED_CASE_UNIT = re.compile(r"dB(?:[mMW](?![a-z]))?|(?<![A-Z])mW|(?<![A-Za-z])[kK]M")
_DECIBELS = re.compile(r"(?:db[mw]|(?<![a-z])db)(?![a-z])")
_RECEIVED_POWER = re.compile(r"rsrp|rssi|(?<![a-z])(?:rx|received)[ _]?power(?![a-z])")
_WATTS = {
    "dBm": re.compile(r"(?<![a-z])(?:mw|milliwatts?)(?![a-z])"),
    "dBW": re.compile(r"(?<![a-z])watts?(?![a-z])|(?:power[ _]|[(\[]|in )w(?![a-z])"),
}
# As in "sent with 20 dBm", "noise (dBm): -94" or "2 km wide", which say nothing about the values.
_QUOTED_AMOUNT = re.compile(
    r"(?<![\w.,])\d[\d.,]* ?(?:db[mw]?|mw|km|ft|m)(?![a-z])|(?:transmit|tx|noise)[^,;]*dbm\W+\d"
)


def words(text: str) -> str:
    """Lower case, with `rxPowerDbm` and `gaindB` taken apart."""
    text = _MIXED_CASE_UNIT.sub(lambda unit: f" {unit[0].lower()} ", text)
    return " ".join(re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold().split())


def without_amounts(caption: str) -> str:
    return _QUOTED_AMOUNT.sub("", words(caption))


def length_units(texts: Iterable[str]) -> set[str]:
    """Those of m, km, ft and deg that the texts name."""
    joined = "\n".join(map(words, set(texts)))
    return {
        unit
        for unit, spellings in SPELLINGS.items()
        if re.search(rf"(?<![^\W\d_])(?:{spellings})(?![^\W\d_])", joined)
    }


def power_units(texts: Iterable[str], is_linear: bool = False) -> set[str]:
    """Those of dB, dBm and dBW that the texts name. RSRP and its like stand for dBm.

    For linear values, mW counts as dBm and W as dBW, which they are once converted.
    """
    joined = "\n".join(map(words, set(texts)))
    if is_linear and (found := {unit for unit, name in _WATTS.items() if name.search(joined)}):
        return found
    found = {{"db": "dB", "dbm": "dBm", "dbw": "dBW"}[unit] for unit in _DECIBELS.findall(joined)}
    return found or ({"dBm"} if _RECEIVED_POWER.search(joined) else set())


def names_unit(text: str) -> bool:
    """Whether a line speaks of the unit, as `All values in dBm` or `Unit: km` does."""
    is_about_values = re.search(r"\b(?:in|units?|values?)\b", words(text))
    return bool(is_about_values and (length_units([text]) or power_units([text], is_linear=True)))
