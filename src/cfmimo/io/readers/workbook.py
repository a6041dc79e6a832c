"""The cells of an Excel workbook, as the text that a CSV file would hold."""

import re
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import iterparse

from cfmimo.errors import InputError
from cfmimo.io.readers.isolation import isolated
from cfmimo.io.readers.opening import library_errors

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_CELLS = 10**6
_UNIT_IN_FORMAT = re.compile(r"(?<![a-z])(?:db[mw]|mw|km|ft)(?![a-z])", re.IGNORECASE)


class Sheet(NamedTuple):
    """Rows count from 1, and columns from 0. `format_units` are shown but not stored."""

    name: str
    rows: list[list[str]]
    format_units: dict[tuple[int, int], str]
    hidden_rows: frozenset[int] = frozenset()


def is_workbook(path: Path) -> bool:
    with library_errors(path), path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_sheet(path: Path, sheet: str | None) -> Sheet:
    """The named sheet, or the only one that is not empty."""
    from openpyxl.reader.excel import ExcelReader

    def read() -> Sheet:
        with path.open("rb") as file:  # openpyxl would refuse a path for its ending
            return read_open(file)

    def read_open(file: IO[bytes]) -> Sheet:
        _check_archive(path, zipfile.ZipFile(file))
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
        sheets = {page.title: page for page in reader.wb.worksheets}
        if sheet is not None and sheet not in sheets:
            raise InputError(f"{path}: has no sheet {sheet!r}; it holds {_titles(sheets)}.")
        filled = {}
        for title in sheets if sheet is None else [sheet]:
            content = _content(path, sheets[title])
            if any(map(any, content.rows)):
                filled[title] = content
            if len(filled) > 1:
                raise InputError(
                    f"{path}: has several sheets: {_titles(sheets)}. "
                    f"Name one, as in {path}:{next(iter(filled))}."
                )
        if not filled:
            return Sheet("", [], {})
        (content,) = filled.values()
        members = {page.name: link.target for page, link in reader.parser.find_sheets()}
        with reader.archive.open(members[content.name]) as xml:
            return content._replace(hidden_rows=_hidden_rows(xml))

    return isolated(path, read)


def _titles(sheets: dict[str, Any]) -> str:
    return ", ".join(map(repr, list(sheets)[:12]))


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


def _hidden_rows(xml: IO[bytes]) -> frozenset[int]:
    """openpyxl tells these only if it may hold the whole sheet in memory."""
    hidden, number = set(), 0
    for _, element in iterparse(xml):
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                hidden.add(number)
            element.clear()
    return frozenset(hidden)


def _content(path: Path, page: Any) -> Sheet:
    page.reset_dimensions()  # the size that a sheet states is often wrong
    sheet, cells = Sheet(page.title, [], {}), 0
    for number, row in enumerate(page.iter_rows(), 1):
        cells += len(row) or 1
        if cells > MAX_CELLS:
            raise InputError(
                f"{path}: sheet {page.title!r} spans more than {MAX_CELLS} cells. "
                "Delete what lies outside the table."
            )
        sheet.rows.append([cell_text(cell.value) for cell in row])
        for column, cell in enumerate(row):
            if isinstance(cell.value, int | float):
                shown = cell.number_format.replace("\\", "").replace('"', "")
                if unit := _UNIT_IN_FORMAT.search(shown):
                    sheet.format_units[number, column] = unit[0]
    return sheet


def cell_text(value: Any) -> str:
    text = "" if value is None else str(value)
    # A stored 1.234 is a decimal for certain, which the text 1.234 is not.
    return (
        f"{text}0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )
