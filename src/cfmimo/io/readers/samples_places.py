"""Where the RUs and UE positions of a sample file are: `ru_xyz` and `ue_xyz`."""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.array_files import load_values
from cfmimo.io.readers.entries import Entry, listing, shape_text
from cfmimo.io.readers.samples_array import AXES, ChannelArray, axis_role
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.area import MAX_SPAN_M

_METRES = ("", "m", "metre", "metres", "meter", "meters")


def read_places(array: ChannelArray, entry: Entry, role: str) -> FloatArray:
    """Coordinates in metres, with one row for each entry of the channel's axis `role`."""
    path, name = array.path, entry.name
    if entry.load is None or entry.is_complex or 0 in entry.shape:
        raise InputError(f"{path}: {listing([entry])} is not an array of real numbers.")
    if entry.units.strip().lower() not in _METRES:
        raise InputError(f"{path}: {name} has the units {entry.units!r}. Convert it to metres.")
    is_transposed = [axis_role(dim) for dim in entry.dims or ()] == [None, role]
    _check_shape(array, name, entry.shape[::-1] if is_transposed else entry.shape, role)
    with np.errstate(over="ignore"):
        xyz = load_values(path, entry).astype(np.float64) + 0.0
    if not np.isfinite(xyz).all():
        raise InputError(f"{path}: {name} holds NaN or infinity. Give every place, in metres.")
    return np.ascontiguousarray(xyz.T if is_transposed else xyz)


def check_span(array: ChannelArray, ru_xyz: FloatArray, ue_xyz: FloatArray) -> None:
    xyz = np.concatenate([ru_xyz, ue_xyz])
    if np.abs(xyz).max() > 1e9 or np.ptp(xyz, axis=0).max() > MAX_SPAN_M:
        raise InputError(
            f"{array.path}: ru_xyz and ue_xyz spread over more than {MAX_SPAN_M / 1000:g} km. "
            "Give both in metres from the same origin."
        )


def _check_shape(array: ChannelArray, name: str, shape: tuple[int, ...], role: str) -> None:
    count = array.shape[AXES.index(role)]
    if shape == (count, 3):
        return
    channel = f"{array.entry.name} is {shape_text(array.shape)} ({', '.join(AXES)})"
    if shape == (count, 2):
        cause = "has only x and y. Add the heights as a third column"
    elif shape == (3, count):
        cause = f"is 3 x {count}, but must be {count} x 3. Transpose it"
    elif len(shape) == 2 and shape[1] == 3 and shape[0] in array.shape:
        cause = (
            f"has {shape[0]} rows, but {channel}, so its axes seem to be in another order. "
            f"Make the one of length {shape[0]} the {role} axis"
        )
    else:
        cause = f"is {shape_text(shape)}, but must be {count} x 3, since {channel}"
    raise InputError(f"{array.path}: {name} {cause}.")
