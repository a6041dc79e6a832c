"""Finding the sites in a MATLAB, NumPy, NetCDF or HDF5 file."""

from pathlib import Path

import numpy as np
from xarray import DataArray

from cfmimo.errors import InputError
from cfmimo.io.readers import arrays
from cfmimo.io.readers.array_files import ArrayFile
from cfmimo.io.readers.headings import length_units
from cfmimo.io.readers.site_positions import (
    UNIT_NOTES,
    Sites,
    in_metres,
    only_unit,
    usual_height_unit,
)
from cfmimo.io.readers.stated import Stated
from cfmimo.model.arrays import FloatArray

MAX_VALUES = 3 * 10**6
_COLUMNS = ("x", "y", "height", "name")


def sites_in_array(path: Path, name: str | None, stated: Stated) -> Sites:
    """Stated columns are numbers in one array, or else the names of vectors."""
    contents = ArrayFile(path)
    keys = [key for key in _COLUMNS if getattr(stated, key)]
    if stated.x and not stated.x.isdecimal():
        vectors = {key: contents.choose(getattr(stated, key)) for key in keys}
        columns = {key: _vector(array, vectors["x"].size) for key, array in vectors.items()}
        x, y = vectors["x"], vectors["y"]
        axes, labels = (str(x.name), str(y.name)), arrays.axis_labels(x)[0] if x.ndim == 1 else None
        unit = stated.unit or _unit(path, x, y)
        height_unit = _unit(path, vectors["height"]) if stated.height else None
        notes = [f"{x.name} and {y.name} {UNIT_NOTES[unit]}"]
        notes += [f"{key}s from {vectors[key].name}" for key in keys[2:]]
    else:
        array = contents.choose(name)
        rows, form, labels = _site_rows(array, stated)
        places = {"x": 0, "y": 1} | {key: stated.numbered(key, rows.shape[1]) for key in keys}
        if rows.shape[1] == 3 and stated.x is None and stated.height is None:
            places["height"] = 2
        columns = {key: rows[:, place] for key, place in places.items()}
        own_unit = _unit(path, array)
        if own_unit == "deg" and not (stated.x or stated.unit):
            raise arrays.array_error(
                array,
                "is in degrees. State which column is the longitude x and which the latitude y, "
                f"as in {stated.mapping(x=1, y=2, unit='deg')}.",
            )
        axes, unit = ("x", "y"), stated.unit or own_unit
        height_unit = own_unit if own_unit in ("km", "ft") else None
        notes = [f"{array.name} as {form}, {UNIT_NOTES[unit]}"]
        if "height" in places:
            notes.append(f"heights from coordinate {places['height'] + 1}")
        notes.append("with names" if stated.name or labels else "no names")

    positions = in_metres(np.column_stack([columns["x"], columns["y"]]), unit)
    heights = columns.get("height")
    names = tuple(f"{number:.15g}" for number in columns.get("name", ()))
    if len(set(names)) < len(names):
        raise InputError(f"{path}: two sites have the same name. Give each site its own.")
    return Sites(
        stated,
        positions,
        unit,
        None if heights is None else in_metres(heights, height_unit or usual_height_unit(unit)),
        axes,
        [f"site {n + 1}" for n in range(len(positions))],
        notes,
        warnings=[],
        names=names or None,
        names_are_guessed=not names,
        labels=labels if stated.name is None else None,
    )


def _vector(array: DataArray, length: int) -> FloatArray:
    if arrays.is_complex(array) or not array.size == length == max(array.shape, default=1):
        raise arrays.array_error(array, "must be a real vector, of one length with the others.")
    return arrays.load(array, float, MAX_VALUES).ravel()


def _site_rows(array: DataArray, stated: Stated) -> tuple[FloatArray, str, tuple[str, ...] | None]:
    """The array with a row for each site, the form that it had, and the sites' labels."""
    shape, labels = arrays.joined_shape(array), arrays.axis_labels(array)
    if arrays.is_complex(array):
        if np.prod(shape) == max(shape, default=1):
            sites = arrays.load(arrays.arranged(array, ["..."]), complex, MAX_VALUES).ravel()
            found = next((axis for axis in labels if axis and len(axis) == len(sites)), None)
            return np.column_stack([sites.real, sites.imag]), "x + jy", found
    elif array.ndim == 2:
        if shape[1] in (2, 3) or stated.x:
            return arrays.load(array, float, MAX_VALUES), "a row for each site", labels[0]
        if shape[0] in (2, 3):
            return arrays.load(array, float, MAX_VALUES).T, "a column for each site", labels[1]
    raise arrays.array_error(
        array,
        "is no list of sites. Save a complex vector x + jy, or n x 2 or n x 3 real numbers, "
        f"or number the columns, as in {stated.mapping(x=1, y=2)}.",
    )


def _unit(path: Path, *measured: DataArray) -> str | None:
    """The unit in the attributes, or else at the end of the variables' names."""
    found = length_units(map(arrays.units_of, measured))
    # The name of an .npy file's array is the file's own, which decides nothing.
    if not found and path.suffix.lower() != ".npy":
        found = length_units(str(array.name) for array in measured) - {"m"}
    for array in measured:
        if not found and (units := arrays.units_of(array)).strip("1- "):
            raise arrays.array_error(
                array, f"has the units {units[:40]!r}. Give m, km, ft or degrees."
            )
    return only_unit(path, found)
