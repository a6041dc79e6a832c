"""What the headings, labels and captions of a user's file mean, and how messages show them."""

import re
from collections.abc import Iterable, Sequence

_KIND_WORDS = {
    "RU": "ru|oru|rru|rrh|ap|accesspoint|bs|basestation|gnb|trp|site|cell",
    "UE": "ue|user|terminal|device",
}
_NAME_WORDS = "name|id|index|idx|number|no|nr|label"
_REMARK = re.compile("(?:remark|note|comment|description)s?")
# What pandas, MATLAB and R put before the numbers of a table without names.
_COUNT = re.compile(r"(?:Var|V)?(\d{1,9})(?:\.0)?")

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
    "mW": re.compile(r"(?<![a-z])(?:mw|milliwatts?)(?![a-z])"),
    "W": re.compile(r"(?<![a-z])watts?(?![a-z])|(?:power[ _]|[(\[]|in )w(?![a-z])"),
}
# As in "sent with 20 dBm", "noise (dBm): -94" or "2 km wide", which say nothing about the values.
_QUOTED_AMOUNT = re.compile(
    r"(?<![\w.,])\d[\d.,]* ?(?:db[mw]?|mw|km|ft|m)(?![a-z])|(?:transmit|tx|noise)[^,;]*dbm\W+\d"
)
_MAX_LISTED = 12


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def shortened(texts: Iterable[str]) -> str:
    """The first few, as a message lists them."""
    shown = list(texts)
    return ", ".join(shown if len(shown) <= _MAX_LISTED else [*shown[:_MAX_LISTED], "..."])


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def heading_key(text: str) -> str:
    """A heading without case, spaces and punctuation, so that `X (m)` equals `x_m`."""
    return "".join(filter(str.isalnum, text.casefold()))


def heading_kind(text: str) -> str | None:
    r"""`RU` or `UE` for a heading such as `AP`, `user_id` or the corner `UE\AP`."""
    key = heading_key(re.split(r"[\\/]", text)[0])
    for kind, words in _KIND_WORDS.items():
        if re.fullmatch(f"(?:{words})s?(?:{_NAME_WORDS})?", key):
            return kind
    return None


def labels_kind(labels: Sequence[str]) -> str | None:
    """`RU` or `UE` for labels such as `AP1`, `AP2`."""
    kinds = {heading_kind(re.sub(r"(?:\d+|[ _-][A-Za-z])$", "", label)) for label in labels}
    return kinds.pop() if len(kinds) == 1 else None


def heads_names(text: str) -> bool:
    """Whether a heading announces a column of names."""
    key = heading_key(text)
    return bool(heading_kind(text) or key.endswith("name") or re.fullmatch(_NAME_WORDS, key))


def heads_remarks(text: str) -> bool:
    return _REMARK.fullmatch(heading_key(text)) is not None


def heads_units(text: str) -> bool:
    return heading_key(text) in ("unit", "units")


def counted_places(labels: Sequence[str]) -> list[int] | None:
    """The places, from 0, of labels that are 1 to n or 0 to n - 1 in any order."""
    numbers = [int(match[1]) for match in map(_COUNT.fullmatch, labels) if match]
    first = min(numbers, default=2)
    if first > 1 or sorted(numbers) != list(range(first, first + len(labels))):
        return None
    return [number - first for number in numbers]


def counts_up(labels: Sequence[str]) -> bool:
    """Whether labels count 1, 2, 3 or 0, 1, 2."""
    return counted_places(labels) == list(range(len(labels)))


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

    For linear values, mW and W come before them.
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
