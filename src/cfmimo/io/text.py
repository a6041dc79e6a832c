"""Turning the bytes of a user's file into text."""

import math
from typing import NamedTuple

from charset_normalizer import from_bytes

# Those that the manual names. Among all that there are, Tromsø would be read as Tromsř.
# utf_16 and utf_32 are tried only after their byte order marks.
_WIDE = ["utf_16_le", "utf_16_be", "utf_16", "utf_32"]
_NARROW = ["cp1252", "latin_1", "utf_16", "utf_32"]


class Decoded(NamedTuple):
    text: str
    encoding: str


def decoded(data: bytes, encoding: str | None = None) -> Decoded:
    """In the stated encoding, or else in the one that fits. Raises UnicodeError if none does."""
    encoding = encoding or _detected(data)
    return Decoded(data.decode(encoding).removeprefix("\ufeff"), encoding)


def _detected(data: bytes) -> str:
    """The library judges by how much a reading looks like prose, which a table never does.

    So it may reject no reading, and is not asked what the bytes themselves settle.
    """
    is_wide = data.strip(b"\0").count(0) > len(data) / 5
    if not is_wide and data.decode(errors="ignore").encode() == data:
        return "utf_8"
    matches = from_bytes(data, threshold=math.inf, cp_isolation=_WIDE if is_wide else _NARROW)
    if not matches:
        raise UnicodeError("no encoding fits")
    # Latin-1 lacks signs such as … and –, but unlike Windows-1252 it takes every byte.
    return min((match.encoding for match in matches), key=lambda name: name == "latin_1")
