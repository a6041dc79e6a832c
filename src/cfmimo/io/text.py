"""Turning the bytes of a user's file into text."""

import codecs
import json
import re
from typing import Any, NamedTuple


class Decoded(NamedTuple):
    text: str
    has_windows_1252: bool  # bytes that are no UTF-8 were taken for that, which is a guess


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("as_windows_1252", _as_windows_1252)


def decoded(data: bytes, encoding: str | None = None) -> Decoded:
    """In the stated encoding, or else in the Unicode encoding that the first bytes show.

    Within UTF-8, any other byte is Windows-1252, as where a spreadsheet has added rows to a file.
    Raises UnicodeError if the bytes do not fit.
    """
    found = encoding or json.detect_encoding(data)
    if not encoding and found == "utf-8":  # unmarked UTF-16 shows only at an ASCII character
        line_end = max(data.find(b"\n"), 0)
        found = json.detect_encoding(data[line_end // 2 * 2 :].rstrip(b"\0"))
    try:
        return Decoded(data.decode(found).removeprefix("\ufeff"), False)
    except UnicodeError:
        if encoding or not found.startswith("utf-8"):
            raise
    return Decoded(data.decode(found, "as_windows_1252"), True)


def without_controls(text: str) -> str:
    """With newline as the only line end, and without the invisible marks that editors leave."""
    return re.sub(r"\r*\n|\r", "\n", re.sub("[\x00\x1a\ufeff\u200b]", "", text))


def printable(text: str) -> str:
    """So that a file's text cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
