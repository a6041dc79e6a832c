"""A user's table as rows of cells, and its numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cfmimo.errors import InputError
from cfmimo.io.readers.headings import heading_key, quoted, shortened

SPACES = " "
NO_SEPARATOR = "sheet"
UNKNOWN_ENCODING = "Save the file as CSV UTF-8, or state its `encoding`."
_SIGNS = {"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'", "\u2009": " ", "\u202f": " "}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = str.maketrans({**_SIGNS, "\xa0": " ", "∞": "inf"}) | _FULL_WIDTH
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)")
    for mark in _OTHER_MARK
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?")
    for mark, other in _OTHER_MARK.items()
}
_MISSING = re.compile(r"|[+-]?nan|n/?a|null|none|-+|#[a-z/0]+[!?]|#n/?[av]", re.IGNORECASE)
_TRAILING_UNIT = re.compile(r"(?<=[\d\s.,])(?:[A-Za-z]+|°)$")
_SUMMARY_NAMES = {"total", "totals", "sum", "mean", "average"}
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
# What Western European names hold: a lone accented letter or sign, or a pair as in "Größe".
_WESTERN_RUN = re.compile("[À-ÖØ-öø-ÿœ°ºªµ–—‘’“”]|[ß-öø-ÿ]{2}")


class Quantity(NamedTuple):
    """What a table measures. Nobody means a magnitude of `implausible` or more.

    `units` are the lower-case spellings that may follow a number.
    """

    units: tuple[str, ...]
    implausible: float


def is_missing(text: str) -> bool:
    """Whether a cell is empty or holds a mark for no value, such as NaN or #N/A."""
    return _MISSING.fullmatch(text) is not None


def readings(text: str, quantity: Quantity) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    text = text.lower()
    if text.endswith(quantity.units):
        text = text.removesuffix(next(filter(text.endswith, quantity.units))).rstrip()
    found = {}
    for mark in _OTHER_MARK:
        if _PLAIN[mark].fullmatch(text):
            found[mark] = float(text.replace(mark, "."))
        elif grouped := _GROUPED[mark].fullmatch(text):
            found[mark] = float(text.replace(grouped[1], "").replace(mark, "."))
    if len(set(found.values())) == 2 and max(map(abs, found.values())) >= quantity.implausible:
        del found[max(found, key=lambda mark: abs(found[mark]))]
    return found


@dataclass(frozen=True)
class Row:
    """A row that is not empty, numbered as a spreadsheet shows it. Cells are trimmed."""

    number: int
    cells: tuple[str, ...]
    is_comment: bool = False
    stored: Mapping[int, float] = field(default_factory=dict)  # by column, if the file has floats

    def cell(self, column: int) -> str:
        """The text in a column, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


@dataclass(frozen=True)
class Table:
    """The rows of a file, titles and comments included."""

    path: Path
    rows: tuple[Row, ...]
    separator: str
    quantity: Quantity
    encoding_guessed: bool = False  # an 8-bit text that was taken as Windows-1252
    sheet_name: str = ""
    hidden_rows: Collection[int] = ()
    format_units: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    missing: str | None = None  # the stated mark for no link, if it is no number

    def rows_below(self, header: Row) -> list[Row]:
        return [row for row in self.rows if row.number > header.number and not row.is_comment]

    def place(self, row: Row, column: int | None = None) -> str:
        in_row = "" if column is None else f", column {column + 1}"
        return f"{self.path}, row {row.number}{in_row}"

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        """The error for a fault in a row or in one of its cells."""
        return InputError(f"{self.place(row, column)}: {cause}")

    def warnings(self, used: Iterable[Row]) -> Iterator[str]:
        """What the user may not expect of the rows that were used."""
        if hidden := sorted({row.number for row in used}.intersection(self.hidden_rows)):
            yield (
                f"its hidden or filtered rows ({shortened(map(str, hidden))}) are read too. "
                "Delete any that are unwanted."
            )

    def captions(self, first_row: int, besides: Sequence[Row]) -> list[list[str]]:
        """The titles above a row, the comments from there on, and the sheet's name."""
        titles = [row for row in self.rows if row.number < first_row and row not in besides]
        footnotes = [row for row in self.rows if row.number > first_row and row.is_comment]
        lines = [
            [", ".join(filter(None, row.cells)) for row in rows] for rows in (titles, footnotes)
        ]
        return [*lines, [self.sheet_name]]

    def unit_marks(self, cells: Iterable[tuple[Row, int]]) -> set[str]:
        """The units that follow the numbers in these cells, as text or in their format."""
        marks = set()
        for row, column in cells:
            if unit := _TRAILING_UNIT.search(row.cell(column)[-8:]):
                marks.add(unit[0])
            marks.add(self.format_units.get((row.number, column), ""))
        return marks

    def with_missing(self, code: str | None) -> "Table":
        """The table that reads a code of text as -inf. `nan` stands for every usual mark."""
        if code is None or self.is_number(code):
            return self
        if is_missing(code):
            return replace(self, missing=code)
        rows = []
        for row in self.rows:
            cells = ("-inf" if cell.casefold() == code.casefold() else cell for cell in row.cells)
            rows.append(replace(row, cells=tuple(cells)))
        return replace(self, rows=tuple(rows))

    def is_legible(self, text: str) -> bool:
        """Whether a name is decoded credibly: other code pages come out as runs of signs."""
        if text.isascii() or not self.encoding_guessed:
            return True
        is_western = all(map(_WESTERN_RUN.fullmatch, _NON_ASCII.findall(text)))
        return is_western and re.search("[A-Za-z]", text) is not None

    def numbers(self, rows: Sequence[Row], columns: Sequence[int], fix: str) -> list[list[float]]:
        """The values of a block of cells, never NaN. `fix` says what belongs in a cell."""

        @cache
        def marks() -> dict[str, set[str]]:
            return self._proven_marks(row.cell(column) for row in rows for column in columns)

        return [[self._number(row, column, marks, fix) for column in columns] for row in rows]

    def _proven_marks(self, cells: Iterable[str]) -> dict[str, set[str]]:
        """For the point and the comma, the decimal marks of the unambiguous cells that hold it."""
        # Spreadsheets that group thousands with points separate with semicolons or tabs.
        marks = {".": set() if self.separator in (";", "\t") else {"."}, ",": set[str]()}
        for text in cells:
            if len(found := readings(text, self.quantity)) == 1:
                for sign in marks.keys() & set(text):
                    marks[sign].update(found)
        return marks

    def _number(
        self, row: Row, column: int, marks: Callable[[], dict[str, set[str]]], fix: str
    ) -> float:
        if column in row.stored:
            return row.stored[column]
        text = row.cell(column)
        found = readings(text, self.quantity)
        if len(values := set(found.values())) == 1:
            return values.pop()
        if found and len(proven := marks()["," if "," in text.translate(_TO_ASCII) else "."]) == 1:
            return found[min(proven)]
        if self.missing and is_missing(text):
            return -math.inf
        if found:
            small, large = sorted(values, key=abs)
            cause = f"{quoted(text)} could be {small:g} or {large:g}."
            fix = f"Write {text}0 or {large:g}."
        elif not text:
            cause = "the value is missing."
        elif is_missing(text):
            cause = f"{quoted(text)} marks a missing value."
        else:
            cause = f"{quoted(text)} is not a number."
        raise self.error(row, f"{cause} {fix}", column)

    def is_number(self, text: str) -> bool:
        """Whether a cell is a number in some notation."""
        return bool(readings(text, self.quantity))

    def is_units_row(self, row: Row, columns: Sequence[int]) -> bool:
        """Whether these columns hold only the unit, as in `m`, `[m]` or `(dB)`, or a dash."""
        units = {heading_key(row.cell(column)) or row.cell(column) for column in columns}
        is_placeholder = units == {"-"} and set(row.cells) <= {"", "-"}
        return is_placeholder or units.issubset(self.quantity.units)

    def check_width(self, header: Row, row: Row) -> None:
        """A separator inside a name or number would shift the values into other columns."""
        if self.separator == SPACES:
            shifted = row.width != header.width
            fix = "Fill every column, and put names with spaces in quotes."
        else:
            spilled = any(map(self.is_number, row.cells[header.width :])) and self.separator == ","
            shifted = spilled or (row.width > len(header.cells) and self.separator != NO_SEPARATOR)
            fix = f"Head every column, and put values that contain {self.separator!r} in quotes."
        if shifted:
            cause = f"has {row.width} cells, but the header has {header.width}."
            raise self.error(row, f"{cause} {fix}")

    def refuse_summary(self, last: Row, name: str, values: Sequence[Sequence[float]]) -> None:
        """Stop at a last row that is named as a total or mean of the others, and is one."""
        if heading_key(name) not in _SUMMARY_NAMES or len(values) < 2:
            return
        for divisor in (1, len(values) - 1):
            if all(
                math.isclose(sum(column[:-1]) / divisor, column[-1], rel_tol=0.01)
                for column in zip(*values, strict=True)
            ):
                raise self.error(last, f"{quoted(name)} sums up the rows above. Delete this row.")
