"""What the headings and labels of a user's table mean."""

import re
from collections.abc import Sequence

_KIND_WORDS = {
    "RU": "ru|oru|rru|rrh|ap|accesspoint|bs|basestation|gnb|trp|site|cell",
    "UE": "ue|user|terminal|device",
}
_NAME_WORDS = "name|id|index|idx|number|no|nr|label"
_REMARK = re.compile("(?:remark|note|comment|description)s?")
# What pandas, MATLAB and R put before the numbers of a table without names.
_COUNT = re.compile(r"(?:Var|V)?(\d{1,9})(?:\.0)?")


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


def counted(labels: Sequence[str]) -> list[int] | None:
    """The places, from 0, of labels that are 1 to n or 0 to n - 1 in any order."""
    numbers = [int(match[1]) for match in map(_COUNT.fullmatch, labels) if match]
    first = min(numbers, default=2)
    if first > 1 or sorted(numbers) != list(range(first, first + len(labels))):
        return None
    return [number - first for number in numbers]


def counts_up(labels: Sequence[str]) -> bool:
    """Whether labels count 1, 2, 3 or 0, 1, 2."""
    return counted(labels) == list(range(len(labels)))
