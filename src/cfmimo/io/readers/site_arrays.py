"""Finding the sites in a MATLAB, NumPy, NetCDF or HDF5 file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import choose_entry, list_entries, load_values
from cfmimo.io.readers.entries import Entry, listing
from cfmimo.io.readers.site_columns import UNIT_NOTES, SiteColumns, usual_height_unit
from cfmimo.io.readers.stated import Stated
from cfmimo.io.readers.units import length_units
from cfmimo.model.arrays import FloatArray

MAX_SITES = 10**6


def sites_in_array(path: Path, name: str | None, stated: Stated) -> SiteColumns:
    """Stated columns are numbers in one array, or else the names of vectors."""
    entries = list_entries(path)
    if stated.get("x") and not stated.get("x").isdecimal():
        return _from_vectors(path, entries, stated)
    entry = choose_entry(path, entries, name)
    values, form, labels = _site_rows(path, entry, stated)
    width = values.shape[1]
    x, y = (stated.numbered(axis, width) for axis in "xy") if stated.get("x") else (0, 1)
    height = stated.numbered("height", width) if stated.get("height") else None
    if stated.get("height") is None and width == 3 and 2 not in (x, y):
        height = None if stated.get("x") else 2
    names = None
    if stated.get("name"):
        names = _names(path, values[:, stated.numbered("name", width)])

    own_unit = _unit(path, entry)
    if own_unit == "deg" and not (stated.get("x") or stated.get("unit")):
        raise InputError(
            f"{path}: {entry.name} is in degrees. State which column is the longitude x and "
            f"which the latitude y, as in {stated.mapping(x=1, y=2, unit='deg')}."
        )
    unit = stated.get("unit") or own_unit
    notes = [f"{entry.name} as {form}, {UNIT_NOTES[unit]}"]
    notes += [] if height is None else [f"heights from coordinate {height + 1}"]
    first = values[:, 0]
    return SiteColumns(
        values[:, [x, y]],
        unit,
        None if height is None else values[:, height],
        own_unit if own_unit in ("km", "ft") else usual_height_unit(unit),
        ("x", "y"),
        (str(x + 1), str(y + 1)),
        [f"site {number + 1}" for number in range(len(values))],
        [*notes, "with names" if names or labels else "no names"],
        names=names,
        names_are_guessed=names is None,
        labels=None if stated.get("name") is False else labels,
        may_be_numbered=height == 2 and len(set(first)) == len(first) and not (first % 1).any(),
    )


def _load(path: Path, entry: Entry) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = load_values(path, entry, 3 * MAX_SITES)
        return values.astype(np.complex128 if entry.is_complex else np.float64)


def _site_rows(
    path: Path, entry: Entry, stated: Stated
) -> tuple[FloatArray, str, tuple[str, ...] | None]:
    """The array with a row for each site, the form that it had, and the sites' labels."""
    values = _load(path, entry)
    if entry.is_complex and values.size == max(values.shape, default=1):
        labels = next((axis for axis in entry.labels if axis and len(axis) == values.size), None)
        return np.column_stack([values.real.ravel(), values.imag.ravel()]), "x + jy", labels
    if not entry.is_complex and values.ndim == 2:
        row_labels, column_labels = entry.labels or (None, None)
        is_wide = values.shape[1] not in (2, 3)
        if is_wide and len(values) in (2, 3) and not stated.get("x"):
            return values.T, "a column for each site", column_labels
        if not is_wide or stated.get("x"):
            return values, "a row for each site", row_labels
    raise InputError(
        f"{path}: {listing([entry])} is no list of sites. Save a complex vector x + jy, or "
        f"n x 2 or n x 3 real numbers, or number the columns, as in {stated.mapping(x=1, y=2)}."
    )


def _from_vectors(path: Path, entries: Sequence[Entry], stated: Stated) -> SiteColumns:
    keys = [key for key in ("x", "y", "height", "name") if stated.get(key)]
    chosen = {key: choose_entry(path, entries, stated.get(key)) for key in keys}
    loaded = {key: np.atleast_1d(_load(path, entry).squeeze()) for key, entry in chosen.items()}
    count = len(loaded["x"])
    if any(values.shape != (count,) or np.iscomplexobj(values) for values in loaded.values()):
        raise InputError(
            f"{path}: {listing(list(chosen.values()))} must be real vectors of one length."
        )
    x, y = chosen["x"], chosen["y"]
    unit = stated.get("unit") or _unit(path, x, y)
    height_unit = _unit(path, chosen["height"]) if "height" in chosen else None
    notes = [f"{x.name} and {y.name} {UNIT_NOTES[unit]}"]
    notes += [f"{key}s from {chosen[key].name}" for key in keys[2:]]
    return SiteColumns(
        np.column_stack([loaded["x"], loaded["y"]]),
        unit,
        loaded.get("height"),
        height_unit or usual_height_unit(unit),
        (x.name, y.name),
        (x.name, y.name),
        [f"site {number + 1}" for number in range(count)],
        notes,
        names=_names(path, loaded["name"]) if "name" in loaded else None,
        names_are_guessed="name" not in loaded,
        labels=x.labels[0] if len(x.labels) == 1 and stated.get("name") is None else None,
    )


def _unit(path: Path, *entries: Entry) -> str | None:
    """The unit in the attributes, or else at the end of the variables' names."""
    found = length_units(entry.units for entry in entries)
    # The name of an .npy file's array is the file's own, which decides nothing.
    if not found and path.suffix.lower() != ".npy":
        found = length_units(entry.name for entry in entries) - {"m"}
    if len(found) > 1:
        raise InputError(f"{path}: mixes {' and '.join(sorted(found))}. Give one unit.")
    if not found and (other := next((e for e in entries if e.units.strip("1- ")), None)):
        raise InputError(
            f"{path}: {other.name} has the units {other.units[:40]!r}. Give m, km, ft or degrees."
        )
    return found.pop() if found else None


def _names(path: Path, numbers: FloatArray) -> tuple[str, ...]:
    names = tuple(f"{number:.15g}" for number in numbers)
    if len(set(names)) < len(names):
        raise InputError(f"{path}: two sites have the same name. Give each site its own.")
    return names
