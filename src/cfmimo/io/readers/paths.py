"""Reading a user's ray-traced or measured paths, and the places that they lead between."""

from pathlib import Path
from typing import Any

import numpy as np
from xarray import DataArray

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import ArrayFile
from cfmimo.io.readers.arrays import (
    arranged,
    array_error,
    axis_names,
    described,
    is_complex,
    load,
    refuse_values,
    units_of,
)
from cfmimo.io.readers.headings import length_units, power_units, shortened
from cfmimo.io.readers.opening import split_variable
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.geometry import MAX_SPAN_M, looks_like_degrees

MAX_PATH_VALUES = 2**24
_AXES = ("ru", "position", "path")
_ROUNDING = 1e-4


def read_paths(file: str | Path) -> tuple[dict[str, FloatArray], list[str]]:
    """`power`, `azimuth` and `zenith` as (ru, position, path), `ru_xyz` and `ue_xyz`, and notes."""
    path, group = split_variable(file)
    contents = ArrayFile(path)
    stored_power = contents.called("power", group)
    arrays = contents.beside(stored_power) | {"power": stored_power}
    for name in ("azimuth", "ru_xyz", "ue_xyz"):
        if name not in arrays:
            needs = " A path file needs power, azimuth, ru_xyz and ue_xyz."
            raise contents.lacks(f"variable {name}", needs)

    power = _power(stored_power)
    paths = {
        "power": power.values,
        "azimuth": _angles(arrays["azimuth"], power, 2 * np.pi, padding=0),
        "zenith": np.full(power.shape, np.pi / 2),
    }
    rus, positions, _ = power.shape
    linked = power.values.any(axis=2)
    notes = [
        f"{rus} RUs and {positions} UE positions, with paths for {linked.mean():.0%} of the pairs",
        "linear gains, radians and metres",
    ]
    if "zenith" in arrays:
        zenith = paths["zenith"] = _angles(arrays["zenith"], power, np.pi, padding=np.pi / 2)
        fix = "It seems to be an elevation. Give π/2 minus it."
        refuse_values(power.rename(arrays["zenith"].name), zenith, zenith < -_ROUNDING, fix)
    else:
        notes.append("no zenith, so all paths are horizontal")
    paths |= read_places(arrays, power)
    if looks_like_degrees(np.concatenate([paths["ru_xyz"], paths["ue_xyz"]])[:, :2]):
        raise InputError(f"{path}: ru_xyz and ue_xyz seem to be in degrees. Give metres.")
    used = {arrays[name].name for name in paths if name in arrays}
    if unused := [str(array.name) for array in contents.arrays if array.name not in used]:
        notes.append(f"left out: {shortened(unused)}")
    return paths, notes


def read_places(arrays: dict[str, DataArray], links: DataArray, fix: str = "") -> dict[str, Any]:
    """Those of `ru_xyz` and `ue_xyz` that there are, in metres, for links (ru, position, ...)."""
    places = {}
    for name, axis in (("ru_xyz", "ru"), ("ue_xyz", "position")):
        if name in arrays:
            units = units_of(arrays[name])
            if length_units([units]) != {"m"} and units.strip("1- "):
                raise _wrong_units(arrays[name], "Convert it to metres.")
            xyz = _loaded(arrays[name], {axis: links.sizes[axis], "xyz": 3}, links, fix)
            refuse_values(xyz, xyz.values, ~np.isfinite(xyz.values), "Give every place, in metres.")
            places[name] = xyz.values
    if len(places) == 2:
        both = np.concatenate(list(places.values()))
        if np.abs(both).max() > 1e9 or np.ptp(both, axis=0).max() > MAX_SPAN_M:
            raise InputError(
                f"{links.encoding['source']}: ru_xyz and ue_xyz spread over more than "
                f"{MAX_SPAN_M / 1000:g} km. Give both in metres from the same origin."
            )
    return places


def _wrong_units(array: DataArray, fix: str) -> InputError:
    return array_error(array, f"has the units {units_of(array)[:40]!r}. {fix}")


def _loaded(array: DataArray, sizes: dict[Any, int], links: DataArray, fix: str = "") -> DataArray:
    """A real array with the axes that `links` call for."""
    if is_complex(array) or not array.size:
        raise array_error(array, "is not an array of real numbers.")
    array = arranged(array, list(sizes))
    if array.sizes != sizes:
        raise array_error(
            array,
            f"must be {tuple(sizes.values())} for ({', '.join(sizes)}), since {described(links)} "
            f"is taken as ({', '.join(axis_names(links))}). Check the order of the axes of both."
            f"{fix}",
        )
    return array.copy(data=load(array, float, MAX_PATH_VALUES) + 0.0)


def _power(array: DataArray) -> DataArray:
    if is_complex(array):
        raise array_error(array, "is no power. Give abs(a)**2 of each amplitude a.")
    units = units_of(array)
    found = power_units([f"({units})"], is_linear=True)
    if found - {"dB"} and "/" not in units:  # mW/mW is a gain
        raise _wrong_units(array, "That is received power. Divide it by the power that was sent.")
    if found == {"dB"}:
        raise _wrong_units(array, "Convert it to a linear gain.")
    links = arranged(array, _AXES)
    power = _loaded(array, dict(links.sizes), links)
    values = power.values
    refuse_values(power, values, values < 0, "It seems to be in dB. Give 10**(dB/10).")
    refuse_values(power, values, np.isnan(values), "A path that is not there has power 0.")
    refuse_values(
        power, values, values > 1, "A gain is at most 1. For a loss in dB give 10**(-dB/10)."
    )
    if not values.any():
        raise array_error(power, "is 0 everywhere, so there is no path at all.")
    return power


def _angles(array: DataArray, power: DataArray, largest: float, padding: float) -> FloatArray:
    if "deg" in length_units([units_of(array)]):
        raise _wrong_units(array, "Convert it to radians.")
    array = _loaded(array, dict(power.sizes), power)
    # Tools pad angles with NaN or -1, and no number depends on them.
    values = np.where(power.values != 0, array.values, padding)
    refuse_values(array, values, ~np.isfinite(values), "Give every path's angle.")
    is_too_large = np.abs(values) > largest + _ROUNDING
    refuse_values(array, values, is_too_large, "It seems to be in degrees. Give radians.")
    return values
