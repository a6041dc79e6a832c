"""Reading measured or ray-traced channel gains from a user's table or array, as β in dB."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.gain_labels import Names, has_ue_rows, match_labels
from cfmimo.io.readers.gain_tables import HOW_TO_STATE, MAX_PAIRS, GainTable, Label, gain_table
from cfmimo.io.readers.headings import plural, power_units, quoted, without_amounts, words
from cfmimo.io.readers.opening import ARRAY_SUFFIXES, split_variable
from cfmimo.io.readers.stated import Stated, likely_header, listed
from cfmimo.io.readers.table_files import MAX_CELLS, cells_table, read_table
from cfmimo.io.readers.tables import Quantity, Table, readings
from cfmimo.model.arrays import FloatArray

_DECIBELS = Quantity(("dbm", "dbw", "db"), implausible=1000)
_LINEAR = Quantity(("mw",), implausible=1000)
_OVER_NOISE = re.compile(r"over[ _-]?noise|(?<![a-z])snr(?![a-z])")
_WATTS = ("W", "dBW")
_KIND_NOTES = {"gain": "gains in dB", "path_loss": "path losses in dB", "linear": "linear gains"}


class Gains(NamedTuple):
    """β in dB as (RU, UE) with -inf for no link, and what to tell the user about the reading."""

    beta_db: FloatArray
    notes: list[str]
    warnings: list[str]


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
    stated = Stated("propagation.gains", str(file), **given or {})
    path, part = split_variable(file)
    if is_array := path.suffix.lower() in ARRAY_SUFFIXES:
        table, found = _from_array(path, part, stated)
    else:
        quantity = _LINEAR if stated.kind == "linear" else _DECIBELS
        table = read_table(path, quantity, stated.header_rank, part, stated.encoding)
        found = gain_table(table, {*(ru_names or ()), *(ue_names or ())}, stated)
    gains, unit_note, warnings = _in_db(table, found, stated, transmit_dbm, noise_dbm)
    warnings += table.warnings(row for row, _ in found.cells)

    labels, form = [found.row_labels, found.column_labels], "RU"
    if found.is_long:
        form = "pair"
    elif not stated.ru and has_ue_rows(found, ru_names, ue_names):
        gains, labels, form = gains.T, labels[::-1], "UE"
    counts = []
    for axis, (kind, names) in enumerate({"RU": ru_names, "UE": ue_names}.items()):
        must_match = not (guessed[axis] or is_array)
        match = match_labels(
            path, labels[axis], names, kind, is_long=found.is_long, must_match=must_match
        )
        if match.places is not None:  # the place -1 gets the padding
            gains = np.insert(gains, gains.shape[axis], -np.inf, axis).take(match.places, axis)
        counts.append(f"{plural(gains.shape[axis], kind)} by {match.by}")
        warnings += match.warnings

    notes = [" and ".join(counts), f"a row for each {form}", unit_note]
    if unlinked := np.count_nonzero(np.isinf(gains)):
        notes.append(f"{unlinked} of {gains.size} pairs have no link")
    if found.left_out:
        notes.append(f"left out: {', '.join(found.left_out)}")
    return Gains(np.ascontiguousarray(gains), notes, warnings)


def _from_array(path: Path, name: str | None, stated: Stated) -> tuple[Table, GainTable]:
    """`value` may name the variable and `ru` and `ue` its dimensions. Numbers mean a long table."""
    from cfmimo.io.readers import array_files, arrays

    has_value_column = str(stated.value).isdecimal()
    array = array_files.ArrayFile(path).choose(name if has_value_column else stated.value or name)
    if arrays.is_complex(array) or array.ndim != 2:
        raise arrays.array_error(
            array,
            "is not a real L x K matrix. Save one setup's gains in dB, with a row for each RU.",
        )
    # The name of an .npy file's array is the file's own, which decides nothing.
    captions = [
        "" if path.suffix.lower() == ".npy" else str(array.name),
        f"({arrays.units_of(array)})",
    ]
    if has_value_column or str(stated.ru).isdecimal():
        table = cells_table(path, arrays.load(array, float, MAX_CELLS).tolist(), _DECIBELS)
        return table, gain_table(table, set(), stated)._replace(captions=captions)
    values, dims = arrays.load(array, float, MAX_PAIRS), arrays.axis_names(array)
    labels = [
        [Label(text, f"{path}, {dim}") for text in texts or ()]
        for dim, texts in zip(dims, arrays.axis_labels(array), strict=True)
    ]
    if stated.ru and dims != [stated.ru, stated.ue]:
        if dims != [stated.ue, stated.ru]:
            raise arrays.array_error(
                array,
                f"has the dimensions {array.dims}. State ru and ue only as NetCDF's dimensions, "
                "or as column numbers of a list of pairs.",
            )
        values, labels = values.T, labels[::-1]
    description = ", ".join(array.attrs.get(key, "") for key in ("long_name", "description"))
    found = GainTable(
        values,
        row_labels=labels[0],
        column_labels=labels[1],
        corner=dims[0],
        columns_heading=dims[1],
        captions=captions,
        remote_captions=[[description]],
    )
    return cells_table(path, [], _DECIBELS), found


def _in_db(
    table: Table,
    found: GainTable,
    stated: Stated,
    transmit_dbm: float | None,
    noise_dbm: float | None,
) -> tuple[FloatArray, str, list[str]]:
    """β with -inf for no link, a note on what the values were, and warnings."""
    kind = stated.kind or "gain"
    if kind == "path_loss" and (transmit_dbm, noise_dbm) != (None, None):
        raise InputError(
            f"{stated.key}.kind = path_loss: a loss includes no power. "
            "Leave out propagation.gains_transmit_dbm and propagation.gains_noise_dbm."
        )
    is_received = transmit_dbm is not None and noise_dbm is None
    unit, warnings = _checked_unit(table, found, stated, is_received, noise_dbm is not None)
    offset_db, note = 0.0, _KIND_NOTES[kind]
    if is_received:
        usual_unit = "mW" if kind == "linear" else "dBm"
        note = f"power in {unit if unit in _WATTS else usual_unit}"
    if noise_dbm is not None:
        offset_db += noise_dbm
        note += f" over {noise_dbm:g} dBm of noise"
    if transmit_dbm is not None:
        offset_db += (30 if unit in _WATTS else 0) - transmit_dbm
        note += f" received from {transmit_dbm:g} dBm"

    with np.errstate(all="ignore"):
        gains = found.values
        if kind != "gain":
            gains = -gains if kind == "path_loss" else 10 * np.log10(gains)
        # Rounding gives the digits that the user would have typed for the sum.
        gains = np.round(gains + offset_db, 10) if offset_db else gains
    # NaN for a code that is no number. In a table, such cells are -inf already.
    code = readings(stated.missing or "-inf", _DECIBELS).get(".", np.nan)
    # Single precision does not hold a code such as -999.9 exactly.
    is_coded = np.isclose(found.values, code, rtol=1e-7, atol=0, equal_nan=True)
    gains = np.where(is_coded | np.isneginf(found.values), -np.inf, gains)
    if len(wrong := np.argwhere(~(gains < 0))):
        raise _not_a_gain(table, found, wrong[0], stated)
    return gains, note, warnings


def _checked_unit(
    table: Table, found: GainTable, stated: Stated, is_received: bool, has_noise: bool
) -> tuple[str, list[str]]:
    """The unit that stands with the values, or else the only one that the nearest captions name.

    The flags say whether the config takes the values for received powers, or for over the noise.
    """
    is_linear = stated.kind == "linear"
    units = power_units([*found.captions, *table.unit_marks(found.cells)], is_linear)
    if len(units) > 1:
        raise InputError(f"{table.path}: mixes dB, dBm or dBW. Give all values in one unit.")
    stands_with_values = bool(units)
    for captions in found.remote_captions:
        units = units or power_units(map(without_amounts, captions), is_linear)
    unit = units.pop() if len(units) == 1 else ""

    if unit not in ("", "dB") and not is_received:
        cause = (
            f"is in {'watts' if is_linear else unit}, which is received power and no gain. Set "
            "propagation.gains_transmit_dbm to the power that was sent, without gains_noise_dbm."
        )
        if stated.kind in ("gain", "path_loss"):
            return "dB", [f"it is read as stated, but {cause}"] if stands_with_values else []
        if not stands_with_values:
            cause += f" If the values are gains, write {stated.mapping(kind='gain')}."
        raise InputError(f"{table.path}: {cause}")
    if not has_noise and _OVER_NOISE.search(words(" ; ".join(set(found.captions)))):
        raise InputError(
            f"{table.path}: holds gains over noise. "
            "Set propagation.gains_noise_dbm to the noise power that they are divided by, "
            "and for an SNR propagation.gains_transmit_dbm as well."
        )
    warnings = []
    if is_linear and is_received and unit not in ("mW", *_WATTS):
        warnings.append(
            "the powers have no unit, and are taken as mW. In watts, every gain would be 30 dB "
            "higher. Name the unit in the heading or variable, as in `power_mw` or `power_watt`."
        )
    elif unit in _WATTS and not stands_with_values:
        warnings.append(
            f"the unit {unit} comes only from a title or comment, and adds 30 dB. Put the right "
            "one in the values' heading, as in `power_dbm` or `power_watt`."
        )
    elif not (stated.kind or unit) and np.ma.masked_invalid(found.values).min() >= 0:
        warnings.append(
            "no value is negative, so they may be linear, but they are taken as dB. "
            f"Write {stated.mapping(kind='linear')}, or `kind: gain` for dB."
        )
    return unit, warnings


def _not_a_gain(table: Table, found: GainTable, index: np.ndarray, stated: Stated) -> InputError:
    value = found.values[*index]
    wanted = {"path_loss": "a positive loss in dB", "linear": "a linear gain from 0 to below 1"}
    cause = (
        f"is not {wanted.get(stated.kind or '', 'a negative gain in dB')}. {HOW_TO_STATE} "
        "For gains over noise, set propagation.gains_noise_dbm, and state `kind: linear` as well "
        "unless they are in dB."
    )
    for row, column in found.cells:
        if value in readings(row.cell(column), table.quantity).values():
            cause += (
                f" The table starts with {listed(likely_header(table))}. "
                "If numbers label its rows, write ru in the table's corner."
            )
            return table.error(row, f"{quoted(row.cell(column))} {cause}", column)
    return InputError(f"{table.path}, row {index[0] + 1}, column {index[1] + 1}: {value:g} {cause}")
