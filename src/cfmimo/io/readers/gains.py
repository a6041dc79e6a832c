"""Reading measured or ray-traced channel gains from a user's table or array."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import long_tables
from cfmimo.io.readers.array_files import ARRAY_SUFFIXES, choose_entry, list_entries, load_values
from cfmimo.io.readers.delimited import Table, cells_table, read_table
from cfmimo.io.readers.entries import Entry, listing
from cfmimo.io.readers.gain_labels import Names, arranged, has_ue_rows
from cfmimo.io.readers.gain_tables import MAX_PAIRS, GainTable, Label, matrix
from cfmimo.io.readers.gain_values import Powers, in_db
from cfmimo.io.readers.numerals import Quantity
from cfmimo.io.readers.opening import split_variable
from cfmimo.io.readers.stated import Stated
from cfmimo.io.readers.workbook import MAX_CELLS, cell_text
from cfmimo.model.arrays import FloatArray

_DECIBELS = Quantity(("dbm", "dbw", "db"), implausible=1000)
_LINEAR = Quantity(("mw",), implausible=1000)


@dataclass(frozen=True)
class Gains:
    """β in dB as (RU, UE) with -inf for no link, and what to tell the user about the reading."""

    beta_db: FloatArray
    notes: list[str]
    warnings: list[str]
    too_strong_advice: str  # what to write if the strongest values turn out to be no gains


def read_gains(
    file: str | Path,
    ru_names: Names = None,
    ue_names: Names = None,
    *,
    given: Mapping[str, Any] | None = None,
    transmit_dbm: float | None = None,
    noise_dbm: float | None = None,
    guessed: tuple[bool, bool] = (False, False),
) -> Gains:
    """Where both the file and the caller have names, the result is in the caller's order.

    `given` is what the config states. β is the file's value less `transmit_dbm` and plus
    `noise_dbm`. RU or UE names that are `guessed` may be something else, so no label need fit.
    """
    stated, powers = (
        Stated("propagation.gains", str(file), given or {}),
        Powers(transmit_dbm, noise_dbm),
    )
    path, part = split_variable(file)
    if is_array := path.suffix.lower() in ARRAY_SUFFIXES:
        table, found = _from_array(path, part, stated)
        gains, unit_note, warnings = in_db(table, found, stated, powers)
    else:
        quantity = _LINEAR if stated.get("kind") == "linear" else _DECIBELS
        table = read_table(path, quantity, long_tables.header_ranking(stated), sheet=part)
        table = table.with_missing(stated.get("missing"))
        names = {*(ru_names or ()), *(ue_names or ())}
        pairs = long_tables.long_table(table, names, stated)
        try:
            found = pairs or matrix(table, names, stated)
            gains, unit_note, warnings = in_db(table, found, stated, powers)
        except InputError as error:
            if pairs or not (unclear := long_tables.unclear_pairs(table, stated)):
                raise
            raise unclear from error
        warnings += table.warnings([row for row, _ in found.cells])

    ru_labels, ue_labels, form = found.row_labels, found.column_labels, "RU"
    if found.is_long:
        form = "pair"
    elif not stated.get("ru") and has_ue_rows(found, ru_names, ue_names):
        gains, ru_labels, ue_labels, form = gains.T, ue_labels, ru_labels, "UE"
    ru_must_match, ue_must_match = (not (is_guessed or is_array) for is_guessed in guessed)
    rus = arranged(
        path, gains, ru_labels, ru_names, "RU", is_long=found.is_long, must_match=ru_must_match
    )
    ues = arranged(
        path,
        rus.gains.T,
        ue_labels,
        ue_names,
        "UE",
        is_long=found.is_long,
        must_match=ue_must_match,
    )
    notes = [f"{rus.note} and {ues.note}", f"a row for each {form}", unit_note]
    if unlinked := np.count_nonzero(np.isinf(ues.gains)):
        notes.append(f"{unlinked} of {ues.gains.size} pairs have no link")
    if found.left_out:
        notes.append(f"left out: {', '.join(found.left_out)}")
    strongest = float(found.values.flat[(gains.T if form == "UE" else gains).argmax()])
    return Gains(
        np.ascontiguousarray(ues.gains.T),
        notes,
        [*warnings, *rus.warnings, *ues.warnings],
        _too_strong_advice(found, strongest, stated),
    )


def _too_strong_advice(found: GainTable, strongest: float, stated: Stated) -> str:
    if found.likelier_column:
        return f"If this is the wrong column, write {stated.mapping(**found.likelier_column)}."
    if strongest % 1:
        return "Check the kind of value, the powers in propagation.gains_*_dbm, and the sites."
    return f"If {strongest:g} means no link, write {stated.mapping(missing=f'{strongest:.12g}')}."


def _from_array(path: Path, name: str | None, stated: Stated) -> tuple[Table, GainTable]:
    """`value` may name the variable and `ru` and `ue` its dimensions. Numbers mean a long table."""
    entries, value = list_entries(path), stated.get("value")
    entry = choose_entry(path, entries, value if value and not value.isdecimal() else name)
    if entry.is_complex or len(entry.shape) != 2:
        raise InputError(
            f"{path}: {listing([entry])} is not a real L x K matrix. "
            "Save the gains of one setup in dB, with a row for each RU."
        )
    is_long = str(stated.get("ru")).isdecimal() or str(value).isdecimal()
    with np.errstate(all="ignore"):
        values = load_values(path, entry, MAX_CELLS if is_long else MAX_PAIRS).astype(np.float64)
    # The name of an .npy file's array is the file's own, which decides nothing.
    captions = ["" if path.suffix.lower() == ".npy" else entry.name, f"({entry.units})"]
    if is_long:
        cells = [[cell_text(number) for number in row] for row in values.tolist()]
        table = cells_table(path, cells, _DECIBELS).with_missing(stated.get("missing"))
        pairs = long_tables.long_table(table, set(), stated)
        assert pairs is not None
        return table, replace(pairs, captions=captions)
    axes = _stated_axes(path, entry, stated)
    dims, labels = entry.dims or ("", ""), entry.labels or (None, None)
    rows, columns = (
        [Label(text, f"{path}, {dims[axis]}") for text in labels[axis] or ()] for axis in axes
    )
    found = GainTable(
        values.transpose(axes),
        row_labels=rows,
        column_labels=columns,
        corner=dims[0],
        columns_heading=dims[1],
        captions=captions,
        remote_captions=[[entry.description]],
    )
    return cells_table(path, [], _DECIBELS), found


def _stated_axes(path: Path, entry: Entry, stated: Stated) -> tuple[int, int]:
    wanted = stated.get("ru"), stated.get("ue")
    if wanted in ((None, None), entry.dims):
        return 0, 1
    if wanted[::-1] == entry.dims:
        return 1, 0
    raise InputError(
        f"{path}: {entry.name} has the dimensions {', '.join(entry.dims or ['rows, columns'])}. "
        "State ru and ue only as NetCDF's dimensions, or as column numbers of a list of pairs."
    )
