"""What a file of arrays holds, as far as its headers tell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray

# Names of an axis of length 2 that holds the real and imaginary parts.
PART_AXES = frozenset(
    {"complex", "cplx", "cmplx", "ri", "reim", "re_im", "realimag", "real_imag", "iq", "i_q"}
)
PART_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))
_MAX_LISTED = 8
# Measured values hardly compress, so a large array that does is padding or a damaged header.
_ALWAYS_LOADED_VALUES = 2**24
_MAX_VALUES_PER_BYTE = 10


class DamagedError(Exception):
    """A file contradicts its own headers."""


@dataclass(frozen=True)
class Entry:
    """One variable of a file. Its shape is in the order that the user's own tool shows.

    `load` is None for anything but a numeric array, and `kind` then says what it is.
    """

    name: str
    kind: str
    shape: tuple[int, ...] = ()
    load: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    dims: tuple[str, ...] | None = None
    from_matlab: bool = False
    units: str = ""
    description: str = ""
    labels: tuple[tuple[str, ...] | None, ...] = ()  # along each axis, where the format has any

    @property
    def parts_axis(self) -> int | None:
        """The named dimension that holds real and imaginary parts, if there is one."""
        return parts_axis(self, self.dims or ())

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The shape once real and imaginary parts are joined."""
        return tuple(length for axis, length in enumerate(self.shape) if axis != self.parts_axis)

    @property
    def is_complex(self) -> bool:
        return self.kind == "complex" or self.parts_axis is not None

    def describe(self) -> str:
        if self.load is None:
            return self.kind
        count = math.prod(self.sample_shape)
        if count == max(self.sample_shape, default=1) or not count:
            return {0: "empty", 1: "scalar"}.get(count, f"vector of {count}")
        return f"{shape_text(self.sample_shape)} {'complex' if self.is_complex else 'real'}"


def parts_axis(entry: Entry, axis_names: Sequence[str]) -> int | None:
    """The axis that its name and length mark as real and imaginary parts."""
    if entry.kind == "real":
        for axis, name in enumerate(axis_names):
            if name.lower() in PART_AXES and entry.shape[axis] == 2:
                return axis
    return None


def listing(entries: Sequence[Entry]) -> str:
    """The first few variables, as messages show them."""
    shown = ", ".join(f"{entry.name} ({entry.describe()})" for entry in entries[:_MAX_LISTED])
    more = len(entries) - _MAX_LISTED
    return f"{shown} and {more} more" if more > 0 else shown or "no variables"


def check_unpacked_size(path: Path, name: str, values: int) -> None:
    """Refuse to load what is small on disk and huge in memory."""
    stored_bytes = path.stat().st_size
    if values > max(_ALWAYS_LOADED_VALUES, _MAX_VALUES_PER_BYTE * stored_bytes):
        raise InputError(
            f"{path}: {name} would unpack to {values} values from a file of {stored_bytes} bytes. "
            "Save only the part that is needed, or save it without compression."
        )


def _part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in PART_FIELDS:
        if len(dtype.names or ()) == 2 and fields.keys() == {real, imag}:
            return fields[real], fields[imag]
    return None


def numeric_kind(dtype: np.dtype[Any]) -> str | None:
    """`complex` or `real`, or None if the type holds no samples."""
    if dtype.kind == "c" or _part_fields(dtype):
        return "complex"
    return "real" if dtype.kind in "iuf" else None


def _complex_type(part: np.dtype[Any]) -> type[np.complexfloating[Any, Any]]:
    return np.complex64 if np.can_cast(part, np.float32) else np.complex128


def join_parts(real: np.ndarray, imag: np.ndarray) -> ComplexArray:
    """Complex values by assignment, since arithmetic would spread an infinity to both parts."""
    joined = np.empty_like(real, _complex_type(np.result_type(real, imag)))
    joined.real, joined.imag = real, imag
    return joined


def as_complex(values: np.ndarray) -> ComplexArray:
    """Real, complex or compound values in single precision if that holds them, else double."""
    if fields := _part_fields(values.dtype):
        return join_parts(values[fields[0]], values[fields[1]])
    return values.astype(_complex_type(values.real.dtype), copy=False)


def shape_text(shape: tuple[int, ...]) -> str:
    """A shape as messages show it."""
    return " x ".join(map(str, shape))
