"""The gains and their labels as a file has them, and finding those in a matrix of cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.decoding import looks_western
from cfmimo.io.readers.delimited import SPACES, Row, Table
from cfmimo.io.readers.numerals import is_missing, readings
from cfmimo.io.readers.stated import Stated
from cfmimo.model.arrays import FloatArray

MAX_PAIRS = 2**24
GAIN_HEADING = re.compile("gain|beta|β|fading|rsrp|rssi")


class Label(NamedTuple):
    text: str
    place: str  # as a message names it
    is_legible: bool = True


@dataclass(frozen=True)
class GainTable:
    """Values as the file has them, and what it says about their rows, columns and unit."""

    values: FloatArray
    cells: Sequence[tuple[Row, int]] = ()  # that the values came from
    row_labels: Sequence[Label] = ()
    column_labels: Sequence[Label] = ()
    corner: str = ""
    columns_heading: str = ""
    captions: Sequence[str] = ()  # the text that stands with the values
    remote_captions: Sequence[Sequence[str]] = ()  # titles and such, the nearest group first
    left_out: Sequence[str] = ()
    is_long: bool = False
    likelier_column: Mapping[str, str] = field(default_factory=dict)  # as a mapping states it


def texts(labels: Sequence[Label]) -> list[str]:
    return [label.text for label in labels]


def label_of(table: Table, row: Row, column: int) -> Label:
    text = row.cell(column)
    return Label(text, table.place(row, column), not table.encoding_guessed or looks_western(text))


def missing_fix(stated: Stated) -> str:
    return f"Give a number, or state the mark for no link, as in {stated.mapping(missing='nan')}."


def titles_above(table: Table, first_row: int, besides: Sequence[Row]) -> list[str]:
    above = [row for row in table.rows if row.number < first_row and not row.is_comment]
    return [f"row {row.number}" for row in above if row not in besides]


def is_negative(table: Table, text: str) -> bool:
    return any(value < 0 for value in readings(text, table.quantity).values())


def _is_value(table: Table, text: str) -> bool:
    return is_missing(text) or table.is_number(text)


def _are_labels(table: Table, cells: Sequence[str], site_names: set[str], is_headed: bool) -> bool:
    """The one test for the first row and the first column. What fails it is data."""
    if site_names.issuperset(cells) or headings.counts_up(cells):
        return True
    if any(is_negative(table, text) for text in cells):
        return False
    return is_headed or not all(_is_value(table, text) for text in cells)


def matrix(table: Table, site_names: set[str], stated: Stated) -> GainTable:
    header, units, body, span = _split_rows(table, site_names)
    has_corner = header is not None and not _lacks_corner(table, header, body[0], span)
    corner = header.cell(span.start) if header and has_corner else ""
    first_cells = [row.cell(span.start) for row in body]
    is_headed = header is not None and _is_corner(corner)
    has_names = len(span) > 1 and _are_labels(table, first_cells, site_names, is_headed)
    names_at, columns = span.start if has_names else None, list(span[has_names:])
    column_labels, left_out, unit_cells = [], [], []
    if header:
        shift = int(has_names and not has_corner)
        _check_header(table, header, body[0], span, shift, len(columns))
        columns += range(span.stop, header.width)
        while len(columns) > 1:
            heading = header.cell(columns[-1] - shift)
            if headings.heads_units(heading):
                unit_cells += [f"({row.cell(columns[-1])})" for row in body]
            elif headings.heads_remarks(heading):
                left_out.append(heading)
            else:
                break
            columns.pop()
        last_heading, last_cells = header.cell(columns[-1]), [row.cell(columns[-1]) for row in body]
        may_be_names = not has_names and len(columns) > 1 and headings.heads_names(last_heading)
        if may_be_names and _are_labels(table, last_cells, site_names, is_headed=True):
            names_at, corner = columns.pop(), last_heading
        column_labels = [label_of(table, header, column - shift) for column in columns]

    _check_lengths(table, body, columns[-1] + 1, header)
    values = table.numbers(body, columns, missing_fix(stated))
    if names_at is not None:
        table.refuse_summary(body[-1], body[-1].cell(names_at), values)
    unit_cells += [cell for row in units for cell in row.cells]
    heading_rows = [*filter(None, [header]), *units]
    return GainTable(
        np.array(values, np.float64),
        [(row, column) for row in body for column in columns],
        [] if names_at is None else [label_of(table, row, names_at) for row in body],
        column_labels,
        corner="" if names_at is None else corner,
        captions=[corner, *texts(column_labels), *unit_cells],
        remote_captions=table.captions(body[0].number, heading_rows),
        left_out=[*titles_above(table, body[0].number, heading_rows), *left_out],
    )


def _split_rows(
    table: Table, site_names: set[str]
) -> tuple[Row | None, list[Row], list[Row], range]:
    """The header, the rows of units, the rows of gains, and the columns that those fill."""
    rows = [row for row in table.rows if not row.is_comment]
    # Titles and labels hold numbers too, but hardly negative ones, and they come first.
    with_negatives = (row for row in rows if any(is_negative(table, cell) for cell in row.cells))
    with_numbers = (row for row in reversed(rows) if any(map(table.is_number, row.cells)))
    anchor = next(with_negatives, None) or next(with_numbers, None)
    if anchor is None:
        raise InputError(
            f"{table.path}: holds no gains written like -95.2. "
            "Give one row for each RU and one column for each UE, in dB."
        )
    body = [row for row in rows if row.number >= anchor.number]
    start = min(next(n for n, cell in enumerate(row.cells) if cell) for row in body)
    span = range(start, max(row.width for row in body))
    header = _find_header(table, anchor, span, site_names)
    above = [row for row in rows if (header.number if header else 0) < row.number < anchor.number]
    units = [row for row in above if table.is_units_row(row, span[1:] or span)]
    if header is None:
        units = [row for row in units if "-" not in row.cells]  # these are missing gains
        filled_like_anchor = span if _is_value(table, anchor.cell(start)) else span[1:] or span
        above = [row for row in above if _is_full(table, row, filled_like_anchor)]
    is_unit = {row.number for row in units}
    return header, units, [row for row in above if row.number not in is_unit] + body, span


def _is_corner(text: str) -> bool:
    """Whether a cell can stand above a column of names, and beside a row of them."""
    is_blank = headings.heading_key(text) in ("", "row", "unnamed0")  # from MATLAB and pandas
    return is_blank or headings.heads_names(text) or bool(GAIN_HEADING.search(text.casefold()))


def _lacks_corner(table: Table, header: Row, first: Row, span: range) -> bool:
    """R leaves out the corner above the row labels, and so does splitting at spaces."""
    is_one_short = header.width == span.stop - 1 and header.cell(span.start) != ""
    return is_one_short and not is_negative(table, first.cell(span.start))


def _is_full(table: Table, row: Row, columns: range) -> bool:
    return all(row.cell(column) and _is_value(table, row.cell(column)) for column in columns)


def _find_header(table: Table, anchor: Row, span: range, site_names: set[str]) -> Row | None:
    """The nearest row above `anchor` that labels the columns.

    A row such as `A,1,2` counts, but is data if there is another header above it.
    """
    counting = None
    spaced_names = [name for name in site_names if " " in name]
    for row in reversed([row for row in table.rows if row.number < anchor.number]):
        filled = [cell for cell in row.cells if cell]
        labels, line = filled[1:] or filled, " ".join(filled)
        if table.is_units_row(row, span[1:] or span) or len(filled) < min(2, len(span) - 1):
            continue
        names_sites = bool(site_names.intersection(labels)) or any(n in line for n in spaced_names)
        is_headed = row.width > span.start + 1 and _is_corner(row.cell(span.start))
        if not (headings.counts_up(filled) or _are_labels(table, labels, site_names, is_headed)):
            continue
        is_as_wide, adjoins = row.width == span.stop, row.number == anchor.number - 1
        if row.is_comment:  # numpy.savetxt writes its header as a comment
            fits = names_sites and len(span) - len(filled) in (0, 1)
        elif counting:
            fits = is_as_wide and len(filled) > 1
        elif len(filled) == 1 and not (names_sites or headings.counts_up(filled)):
            fits = is_as_wide and adjoins
        else:  # a title may contain the separator too, but rarely as often as a header does
            fits = is_as_wide or names_sites or _lacks_corner(table, row, anchor, span)
            fits |= adjoins and table.separator != SPACES
        is_certain = is_headed or names_sites or headings.counts_up(filled)
        if fits and (is_certain or not _is_full(table, row, span[1:] or span)):
            return row
        if fits:
            counting = row
    return counting


def _check_header(
    table: Table, header: Row, first: Row, span: range, shift: int, count: int
) -> None:
    if span.start and header.cell(span.start - 1):
        raise table.error(first, "the column is empty. Fill it or delete it.", span.start - 1)
    if (unnamed := span.stop - header.width - shift) > 0:
        cause = f"has {max(count - unnamed, 0)} names for {count} columns of gains."
        raise table.error(header, f"{cause} Name every column, or delete the row if it is a title.")


def _check_lengths(table: Table, body: Sequence[Row], width: int, header: Row | None) -> None:
    for row in body:
        if len(row.cells) < width:
            longest = header or max(body, key=lambda other: other.width)
            cause = f"has {row.width} cells, but row {longest.number} has {longest.width}."
            raise table.error(row, f"{cause} Fill every cell, with -inf for no link.")
