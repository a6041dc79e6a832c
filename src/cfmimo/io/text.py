"""Turning the bytes of a user's file into text."""

from typing import NamedTuple

from charset_normalizer import from_bytes

# Those that the manual names. Among all that there are, Tromsø would be read as Tromsř.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


class Decoded(NamedTuple):
    text: str
    encoding: str


def decoded(data: bytes, encoding: str | None = None) -> Decoded:
    """In the stated encoding, or else in the one that fits. Raises UnicodeError if none does."""
    best = from_bytes(data, cp_isolation=[encoding] if encoding else _ENCODINGS).best()
    if best is None:
        raise UnicodeError
    return Decoded(str(best), best.encoding)
