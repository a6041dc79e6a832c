"""Splitting a user's table into rows and cells, and reading names and numbers from them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.io.readers.decoding import decode_file, looks_western
from cfmimo.io.readers.headings import heading_key
from cfmimo.io.readers.numerals import Notation, Quantity, is_missing, readings
from cfmimo.io.readers.opening import check_file
from cfmimo.io.readers.units import names_unit
from cfmimo.io.readers.workbook import is_workbook, read_sheet

SPACES = " "
_NO_SEPARATOR = "sheet"
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_ROWS = 60
_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_COMMENT_MARK = re.compile(r"[#%]+(?: +|$)")
_ODD_SPACE = re.compile(r"[^\S ]")
_TRAILING_UNIT = re.compile(r"(?<=[\d\s.,])(?:[A-Za-z]+|°)$")
_SUMMARY_NAMES = {"total", "totals", "sum", "mean", "average"}


@dataclass(frozen=True)
class Row:
    """A row that is not empty, numbered as a spreadsheet shows it. Cells are trimmed."""

    number: int
    cells: tuple[str, ...]
    is_comment: bool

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
    encoding_guessed: bool
    sheet_name: str = ""
    hidden_rows: Collection[int] = ()
    format_units: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    missing: str | None = None  # the stated mark for no link, if it is no number

    def place(self, row: Row, column: int | None = None) -> str:
        in_row = "" if column is None else f", column {column + 1}"
        return f"{self.path}, row {row.number}{in_row}"

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        """The error for a fault in a row or in one of its cells."""
        return InputError(f"{self.place(row, column)}: {cause}")

    def warnings(self, used: Iterable[Row]) -> list[str]:
        """What the user may not expect of the rows that were used."""
        hidden = sorted({row.number for row in used}.intersection(self.hidden_rows))
        if not hidden:
            return []
        shown = ", ".join(map(str, hidden[:8])) + ", ..." * (len(hidden) > 8)
        return [
            f"its hidden or filtered rows ({shown}) are read too. Delete any that are unwanted."
        ]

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

    def name(self, row: Row, column: int) -> str:
        """The text of a cell whose spelling matters."""
        text = row.cell(column)
        if self.encoding_guessed and not looks_western(text):
            cause = "the name is in an unknown text encoding. Save the file as CSV UTF-8."
            raise self.error(row, cause, column)
        return text

    def numbers(self, rows: Sequence[Row], columns: Sequence[int], fix: str) -> list[list[float]]:
        """The values of a block of cells, never NaN. `fix` says what belongs in a cell."""
        cells = (row.cell(column) for row in rows for column in columns)
        # Spreadsheets that group thousands with points separate with semicolons or tabs.
        notation = Notation(cells, self.quantity, point_is_usual=self.separator not in (";", "\t"))
        return [[self._number(row, column, notation, fix) for column in columns] for row in rows]

    def _number(self, row: Row, column: int, notation: Notation, fix: str) -> float:
        text = row.cell(column)
        value = notation.value(text)
        if value is not None:
            return value
        if self.missing and is_missing(text):
            return -math.inf
        if found := readings(text, self.quantity):
            small, large = sorted(found.values(), key=abs)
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
            shifted = spilled or (row.width > len(header.cells) and self.separator != _NO_SEPARATOR)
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


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def read_table(
    path: Path,
    quantity: Quantity,
    header_rank: Callable[[Row], int] | None = None,
    sheet: str | None = None,
) -> Table:
    """A sheet of a workbook, or a text file. `header_rank` scores a row as a header, from 0."""
    check_file(path)
    if is_workbook(path):
        table = _sheet_table(path, quantity, sheet)
    elif sheet is not None:
        raise InputError(f"{path}: is a text file, so it has no part {sheet!r}. Leave that out.")
    else:
        table = _text_table(path, quantity, header_rank)
    if not table.rows:
        raise InputError(f"{path}: the file is empty. Save the table again.")
    return replace(table, rows=_with_footnotes(table))


def _with_footnotes(table: Table) -> tuple[Row, ...]:
    """The rows, with last lines that only speak of the unit marked as comments."""
    rows = list(table.rows)
    for place in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in rows[place].cells if cell]
        is_text = not any(map(table.is_number, filled))
        if not (rows[place].is_comment or (is_text and names_unit(" ".join(filled)))):
            break
        rows[place] = replace(rows[place], is_comment=True)
    return tuple(rows)


def _sheet_table(path: Path, quantity: Quantity, name: str | None) -> Table:
    sheet = read_sheet(path, name)
    return replace(
        cells_table(path, sheet.rows, quantity),
        sheet_name=sheet.name,
        hidden_rows=sheet.hidden_rows,
        format_units=sheet.format_units,
    )


def cells_table(path: Path, grid: Sequence[Sequence[str]], quantity: Quantity) -> Table:
    """The table of a file that has its cells apart already."""
    records = {
        number: [unicodedata.normalize("NFC", cell) for cell in cells]
        for number, cells in enumerate(grid, 1)
        if any(cells)
    }
    rows = [row for item in records.items() if (row := _tidy(*item, _NO_SEPARATOR))]
    return Table(path, tuple(rows), _NO_SEPARATOR, quantity, encoding_guessed=False)


def _text_table(path: Path, quantity: Quantity, header_rank: Callable[[Row], int] | None) -> Table:
    """Split at the separator that the file declares, that reveals its header, or that fits."""
    decoded = decode_file(path)
    text = _CODE_FENCE.sub("", decoded.text)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text, quantity, header_rank)
    try:
        rows = tuple(_split(text, separator))
    except csv.Error as error:
        raise InputError(f"{path}, {error}") from error
    return Table(path, rows, separator, quantity, decoded.guessed)


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == SPACES:
        text = text.replace("\t", SPACES)
    # The sentinel comes back as a record of its own unless a quote is left open.
    lines = io.StringIO(f"{text}\n.")
    records = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, record = 1, []
    try:
        record = next(records)
        for following in records:
            if row := _tidy(number, record, separator):
                yield row
            number, record = number + 1, following
    except csv.Error as error:
        raise csv.Error(f"near row {number}: a cell is too long. Is a quote left open?") from error
    if record != ["."]:
        raise csv.Error(f'row {number}: a quote (") is never closed. Close or remove it.')


def _tidy(number: int, record: list[str], separator: str) -> Row | None:
    cells = [_ODD_SPACE.sub(" ", cell.strip()) for cell in record]
    if not any(cells):
        return None
    mark = _COMMENT_MARK.match(cells[0])
    # A lone # beside other cells heads a column of row numbers, unless spaces separate them.
    if mark and (mark.end() < len(cells[0]) or separator == SPACES):
        cells[:1] = [cells[0][mark.end() :]] if mark.end() < len(cells[0]) else []
        return Row(number, tuple(cells), is_comment=True)
    is_remark = len(cells) == 1 and cells[0][0] in "#%" and not is_missing(cells[0])
    return Row(number, tuple(cells), is_remark)


def _sample(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(_split(text, separator), _SAMPLE_ROWS):
            rows.append(row)
    except csv.Error:
        pass  # Reported later, if this separator is chosen.
    return rows


def _find_separator(text: str, quantity: Quantity, header_rank: Callable[[Row], int] | None) -> str:
    samples = {mark: _sample(text, mark) for mark in _SEPARATORS if mark in text}
    if header_rank:
        ranks = {mark: max(map(header_rank, rows), default=0) for mark, rows in samples.items()}
        if any(ranks.values()):
            return max(ranks, key=ranks.__getitem__)
    scores = {mark: _numeric_length(rows, quantity) for mark, rows in samples.items()}
    if any(map(scores.get, "\t;|")) or _spaces_are_incidental(samples.get(SPACES, []), quantity):
        scores[SPACES] = 0
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _spaces_are_incidental(rows: Sequence[Row], quantity: Quantity) -> bool:
    """Whether spaces only pad commas, or only split the heading of a single column."""
    records = [row.cells for row in rows if not row.is_comment]
    numeric = [[bool(readings(cell, quantity)) for cell in cells[:3]] for cells in records]
    is_single_column = [True] in numeric and max(map(sum, numeric)) == 1
    return is_single_column or any("," in cells for cells in records)


def _numeric_length(rows: Sequence[Row], quantity: Quantity) -> int:
    """How many digits end up in numbers. The wrong separator strands some in text."""
    return sum(
        sum(map(str.isdigit, cell)) or 1
        for row in rows
        if len(row.cells) > 1 and not row.is_comment
        for cell in row.cells[:200]
        if not cell.endswith(",") and readings(cell, quantity)
    )
