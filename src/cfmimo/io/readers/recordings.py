"""Reading a user's antenna × slot matrices from a MATLAB, NumPy, NetCDF or HDF5 file."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from xarray import DataArray

from cfmimo.errors import InputError
from cfmimo.io.readers import arrays
from cfmimo.io.readers.array_files import ArrayFile
from cfmimo.io.readers.arrays import PART_AXES, array_error
from cfmimo.model.arrays import ComplexArray

_LONGEST = {"antenna": 1024, "slot": 100_000}
_MATRIX = ("antenna", "slot")
_STACK = ("...", *_MATRIX)
GRID = ("slot", "subcarrier", "antenna")
_OUTPUT_DIMS = {*_MATRIX, "rank", "beam", "complex"}  # that the estimate has already
_MAX_DIM_LENGTH = 60


class Recording(NamedTuple):
    """Snapshots, the variable they came from, and the names of the leading axes of a stack."""

    snapshots: ComplexArray
    variable: str
    stack_dims: tuple[str, ...]
    warnings: list[str]


def read_recording(
    path: Path, variable: str | None = None, axes: str | None = None, order: Sequence[str] = _STACK
) -> Recording:
    """Read the named variable, or the file's only matrix.

    `axes` lists the axes as the user's own tool shows them, such as `antenna,slot,ue`.
    `order` is that of the result, and of an array whose axes have no names.
    """
    contents = ArrayFile(path)
    stored = _only_matrix(contents) if variable is None else contents.choose(variable)
    if axes is None and order == _STACK and stored.ndim > 2:
        _check_convention(stored)
    names = arrays.axis_names(stored) if axes is None else _given_names(stored, axes)
    how_to_state = (
        f" Or list them in the file's order with --axes, as in `--axes {','.join(order[::-1])}`."
    )
    array = arrays.arranged(stored, order, names, how_to_state)
    for axis, limit in _LONGEST.items():
        if array.sizes[axis] > limit:
            raise array_error(
                stored,
                f"has {array.sizes[axis]} {axis}s, and the limit is {limit}. "
                "Give the order of its axes with --axes, or cut it into a stack of matrices.",
            )
    snapshots = arrays.as_complex(arrays.load(array))
    arrays.refuse_values(array, snapshots, ~np.isfinite(snapshots), "Replace such samples.")
    warnings = []
    if snapshots.real.any() and not snapshots.imag.any():
        warnings.append(
            f"{path}: {array.name} is real, but baseband samples are complex. In real ones each "
            "wave has a mirror image, which doubles the rank. Save I + jQ as one complex array, "
            "or name the axis that holds I and Q, as in --axes complex,...,antenna,slot."
        )
    stack = [names[axis] for axis in array.dims if isinstance(axis, int)]
    return Recording(snapshots, str(array.name), _dimension_names(stack), warnings)


def _only_matrix(contents: ArrayFile) -> DataArray:
    """A complex one counts before real ones, and two named as `re` and `im` are make one."""
    matrices = [
        array
        for array in contents.arrays
        if array.size and sum(length > 1 for length in arrays.joined_shape(array)) >= 2
    ]
    complex_ones = list(filter(arrays.is_complex, matrices))
    if len(matrices) == 2 and not complex_ones:
        for real, imag in (matrices, matrices[::-1]):
            if _are_parts(real, imag):
                name, read = f"{real.name} + j {imag.name}", partial(_read_parts, real, imag)
                return arrays.lazy_array(
                    name, real.shape, complex, read, real.dims, **real.encoding
                )
    return contents.only(complex_ones or matrices, "antenna x slot matrix", "--variable ")


def _are_parts(real: DataArray, imag: DataArray) -> bool:
    names = str(real.name).lower(), str(imag.name).lower()
    return (real.dims, real.shape) == (imag.dims, imag.shape) and any(
        names[0].endswith(real_part) and names[1] == names[0].removesuffix(real_part) + imag_part
        for real_part, imag_part in arrays.PART_FIELDS
    )


def _read_parts(real: DataArray, imag: DataArray, index: arrays.Index) -> ComplexArray:
    arrays.check_archive(imag)
    return arrays.joined(real[index].values, imag[index].values)


def _singular(name: str) -> str:
    return arrays.role(name, _MATRIX) or name


def _check_convention(array: DataArray) -> None:
    """Refuse a stack whose format does not settle the order of its axes."""
    if arrays.from_matlab(array):
        raise array_error(
            array,
            "leaves the order of its axes open. Add --axes antenna,slot,... or ...,antenna,slot.",
        )
    ends_in_pair = array.shape[-1] == 2 and not arrays.role(str(array.dims[-1]), _MATRIX)
    if ends_in_pair and not arrays.is_complex(array):
        raise array_error(
            array,
            "has a last axis that may hold I and Q. If so, add --axes ...,antenna,slot,complex; "
            "if it holds 2 slots, add --axes ...,antenna,slot.",
        )


def _given_names(array: DataArray, axes: str) -> list[str]:
    """A name for each stored axis, and for each that MATLAB has dropped."""
    names = [_singular(name.strip()) for name in axes.replace("…", "...").split(",")]
    if "" in names or len(set(names)) < len(names) or not set(_MATRIX) <= set(names):
        raise InputError(
            f"--axes {axes}: name each axis once, antenna and slot among them, "
            "as in antenna,slot,ue or ...,slot,antenna."
        )
    own = list(map(_singular, arrays.axis_names(array)))
    dropped = names[len(own) :]  # MATLAB saves a stack of one as a matrix
    if (
        arrays.from_matlab(array)
        and "..." not in names
        and {"complex", *_MATRIX}.isdisjoint(dropped)
    ):
        own += [""] * len(dropped)
    # The user's tool may show the axis of parts, or have joined it already.
    parts = arrays.parts_axis(array) if PART_AXES.isdisjoint(map(str.lower, names)) else None
    if parts is not None:
        del own[parts]
    if any(own) and array.dtype.kind in "cV" and names[-1].lower() in PART_AXES - set(own):
        del names[-1]
    if "..." in names:
        at = names.index("...")
        covered = own[at : at + max(len(own) - len(names) + 1, 0)]
        names[at : at + 1] = ["" if name in names else name for name in covered]
    if len(names) != len(own):
        raise array_error(
            array,
            f"has {len(own)} axes, but --axes {axes} names {len(names)}. "
            "Name each, or write ... for all stack axes.",
        )
    if set(_MATRIX) <= set(own) and any(own.index(axis) != names.index(axis) for axis in _MATRIX):
        raise array_error(
            array,
            f"has the dimensions {','.join(own)}, which --axes {axes} contradicts. "
            "Leave out --axes to use the dimensions by name.",
        )
    if parts is not None:
        names.insert(parts, "complex")
    return names


def _dimension_names(words: Sequence[str]) -> tuple[str, ...]:
    names: list[str] = []
    for position, word in enumerate(words):
        name = re.sub(r"[^A-Za-z0-9_]+", "_", word).strip("_")[:_MAX_DIM_LENGTH]
        if not name:
            name = "stack" if len(words) == 1 else f"stack_{position}"
        elif name[0].isdigit():
            name = f"stack_{name}"
        while name in _OUTPUT_DIMS or name in names:
            name += "_index"
        names.append(name)
    return tuple(names)
