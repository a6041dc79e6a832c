"""The `channel` array of a sample file: which axis is which, and reading it by position."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.entries import Entry, as_complex, join_parts, shape_text
from cfmimo.io.readers.samples_storage import open_in_parts
from cfmimo.model.arrays import ComplexArray

AXES = ("ru", "position", "sample", "antenna")
POSITION = AXES.index("position")
_OTHER_NAMES = {"ap": "ru", "ue": "position", "user": "position"}


@dataclass(frozen=True)
class ChannelArray:
    """What the headers tell of the array."""

    path: Path
    entry: Entry
    order: tuple[int, ...]  # for each of AXES, its place among the file's axes
    shape: tuple[int, ...]  # (ru, position, sample, antenna)
    in_parts: bool  # False if the format only allows loading it whole
    together: int  # how many neighbouring positions must be unpacked to get one

    @property
    def values_per_position(self) -> int:
        return math.prod(self.shape) // self.shape[POSITION]

    def read(self, start: int, stop: int) -> ComplexArray:
        """The positions from `start` up to `stop`, as (ru, position, sample, antenna)."""
        index = [slice(None)] * len(self.entry.shape)
        index[_stored_axes(self.entry)[self.order[POSITION]]] = slice(start, stop)
        opened = open_in_parts(self.path, self.entry)
        assert opened is not None
        with opened as stored:
            return self.arranged(stored.read(tuple(index)))

    def arranged(self, stored: np.ndarray) -> ComplexArray:
        """Values as the file has them, made complex and with their axes in our order."""
        with np.errstate(over="ignore"):  # extended precision becomes infinite, which is refused
            if self.entry.parts_axis is None:
                values = as_complex(stored)
            else:
                values = join_parts(*np.moveaxis(stored, self.entry.parts_axis, 0))
        return values.reshape(_with_dropped_axes(values.shape)).transpose(self.order)


def describe_array(path: Path, entry: Entry) -> ChannelArray:
    """This opens the file with its library, so it belongs in an isolated process."""
    block: tuple[int, ...] | None = entry.shape
    opened = open_in_parts(path, entry)
    if opened is not None:
        with opened as stored:
            entry, block = replace(entry, dims=stored.dims), stored.compressed_block
    _check_complex(path, entry)
    order = _axis_order(path, entry)
    lengths = _with_dropped_axes(entry.sample_shape)
    shape = tuple(lengths[axis] for axis in order)
    together = 1 if block is None else block[_stored_axes(entry)[order[POSITION]]]
    in_parts = opened is not None
    return ChannelArray(path, entry, order, shape, in_parts, min(together, shape[POSITION]))


def axis_role(dim: str) -> str | None:
    """Which of AXES a dimension's name stands for, if any."""
    word = dim.lower().removesuffix("s")
    return word if word in AXES else _OTHER_NAMES.get(word)


def _stored_axes(entry: Entry) -> list[int]:
    """The file's axes but for that of the real and imaginary parts."""
    return [axis for axis in range(len(entry.shape)) if axis != entry.parts_axis]


def _with_dropped_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB drops the last axes where their length is 1."""
    return shape + (1,) * (len(AXES) - len(shape))


def _check_complex(path: Path, entry: Entry) -> None:
    if entry.is_complex:
        return
    fix = "Save the complex channel coefficients, with their phases."
    if len(entry.shape) == len(AXES) + 1 and 2 in entry.shape:
        fix = "If its axis of length 2 holds I and Q, save I + 1j*Q, or name that axis complex."
    raise InputError(f"{path}: {entry.name} ({shape_text(entry.shape)}) is real. {fix}")


def _axis_order(path: Path, entry: Entry) -> tuple[int, ...]:
    """Axes go by their names. Those with other names, or none, must stand in our order."""
    count = len(entry.sample_shape)
    if count != len(AXES) and not (entry.from_matlab and 2 <= count < len(AXES)):
        fix = "Add the missing axis, even if its length is 1."
        if count > len(AXES):
            fix = "Merge time and frequency into the sample axis, and keep one UE antenna."
        raise InputError(
            f"{path}: {entry.name} is {shape_text(entry.sample_shape)}, but needs the 4 axes "
            f"({', '.join(AXES)}). {fix}"
        )
    if not entry.dims:
        return tuple(range(len(AXES)))
    dims = [entry.dims[axis] for axis in _stored_axes(entry)]
    roles = [axis_role(dim) for dim in dims]
    missing = [role for role in AXES if role not in roles]
    if all(role in (None, usual) for role, usual in zip(roles, AXES, strict=True)):
        return tuple(range(len(AXES)))
    if len(missing) == 1 and None in roles:
        roles[roles.index(None)] = missing.pop()
    if missing:
        raise InputError(
            f"{path}: {entry.name} has the dimensions ({', '.join(dims)}), which leave open "
            f"which is {' and which is '.join(missing)}. Name them {', '.join(AXES)}, in any order."
        )
    return tuple(roles.index(role) for role in AXES)
