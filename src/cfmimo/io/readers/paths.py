"""Reading a user's ray-traced or measured paths."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import list_entries, load_values
from cfmimo.io.readers.entries import Entry, listing, shape_text
from cfmimo.io.readers.opening import split_variable
from cfmimo.io.readers.units import length_units, power_units
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.network.area import MAX_SPAN_M, looks_like_degrees

MAX_PATH_VALUES = 2**24
_PER_PATH = ("ru", "position", "path")
_AXES = {
    "power": _PER_PATH,
    "azimuth": _PER_PATH,
    "zenith": _PER_PATH,
    "ru_xyz": ("ru", "3"),
    "ue_xyz": ("position", "3"),
}
_ROUNDING = 1e-4


def read_paths(file: str | Path) -> dict[str, FloatArray]:
    """`power`, `azimuth` and `zenith` as (ru, position, path), and `ru_xyz` and `ue_xyz`."""
    return read_paths_with_notes(file)[0]


def read_paths_with_notes(file: str | Path) -> tuple[dict[str, FloatArray], list[str]]:
    """Also what the user should know about how the file was read."""
    path, group = split_variable(file)
    entries = list_entries(path)
    chosen = _choose(path, entries, group)
    paths = {name: _load(path, name, entry) for name, entry in chosen.items()}
    _check_shapes(path, paths)
    paths.setdefault("zenith", np.full_like(paths["power"], np.pi / 2))
    is_path = paths["power"] != 0
    # Tools pad angles with NaN or -1, and no number depends on them.
    paths["azimuth"] = np.where(is_path, paths["azimuth"], 0)
    paths["zenith"] = np.where(is_path, paths["zenith"], np.pi / 2)
    _check_values(path, paths, first_index=int(chosen["power"].from_matlab))
    _check_positions(path, np.concatenate([paths["ru_xyz"], paths["ue_xyz"]]))

    rus, positions, _ = is_path.shape
    linked = is_path.any(axis=2)
    notes = [
        f"{rus} RUs and {positions} UE positions, with paths for {linked.mean():.0%} of the pairs",
        "linear gains, radians and metres",
    ]
    if "zenith" not in chosen:
        notes.append("no zenith, so all paths are horizontal")
    if unused := [entry.name for entry in entries if entry not in chosen.values()]:
        notes.append(f"left out: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}")
    return {name: paths[name] for name in _AXES}, notes


def _choose(path: Path, entries: Sequence[Entry], group: str | None) -> dict[str, Entry]:
    """The variables by name in any case, at the top of the file or in one struct or group."""
    by_name = {entry.name.lower(): entry for entry in entries}
    prefixes = [name[: -len("power")] for name in by_name if f".{name}".endswith(".power")]
    if group is not None:
        prefixes = [f"{group.strip('/').replace('/', '.').lower()}."]
    elif len(prefixes) > 1 and "" not in prefixes:
        raise InputError(
            f"{path}: holds several sets of paths. Name one, as in {path}:{prefixes[0][:-1]}."
        )
    prefix = min(prefixes, default="")
    for name in _AXES:
        if name != "zenith" and prefix + name not in by_name:
            raise InputError(
                f"{path}: has no variable {prefix}{name}; it holds {listing(entries)}. "
                "A path file needs power, azimuth, ru_xyz and ue_xyz."
            )
    return {name: by_name[prefix + name] for name in _AXES if prefix + name in by_name}


def _load(path: Path, name: str, entry: Entry) -> FloatArray:
    axes = _AXES[name]
    if entry.load is None or entry.is_complex or 0 in entry.shape:
        fix = "Give abs(a)**2 of each amplitude a." if entry.is_complex and name == "power" else ""
        raise InputError(
            f"{path}: {listing([entry])} is not an array of real numbers. {fix}".strip()
        )
    if unit_fix := _unit_fix(name, entry.units):
        raise InputError(f"{path}: {name} has the units {entry.units[:40]!r}. {unit_fix}")
    with np.errstate(all="ignore"):
        values = load_values(path, entry, MAX_PATH_VALUES).astype(np.float64) + 0.0
    dims = [dim.lower().removesuffix("s").replace("ue", "position") for dim in entry.dims or ()]
    dims = [dim if dim in _PER_PATH else "3" for dim in dims]
    if sorted(dims) == sorted(axes):
        values = values.transpose([dims.index(axis) for axis in axes])
    if entry.from_matlab and values.ndim == len(axes) - 1 == 2:
        values = values[..., None]  # MATLAB drops a last axis of length 1
    if values.ndim != len(axes):
        raise InputError(
            f"{path}: {name} has the shape ({shape_text(values.shape)}), "
            f"but needs the {len(axes)} axes ({', '.join(axes)})."
        )
    return np.ascontiguousarray(values)


def _unit_fix(name: str, units: str) -> str | None:
    """What to do if a variable's `units` attribute contradicts the format."""
    if name == "power":
        found = power_units([f"({units})"], is_linear=True)
        if found - {"dB"} and "/" not in units:  # mW/mW is a gain
            return (
                "That is received power. Give the linear gain: divide by the power that was sent."
            )
        return "Convert it to a linear gain." if found == {"dB"} else None
    if name in ("azimuth", "zenith"):
        return "Convert it to radians." if "deg" in length_units([units]) else None
    is_metres = length_units([units]) == {"m"} or not units.strip("1- ")
    return None if is_metres else "Convert it to metres."


def _check_shapes(path: Path, paths: dict[str, FloatArray]) -> None:
    lengths = dict(zip(_PER_PATH, paths["power"].shape, strict=True)) | {"3": 3}
    for name, values in paths.items():
        wanted = tuple(lengths[axis] for axis in _AXES[name])
        if values.shape == (wanted[0], 2):
            raise InputError(f"{path}: {name} has only x and y. Add the heights as a third column.")
        if values.shape != wanted:
            raise InputError(
                f"{path}: {name} is {shape_text(values.shape)}, but must be {shape_text(wanted)} "
                f"({', '.join(_AXES[name])}), since power is {shape_text(paths['power'].shape)} "
                "(ru, position, path). Check the order of the axes."
            )


def _check_values(path: Path, paths: dict[str, FloatArray], first_index: int) -> None:
    def refuse(name: str, is_wrong: BoolArray, cause: str) -> None:
        if is_wrong.any():
            index = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
            place = ", ".join(str(n + first_index) for n in index)
            place = f"({place})" if first_index else f"[{place}]"
            raise InputError(f"{path}: {name}{place} is {paths[name][index]:.6g}{cause}")

    power, azimuth, zenith = paths["power"], paths["azimuth"], paths["zenith"]
    refuse("power", power < 0, ", so it seems to be in dB. Give linear gains, 10**(dB/10).")
    refuse("power", np.isnan(power), ". Replace NaN: a path that is not there has power 0.")
    for name, values in paths.items():
        refuse(name, ~np.isfinite(values), ". Replace NaN and infinity with numbers.")
    refuse("power", power > 1, ", but a gain is at most 1. For a loss in dB give 10**(-dB/10).")
    in_degrees = ", so it seems to be in degrees. Give radians."
    refuse("azimuth", np.abs(azimuth) > 2 * np.pi + _ROUNDING, in_degrees)
    refuse("zenith", np.abs(zenith) > np.pi + _ROUNDING, in_degrees)
    refuse("zenith", zenith < -_ROUNDING, ", so it seems to be an elevation. Give π/2 minus it.")
    if not power.any():
        raise InputError(f"{path}: power is 0 everywhere, so there is no path at all.")


def _check_positions(path: Path, xyz: FloatArray) -> None:
    if looks_like_degrees(xyz[:, :2]):
        raise InputError(f"{path}: ru_xyz and ue_xyz seem to be in degrees. Give metres.")
    if np.abs(xyz).max() > 1e9 or np.ptp(xyz, axis=0).max() > MAX_SPAN_M:
        raise InputError(
            f"{path}: ru_xyz and ue_xyz spread over more than {MAX_SPAN_M / 1000:g} km. "
            "Give both in metres from the same origin."
        )
