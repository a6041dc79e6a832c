"""Finding the gains in a long table, which has a row for each pair of an RU and a UE."""

import re
import statistics
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.delimited import Row, Table, quoted
from cfmimo.io.readers.gain_tables import (
    GAIN_HEADING,
    MAX_PAIRS,
    GainTable,
    Label,
    is_negative,
    label_of,
    missing_fix,
    titles_above,
)
from cfmimo.io.readers.numerals import is_missing, readings
from cfmimo.io.readers.stated import Stated, column_name, likely_header, listed

_STATED_COLUMNS = ("ru", "ue", "value")
_SAMPLE_ROWS = 60
_LOSS_HEADING = re.compile(r"loss|attenuation|(?<![a-z])pl(?![a-z])")
_PURE_UNIT = re.compile(r"\W*(?:db[mw]?|m?w)\W*", re.IGNORECASE)
_LEAST_LOSS_DB = 30


def header_ranking(stated: Stated) -> Callable[[Row], int]:
    return lambda row: stated.header_rank(row, _STATED_COLUMNS)


def long_table(table: Table, site_names: set[str], stated: Stated) -> GainTable | None:
    """The table if its RU and UE columns are stated, or if its header names them."""
    if (found := _key_columns(table, stated)) is None:
        if stated.get("value"):
            raise unclear_pairs(table, stated) or InputError(
                f"{table.path}: {stated.key}.value is for a table with a row for each pair. "
                "State ru and ue as well, or for a matrix none of the three."
            )
        return None
    header, keys = found
    if not (body := _rows_below(table, header)):
        raise table.error(header, "no gains follow the header. Add one row for each pair.")
    column = _value_column(table, header, body, keys, stated)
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
    values[rus, ues] = np.ravel(table.numbers(body, [column], missing_fix(stated)))
    others = [n for n in range(len(header.cells)) if n not in (*keys, column)]
    for other in others:
        if headings.heads_units(header.cell(other)) or other == column + 1:
            cells = {row.cell(other) for row in body} - {""}
            captions += [f"({cell})" for cell in cells if all(map(_PURE_UNIT.fullmatch, cells))]
    likelier = _likeliest_values(table, header, body, keys)
    is_other = likelier and likelier["value"] != column_name(table, header, column)
    is_small = abs(_typical(table, body, column)) < _LEAST_LOSS_DB
    return GainTable(
        values,
        [(row, column) for row in body],
        row_labels,
        column_labels,
        captions=captions,
        remote_captions=table.captions(header.number, [header]),
        left_out=[*titles_above(table, header.number, []), *filter(None, map(header.cell, others))],
        is_long=True,
        likelier_column=likelier if is_other and is_small and not stated.get("value") else {},
    )


def unclear_pairs(table: Table, stated: Stated) -> InputError | None:
    """The mapping to write, if a table that is no matrix has two columns that list pairs."""
    header = likely_header(table)
    if any(map(table.is_number, header.cells)):  # there is none
        header = Row(header.number - 1, (), False)
    body = _rows_below(table, header)
    distinct = {}
    for column in range(min(max((row.width for row in body), default=0), _SAMPLE_ROWS)):
        cells = [row.cell(column) for row in body]
        labels = set(cells)
        are_labels = all(text.isdecimal() or not table.is_number(text) for text in labels)
        if are_labels and not any(map(is_missing, labels)) and len(labels) < len(cells):
            distinct[column] = len(labels)
    keys = sorted(list(distinct)[:2], key=distinct.__getitem__)  # RUs are the fewer
    pairs = {tuple(row.cell(key) for key in keys) for row in body}
    if len(keys) < 2 or len(pairs) < len(body) or body[0].width < 3:
        return None
    ru, ue = (column_name(table, header, key) for key in keys)
    values = _likeliest_values(table, header, body, keys) or {"value": "COLUMN"}
    mapping = stated.mapping(**{"ru": ru, "ue": ue, **values, **stated.given})
    return table.error(
        header if header.cells else body[0],
        "each row seems to be a pair, but it is unclear which column is the RU and which the UE. "
        f"State them, as in {mapping}.",
    )


def _rows_below(table: Table, header: Row) -> list[Row]:
    return [row for row in table.rows if row.number > header.number and not row.is_comment]


def _key_columns(table: Table, stated: Stated) -> tuple[Row, tuple[int, int]] | None:
    """The header, and the columns of the RU and the UE."""
    if stated.get("ru"):
        header = stated.header(table, _STATED_COLUMNS, numeric=["value"])
        ru, ue = (stated.column(table, header, name) for name in ("ru", "ue"))
        if ru == ue:
            raise InputError(f"{stated.key}: ru and ue are the same column. State two.")
        return header, (ru, ue)
    for header in table.rows[:_SAMPLE_ROWS]:
        kinds = [headings.heading_kind(cell) for cell in header.cells]
        if {"RU", "UE"} <= set(kinds) and sum(map(bool, header.cells)) > 2:
            keys, body = (kinds.index("RU"), kinds.index("UE")), _rows_below(table, header)
            # A matrix may have a UE called "user".
            has_gains = any(is_negative(table, row.cell(key)) for row in body for key in keys)
            return (header, keys) if body and not has_gains else None
    return None


def _value_column(
    table: Table, header: Row, body: Sequence[Row], keys: Sequence[int], stated: Stated
) -> int:
    if stated.get("value"):
        return stated.column(table, header, "value")
    others = {
        n: cell.casefold()
        for n, cell in enumerate(header.cells)
        if cell
        and n not in keys
        and not (headings.heads_remarks(cell) or headings.heads_units(cell))
    }
    usual = _LOSS_HEADING if stated.get("kind") == "path_loss" else GAIN_HEADING
    choices = [n for n, text in others.items() if usual.search(text)] or list(others)
    if len(choices) != 1:
        values = _likeliest_values(table, header, body, keys) or {"value": "COLUMN"}
        raise table.error(
            header,
            f"it is unclear which column of {listed(header)} has the gains. "
            f"State it, as in {stated.mapping(**(values | dict(stated.given)))}.",
        )
    return choices[0]


def _typical(table: Table, body: Sequence[Row], column: int) -> float:
    """The median of a column's first numbers, or 0 if it has none."""
    cells = (readings(row.cell(column), table.quantity) for row in body[:_SAMPLE_ROWS])
    numbers = [min(found.values(), key=abs) for found in cells if found]
    return statistics.median([number for number in numbers if np.isfinite(number)] or [0])


def _likeliest_values(
    table: Table, header: Row, body: Sequence[Row], keys: Sequence[int]
) -> dict[str, str]:
    """What to suggest for `value` and `kind`: a column of the size of gains or losses."""
    columns = [n for n in range(min(body[0].width, _SAMPLE_ROWS)) if n not in keys]
    for column in columns:
        name, typical = column_name(table, header, column), _typical(table, body, column)
        may_be_loss = _LOSS_HEADING.search(header.cell(column).casefold()) or len(columns) == 1
        if typical <= -_LEAST_LOSS_DB:
            return {"value": name}
        if typical >= _LEAST_LOSS_DB and may_be_loss:
            return {"value": name, "kind": "path_loss"}
        if 0 < typical < 10 ** (-_LEAST_LOSS_DB / 10):
            return {"value": name, "kind": "linear"}
    return {}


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
    cells = [label_of(table, first_rows[label], column) for label in labels]
    return cells, [places[row.cell(column)] for row in body]
