"""Finding the gains and their labels in a table: a matrix, or a row for each RU-UE pair."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.headings import quoted
from cfmimo.io.readers.stated import Stated, listed
from cfmimo.io.readers.tables import SPACES, Row, Table, is_missing, readings
from cfmimo.model.arrays import FloatArray

MAX_PAIRS = 2**24
_GAIN_HEADING = re.compile("gain|beta|β|fading|rsrp|rssi")
_LOSS_HEADING = re.compile(r"loss|attenuation|(?<![a-z])pl(?![a-z])")
_PURE_UNIT = re.compile(r"\W*(?:db[mw]?|m?w)\W*", re.IGNORECASE)
_HEADER_ROWS = 60
HOW_TO_STATE = (
    "State what the file holds: a `kind` such as path_loss or linear, a code other than -inf "
    "for no link as `missing` (nan for empty cells), and the columns if each row is a pair, as in "
    "`propagation.gains: {file: links.csv, ru: tx, ue: rx, value: loss, kind: path_loss}`."
)


class Label(NamedTuple):
    text: str
    place: str  # as a message names it


class GainTable(NamedTuple):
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


def texts(labels: Sequence[Label]) -> list[str]:
    return [label.text for label in labels]


def _label_of(table: Table, row: Row, column: int) -> Label:
    return Label(row.cell(column), table.place(row, column))


def _titles_above(table: Table, first_row: int, besides: Sequence[Row]) -> list[str]:
    above = [row for row in table.rows if row.number < first_row and not row.is_comment]
    return [f"row {row.number}" for row in above if row not in besides]


def _is_negative(table: Table, text: str) -> bool:
    return any(value < 0 for value in readings(text, table.quantity).values())


def gain_table(table: Table, site_names: set[str], stated: Stated) -> GainTable:
    """Each row is a pair if the RU and UE columns are stated, or if the header names them."""
    table = table.with_missing(stated.missing)
    if found := _key_columns(table, stated):
        return _long_table(table, *found, site_names, stated)
    if stated.value:
        raise InputError(
            f"{table.path}: {stated.key}.value is for a table with a row for each pair. "
            "State ru and ue as well, or for a matrix none of the three."
        )
    return _matrix(table, site_names)


def _is_value(table: Table, text: str) -> bool:
    return is_missing(text) or table.is_number(text)


def _are_labels(table: Table, cells: Sequence[str], site_names: set[str], is_headed: bool) -> bool:
    """The one test for the first row and the first column. What fails it is data."""
    if site_names.issuperset(cells) or headings.counts_up(cells):
        return True
    if any(_is_negative(table, text) for text in cells):
        return False
    return is_headed or not all(_is_value(table, text) for text in cells)


def _matrix(table: Table, site_names: set[str]) -> GainTable:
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
        column_labels = [_label_of(table, header, column - shift) for column in columns]

    _check_lengths(table, body, columns[-1] + 1, header)
    values = table.numbers(body, columns, HOW_TO_STATE)
    if names_at is not None:
        table.refuse_summary(body[-1], body[-1].cell(names_at), values)
    unit_cells += [cell for row in units for cell in row.cells]
    heading_rows = [*filter(None, [header]), *units]
    return GainTable(
        np.array(values, np.float64),
        [(row, column) for row in body for column in columns],
        [] if names_at is None else [_label_of(table, row, names_at) for row in body],
        column_labels,
        corner="" if names_at is None else corner,
        captions=[corner, *texts(column_labels), *unit_cells],
        remote_captions=table.captions(body[0].number, heading_rows),
        left_out=[*_titles_above(table, body[0].number, heading_rows), *left_out],
    )


def _split_rows(
    table: Table, site_names: set[str]
) -> tuple[Row | None, list[Row], list[Row], range]:
    """The header, the rows of units, the rows of gains, and the columns that those fill."""
    rows = [row for row in table.rows if not row.is_comment]
    # Titles and labels hold numbers too, but hardly negative ones, and they come first.
    with_negatives = (row for row in rows if any(_is_negative(table, cell) for cell in row.cells))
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
    return is_blank or headings.heads_names(text) or bool(_GAIN_HEADING.search(text.casefold()))


def _lacks_corner(table: Table, header: Row, first: Row, span: range) -> bool:
    """R leaves out the corner above the row labels, and so does splitting at spaces."""
    is_one_short = header.width == span.stop - 1 and header.cell(span.start) != ""
    return is_one_short and not _is_negative(table, first.cell(span.start))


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


def _long_table(
    table: Table, header: Row, keys: tuple[int, int], site_names: set[str], stated: Stated
) -> GainTable:
    if not (body := table.rows_below(header)):
        raise table.error(header, "no gains follow the header. Add one row for each pair.")
    column = _value_column(table, header, keys, stated)
    captions = [header.cell(column)]
    if len(body) > 1 and table.is_units_row(body[0], [column]):
        captions.append(body.pop(0).cell(column))
    body = [row for row in body if row.cells != header.cells] or body
    _check_pairs(table, header, body, keys, site_names)
    (row_labels, rus), (column_labels, ues) = (_distinct(table, body, key) for key in keys)
    if len(row_labels) * len(column_labels) > MAX_PAIRS:
        raise InputError(
            f"{table.path}: names {len(row_labels)} RUs and {len(column_labels)} UEs, "
            f"and the limit is {MAX_PAIRS} pairs."
        )
    values = np.full((len(row_labels), len(column_labels)), -np.inf)
    values[rus, ues] = np.ravel(table.numbers(body, [column], HOW_TO_STATE))
    others = [n for n in range(len(header.cells)) if n not in (*keys, column)]
    for other in others:
        if headings.heads_units(header.cell(other)) or other == column + 1:
            cells = {row.cell(other) for row in body} - {""}
            captions += [f"({cell})" for cell in cells if all(map(_PURE_UNIT.fullmatch, cells))]
    return GainTable(
        values,
        [(row, column) for row in body],
        row_labels,
        column_labels,
        captions=captions,
        remote_captions=table.captions(header.number, [header]),
        left_out=[
            *_titles_above(table, header.number, []),
            *filter(None, map(header.cell, others)),
        ],
        is_long=True,
    )


def _key_columns(table: Table, stated: Stated) -> tuple[Row, tuple[int, int]] | None:
    """The header, and the columns of the RU and the UE."""
    if stated.ru:
        header = stated.header(table, numeric=["value"])
        ru, ue = (stated.column(table, header, name) for name in ("ru", "ue"))
        if ru == ue:
            raise InputError(f"{stated.key}: ru and ue are the same column. State two.")
        return header, (ru, ue)
    for header in table.rows[:_HEADER_ROWS]:
        kinds = [headings.heading_kind(cell) for cell in header.cells]
        if {"RU", "UE"} <= set(kinds) and sum(map(bool, header.cells)) > 2:
            keys, body = (kinds.index("RU"), kinds.index("UE")), table.rows_below(header)
            # A matrix may have a UE called "user".
            has_gains = any(_is_negative(table, row.cell(key)) for row in body for key in keys)
            return (header, keys) if body and not has_gains else None
    return None


def _value_column(table: Table, header: Row, keys: Sequence[int], stated: Stated) -> int:
    if stated.value:
        return stated.column(table, header, "value")
    others = {
        n: cell.casefold()
        for n, cell in enumerate(header.cells)
        if cell
        and n not in keys
        and not (headings.heads_remarks(cell) or headings.heads_units(cell))
    }
    usual = _LOSS_HEADING if stated.kind == "path_loss" else _GAIN_HEADING
    choices = [n for n, text in others.items() if usual.search(text)] or list(others)
    if len(choices) != 1:
        raise table.error(
            header,
            f"it is unclear which column of {listed(header)} has the gains. {HOW_TO_STATE}",
        )
    return choices[0]


def _check_pairs(
    table: Table, header: Row, body: Sequence[Row], keys: Sequence[int], site_names: set[str]
) -> None:
    pairs: dict[tuple[str, ...], Row] = {}
    for row in body:
        table.check_width(header, row)
        pair = tuple(row.cell(key) for key in keys)
        if any(not text or (is_missing(text) and text not in site_names) for text in pair):
            raise table.error(row, "the RU or the UE is missing. Name both in every row.")
        if (earlier := pairs.setdefault(pair, row)) is not row:
            cause = f"the pair {', '.join(map(quoted, pair))} is also in row {earlier.number}."
            raise table.error(row, f"{cause} Give each pair once.")


def _distinct(table: Table, body: Sequence[Row], column: int) -> tuple[list[Label], list[int]]:
    """A column's distinct labels, and the place of each row's label among them.

    Labels that differ only in a number go by that number, and others by their first row.
    """
    first_rows: dict[str, Row] = {}
    for row in body:
        first_rows.setdefault(row.cell(column), row)
    labels = list(first_rows)
    parts = [match for text in labels if (match := re.fullmatch(r"(\D*)(\d{1,18})(\.0)?", text))]
    if len(parts) == len(labels) and len({match[1] for match in parts}) == 1:
        labels = [match[0] for match in sorted(parts, key=lambda match: int(match[2]))]
    spellings: dict[str, str] = {}
    for label in labels:
        key = unicodedata.normalize("NFKC", label).removesuffix(".0")
        if (other := spellings.setdefault(key, label)) != label:
            cause = f"{quoted(label)} is also spelled {quoted(other)}. Use one."
            raise table.error(first_rows[label], cause, column)
    places = {label: place for place, label in enumerate(labels)}
    cells = [_label_of(table, first_rows[label], column) for label in labels]
    return cells, [places[row.cell(column)] for row in body]
