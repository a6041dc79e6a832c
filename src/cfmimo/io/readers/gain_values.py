"""Turning the values of a gain file into β in dB."""

import re
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.delimited import Table, quoted
from cfmimo.io.readers.gain_tables import GainTable
from cfmimo.io.readers.numerals import readings
from cfmimo.io.readers.stated import Stated
from cfmimo.io.readers.units import power_units, without_amounts, words
from cfmimo.model.arrays import BoolArray, FloatArray

_OVER_NOISE = re.compile(r"over[ _-]?noise|(?<![a-z])snr(?![a-z])")
_KIND_NOTES = {"gain": "gains in dB", "path_loss": "path losses in dB", "linear": "linear gains"}


class Powers(NamedTuple):
    """The transmit power that the file's values include, and the noise that they are over."""

    transmit_dbm: float | None
    noise_dbm: float | None


def in_db(
    table: Table, found: GainTable, stated: Stated, powers: Powers
) -> tuple[FloatArray, str, list[str]]:
    """β with -inf for no link, a note on what the values were, and warnings."""
    kind, (transmit_dbm, noise_dbm) = stated.get("kind") or "gain", powers
    if kind == "path_loss" and powers != (None, None):
        raise InputError(
            f"{stated.key}.kind = path_loss: a loss includes no power. "
            "Leave out propagation.gains_transmit_dbm and propagation.gains_noise_dbm."
        )
    unit, warnings = _checked_unit(table, found, stated, powers)
    offset_db, note = 0.0, _KIND_NOTES[kind]
    if transmit_dbm is not None:
        offset_db += 30 * (unit == "dBW") - transmit_dbm
        in_db_note, linear_note = ("dBW", "W") if unit == "dBW" else ("dBm", "mW")
        shown = linear_note if kind == "linear" else in_db_note
        note = f"power in {shown} received from {transmit_dbm:g} dBm"
    if noise_dbm is not None:
        offset_db += noise_dbm
        note = "gains" if transmit_dbm is None else "power"
        note += f"{' in dB' * (kind != 'linear')} over {noise_dbm:g} dBm of noise"
        note += "" if transmit_dbm is None else f", received from {transmit_dbm:g} dBm"

    with np.errstate(all="ignore"):
        gains = found.values
        if kind != "gain":
            gains = -gains if kind == "path_loss" else 10 * np.log10(gains)
        # Rounding gives the digits that the user would have typed for the sum.
        gains = np.round(gains + offset_db, 10) if offset_db else gains
    gains = np.where(_has_no_link(found.values, stated.get("missing")), -np.inf, gains)
    if (is_wrong := ~(gains < 0)).any():
        raise _not_a_gain(table, found, is_wrong, stated, offset_db)
    return gains, note, warnings


def _has_no_link(values: FloatArray, code: str | None) -> BoolArray:
    try:
        number = -np.inf if code is None else float(code)
    except ValueError:  # the table has put -inf for a code of text
        number = np.nan
    # Single precision does not hold a code such as -999.9 exactly.
    return np.isneginf(values) | np.isclose(values, number, rtol=1e-7, atol=0, equal_nan=True)


def _checked_unit(
    table: Table, found: GainTable, stated: Stated, powers: Powers
) -> tuple[str, list[str]]:
    """The unit that stands with the values, or else the only one that the nearest captions name."""
    is_linear = stated.get("kind") == "linear"
    units = power_units([*found.captions, *table.unit_marks(found.cells)], is_linear)
    if len(units) > 1:
        raise InputError(f"{table.path}: mixes dB, dBm or dBW. Give all values in one unit.")
    stands_with_values = bool(units)
    for captions in found.remote_captions:
        units = units or power_units(map(without_amounts, captions), is_linear)
    unit = units.pop() if len(units) == 1 else "dB"

    if unit != "dB" and (powers.transmit_dbm is None or powers.noise_dbm is not None):
        shown = "watts" if is_linear else unit
        cause = (
            f"is in {shown}, which is received power and no gain. "
            "Set propagation.gains_transmit_dbm to the power that was sent"
            f"{'' if powers.noise_dbm is None else ', and leave out propagation.gains_noise_dbm'}."
        )
        if stated.get("kind") in ("gain", "path_loss"):
            return "dB", [f"it is read as stated, but {cause}"] * stands_with_values
        if not stands_with_values:
            cause += f" If the values are gains, write {stated.mapping(kind='gain')}."
        raise InputError(f"{table.path}: {cause}")
    is_over_noise = any(_OVER_NOISE.search(words(caption)) for caption in set(found.captions))
    if powers.noise_dbm is None and is_over_noise:
        raise InputError(
            f"{table.path}: holds gains over noise. "
            "Set propagation.gains_noise_dbm to the noise power that they are divided by, "
            "and for an SNR propagation.gains_transmit_dbm as well."
        )
    return unit, []


def _not_a_gain(
    table: Table, found: GainTable, is_wrong: BoolArray, stated: Stated, offset_db: float
) -> InputError:
    value = found.values[is_wrong][0]
    wanted = {"path_loss": "a positive loss in dB", "linear": "a linear gain from 0 to below 1"}
    cause = f"is not {wanted.get(stated.get('kind'), 'a negative gain in dB')}."
    fix = _likely_fix(found, is_wrong, stated, offset_db)
    for row, column in found.cells:
        if value in readings(row.cell(column), table.quantity).values():
            may_be_label = (row, column) == found.cells[0] and not found.corner
            if may_be_label and row.cell(column).isdecimal() and not found.is_long:
                fix += " If they are labels, write ru in the table's corner."
            return table.error(row, f"{quoted(row.cell(column))} {cause} {fix}", column)
    row_number, column_number = np.argwhere(is_wrong)[0] + 1
    place = f"{table.path}, row {row_number}, column {column_number}"
    return InputError(f"{place}: {'is NaN.' if np.isnan(value) else f'{value:g} {cause}'} {fix}")


def _likely_fix(found: GainTable, is_wrong: BoolArray, stated: Stated, offset_db: float) -> str:
    wrong = np.unique(found.values[is_wrong])
    finite = found.values[np.isfinite(found.values)]
    over_noise = "gains over noise in dB, set propagation.gains_noise_dbm."
    is_code = len(wrong) == 1 and not is_wrong.all() and not wrong[0] % 1 > 0
    if found.likelier_column:
        mapping = stated.mapping(**found.likelier_column)
        return f"If this is the wrong column, write {mapping}. If these are {over_noise}"
    if is_code:
        mapping = stated.mapping(missing=f"{wrong[0]:.12g}")
        return f"If it means no link, write {mapping}, or put -inf for no link."
    if offset_db:
        return "Check the powers in propagation.gains_*_dbm."
    if stated.get("kind"):
        return f"Check {stated.key}.kind."
    if finite.size and finite.min() >= 0 and finite.max() < 1:
        return f"If these are linear gains, write {stated.mapping(kind='linear')}."
    if found.values[is_wrong][0] > 40:
        mapping = stated.mapping(kind="path_loss")
        return f"If these are path losses, write {mapping}. If they are {over_noise}"
    return f"If these are {over_noise}"
