"""Turning the bytes of a user's text file into text."""

import codecs
import gzip
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.io.readers.opening import check_file, library_errors

MAX_TEXT_BYTES = 64 * 2**20

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "a NetCDF or HDF5 file",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_GZIP = b"\x1f\x8b"
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_INVISIBLE = re.compile("[\x00\x1a\ufeff\u200b]")
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
# What Western European names hold: a lone accented letter or sign, or a pair as in "Größe".
_WESTERN_RUN = re.compile("[À-ÖØ-öø-ÿœ°ºªµ–—‘’“”]|[ß-öø-ÿ]{2}")


@dataclass(frozen=True)
class Decoded:
    """A file's text. `guessed` says that bytes outside UTF-8 were taken as Windows-1252."""

    text: str
    guessed: bool


def decode_file(path: Path) -> Decoded:
    """The text of a file, with composed accents and newline as the only line end."""
    data = _read_bytes(path)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(
                f"{path}: is {kind}, not a text table. Correct its ending, or save it as CSV."
            )
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is cut short or damaged. Save it again as CSV.") from error
    text, guesses = _ESCAPED_BYTE.subn(_as_windows_1252, text)
    if _CONTROL.search(text):
        raise InputError(f"{path}: holds binary data, not a text table. Save the table as CSV.")
    text = re.sub(r"\r+\n|\r", "\n", _INVISIBLE.sub("", text))
    return Decoded(unicodedata.normalize("NFC", text), guessed=guesses > 0)


def looks_western(text: str) -> bool:
    """Whether Windows-1252 is a credible reading: other code pages come out as runs of signs."""
    has_latin = text.isascii() or re.search("[A-Za-z]", text) is not None
    return has_latin and all(_WESTERN_RUN.fullmatch(run) for run in _NON_ASCII.findall(text))


def _read_bytes(path: Path) -> bytes:
    check_file(path)
    with library_errors(path):
        with path.open("rb") as file:
            is_packed = file.read(len(_GZIP)) == _GZIP
        with gzip.open(path) if is_packed else path.open("rb") as content:
            data = content.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over the {MAX_TEXT_BYTES >> 20} MiB limit for a table")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
