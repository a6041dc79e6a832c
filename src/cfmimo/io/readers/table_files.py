"""Splitting a user's text file or Excel workbook into the rows and cells of a table."""

import csv
import gzip
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from cfmimo.errors import InputError
from cfmimo.io.readers.headings import names_unit, shortened
from cfmimo.io.readers.opening import check_file, isolated, library_errors
from cfmimo.io.readers.tables import (
    NO_SEPARATOR,
    SPACES,
    UNKNOWN_ENCODING,
    Quantity,
    Row,
    Table,
    is_missing,
    readings,
)
from cfmimo.io.text import Decoded, decoded, without_controls

HeaderRank = Callable[[Row], int]  # scores a row as a header, from 0
MAX_TEXT_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 32 * 2**20  # of a workbook
MAX_CELLS = 10**6
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_NO_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]|\A(?:%PDF|\{\\rtf)")
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_ROWS = 60
_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_COMMENT_MARK = re.compile(r"[#%]+(?: +|$)")
_ODD_SPACE = re.compile(r"[^\S ]")
_UNIT_IN_FORMAT = re.compile(r"(?<![a-z])(?:db[mw]|mw|km|ft)(?![a-z])", re.IGNORECASE)


class _Sheet(NamedTuple):
    name: str
    grid: list[list[Any]]
    format_units: dict[tuple[int, int], str]  # by row and column: shown, but not stored
    hidden_rows: Collection[int] = ()


def read_table(
    path: Path,
    quantity: Quantity,
    header_rank: HeaderRank = lambda _: 0,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """A sheet of a workbook, or a text file."""
    if _starts_with(path, _ZIP):
        import openpyxl  # noqa: F401 (here, so that not every isolated process has to)

        found = isolated(path, _read_sheet, path, sheet)
        table = replace(
            cells_table(path, found.grid, quantity),
            sheet_name=found.name,
            hidden_rows=found.hidden_rows,
            format_units=found.format_units,
        )
    elif sheet is not None:
        raise InputError(f"{path}: is a text file, so it has no part {sheet!r}. Leave that out.")
    else:
        table = _text_table(path, quantity, header_rank, encoding)
    if not table.rows:
        raise InputError(f"{path}: the file is empty. Save the table again.")
    return replace(table, rows=_with_footnotes(table))


def _starts_with(path: Path, signature: bytes) -> bool:
    check_file(path)
    with library_errors(path), path.open("rb") as file:
        return file.read(len(signature)) == signature


def read_text(path: Path, encoding: str | None) -> Decoded:
    """The text of a plain or gzipped file, with composed accents and newline as the line end."""
    opener = gzip.open if _starts_with(path, _GZIP) else open
    with library_errors(path), opener(path, "rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over the {MAX_TEXT_BYTES >> 20} MiB limit for a table")
    try:
        text, is_guessed = decoded(data, encoding)
    except UnicodeError:
        raise InputError(
            f"{path}: is binary, cut short, or not in {encoding or 'a usual encoding'}. "
            f"{UNKNOWN_ENCODING}"
        ) from None
    if _NO_TEXT.search(text):
        raise InputError(
            f"{path}: is a document or binary data, such as an old workbook (.xls). Save the table "
            "as CSV or .xlsx, or give a file of arrays its usual ending."
        )
    return Decoded(unicodedata.normalize("NFC", without_controls(text)), is_guessed)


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


def cells_table(path: Path, grid: Sequence[Sequence[Any]], quantity: Quantity) -> Table:
    """The table of a file that has its cells apart already, each as a value or None."""
    rows = []
    for number, values in enumerate(grid, 1):
        cells = [
            "" if value is None else unicodedata.normalize("NFC", str(value)) for value in values
        ]
        if row := _tidy(number, cells, NO_SEPARATOR):
            # A stored 1.234 is a decimal for certain, which the text 1.234 is not.
            floats = {
                n: v for n, v in enumerate(values) if isinstance(v, float) and not math.isnan(v)
            }
            rows.append(replace(row, stored=floats))
    return Table(path, tuple(rows), NO_SEPARATOR, quantity)


def _read_sheet(path: Path, name: str | None) -> _Sheet:
    """The named sheet, or the only one that is not empty."""
    from openpyxl.reader.excel import ExcelReader

    with path.open("rb") as file:  # openpyxl would refuse a path for its ending
        _check_archive(path, zipfile.ZipFile(file))
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
        titles = shortened(repr(page.title) for page in reader.wb.worksheets)
        pages = [page for page in reader.wb.worksheets if name in (None, page.title)]
        if not pages:
            raise InputError(f"{path}: has no sheet {name!r}; it holds {titles}.")
        sheets = (_content(path, page) for page in pages)
        filled = (sheet for sheet in sheets if any(set(row) - {None, ""} for row in sheet.grid))
        if (sheet := next(filled, None)) is None:
            return _Sheet("", [], {})
        if next(filled, None):
            raise InputError(
                f"{path}: has several sheets: {titles}. Name one, as in {path}:{sheet.name}."
            )
        members = {page.name: link.target for page, link in reader.parser.find_sheets()}
        with reader.archive.open(members[sheet.name]) as xml:
            return sheet._replace(hidden_rows=_hidden_rows(xml))


def _check_archive(path: Path, archive: zipfile.ZipFile) -> None:
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(
            f"{path}: is an OpenDocument file or a zip archive. Save the table as .xlsx or CSV."
        )
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the {MAX_UNPACKED_BYTES >> 20} MiB limit for a "
            "workbook. Save the table alone, or as CSV."
        )


def _hidden_rows(xml: IO[bytes]) -> set[int]:
    """openpyxl tells these only if it may hold the whole sheet in memory."""
    hidden, number = set(), 0
    for _, element in iterparse(xml):
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                hidden.add(number)
            element.clear()
    return hidden


def _content(path: Path, page: Any) -> _Sheet:
    page.reset_dimensions()  # the size that a sheet states is often wrong
    grid, format_units, cells = [], {}, 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row) or 1
        if cells > MAX_CELLS:
            raise InputError(
                f"{path}: sheet {page.title!r} spans more than {MAX_CELLS} cells. "
                "Delete what lies outside the table."
            )
        grid.append([cell.value for cell in row])
        for column, cell in enumerate(row):
            if isinstance(cell.value, int | float):
                shown = cell.number_format.replace("\\", "").replace('"', "")
                if unit := _UNIT_IN_FORMAT.search(shown):
                    format_units[number, column] = unit[0]
    return _Sheet(page.title, grid, format_units)


def _text_table(
    path: Path, quantity: Quantity, header_rank: HeaderRank, encoding: str | None
) -> Table:
    """Split at the separator that the file declares, that reveals its header, or that fits."""
    text, is_guessed = read_text(path, encoding)
    text = _CODE_FENCE.sub("", text)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text, quantity, header_rank)
    try:
        rows = tuple(_split(text, separator))
    except csv.Error as error:
        raise InputError(f"{path}, {error}") from error
    return Table(path, rows, separator, quantity, is_guessed)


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
    with suppress(csv.Error):  # reported later, if this separator is chosen
        for row in islice(_split(text, separator), _SAMPLE_ROWS):
            rows.append(row)
    return rows


def _find_separator(text: str, quantity: Quantity, header_rank: HeaderRank) -> str:
    samples = {mark: _sample(text, mark) for mark in _SEPARATORS if mark in text}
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
