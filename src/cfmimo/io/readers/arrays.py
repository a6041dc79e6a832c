"""The arrays of a user's file as lazy DataArrays: arranging, loading and checking them.

Axes stand in the order that the user's own tool shows. One without a name has its number as its
dimension. `encoding` holds:

    source       the file
    from_matlab  whether indices count from 1, and last axes of length 1 are dropped
    block        the shape of what can only be unpacked whole, if the array is compressed
    member       its name in a .npz archive, if it lies there uncompressed
    location     its place in a NetCDF or plain HDF5 file
    labels       for each axis of a NetCDF variable, its labels as text
    content      what the variable is instead, if it is no array of numbers
"""

import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from xarray import DataArray
from xarray.backends import BackendArray
from xarray.core import indexing

from cfmimo.errors import InputError
from cfmimo.io.given import Given
from cfmimo.io.readers.headings import shortened
from cfmimo.io.readers.opening import isolated, library_errors
from cfmimo.model.arrays import BoolArray, ComplexArray

Index = tuple[slice, ...]
MAX_VALUES = 2**27
# Names of an axis of length 2 that holds the real and imaginary parts.
PART_AXES = {
    "complex",
    "cplx",
    "cmplx",
    "ri",
    "reim",
    "re_im",
    "realimag",
    "real_imag",
    "iq",
    "i_q",
}
PART_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))
_OTHER_NAMES = {"ap": "ru", "ue": "position", "user": "position"}
# What a dimension may be called where only its place says which axis it is.
_USUAL_WORDS = {
    "ru": "ru|ap|bs|base|site|gnb|trp|array",
    "position": "pos|^ue|user|loc|point",
    "sample": "sampl|time|sub|freq|tone|snap|symbol|reali|slot",
    "slot": "sampl|time|sub|freq|tone|snap|symbol|reali|slot",
    "subcarrier": "sub|carrier|freq|tone",
    "antenna": "ant|elem|port|rx",
}
_PLACEHOLDER = r"^[a-dijx-z]?$|\d$"  # a name that says nothing, such as `b` or `dim_0`
_OTHER_CONTENT = {"O": "objects, which are never unpickled", "b": "logical", "V": "records"}
# Measured values hardly compress, so a large array that does is padding or a damaged header.
_ALWAYS_LOADED_VALUES = 2**24
_MAX_VALUES_PER_BYTE = 10


@dataclass
class _Stored(BackendArray):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], np.ndarray]

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)


def lazy_array(
    name: Any,
    shape: Sequence[int],
    dtype: Any,
    read: Callable[[Index], np.ndarray],
    dims: Sequence[Any] = (),
    **encoding: Any,
) -> DataArray:
    """An array whose slices come from `read`, which opens the file anew and can be pickled."""
    dtype = np.dtype(dtype)
    if dtype.kind not in "iufc" and not _part_fields(dtype):
        return other_variable(name, _OTHER_CONTENT.get(dtype.kind, "text"))
    data = indexing.LazilyIndexedArray(_Stored(tuple(shape), dtype, read))
    array = DataArray(data, dims=dims or range(len(shape)), name=name)
    array.encoding = encoding
    return array


def other_variable(name: str, content: str) -> DataArray:
    """An empty array in place of a variable that holds no numbers, so that messages can list it."""
    array = DataArray(np.empty(0), name=name)
    array.encoding["content"] = content
    return array


def from_matlab(array: DataArray) -> bool:
    return "from_matlab" in array.encoding


def units_of(array: DataArray) -> str:
    return array.attrs.get("units", array.attrs.get("unit", ""))


def axis_labels(array: DataArray) -> list[tuple[str, ...] | None]:
    """The labels along each axis, where the format has any."""
    return array.encoding.get("labels", [None] * array.ndim)


def axis_names(array: DataArray) -> list[str]:
    return [dim if isinstance(dim, str) else "" for dim in array.dims]


def parts_axis(array: DataArray, names: Sequence[str] = ()) -> int | None:
    """The axis that its name and length mark as real and imaginary parts."""
    for axis, (name, length) in enumerate(
        zip(names or axis_names(array), array.shape, strict=False)
    ):
        if name.lower() in PART_AXES and length == 2 and array.dtype.kind in "iuf":
            return axis
    return None


def is_complex(array: DataArray, names: Sequence[str] = ()) -> bool:
    return array.dtype.kind in "cV" or parts_axis(array, names) is not None


def joined_shape(array: DataArray) -> list[int]:
    """The shape once real and imaginary parts are joined."""
    return [length for axis, length in enumerate(array.shape) if axis != parts_axis(array)]


def described(array: DataArray) -> str:
    """The name and form, as messages show them."""
    shape = " x ".join(map(str, joined_shape(array))) or "scalar"
    form = f"{shape} {'complex' if is_complex(array) else 'real'}"
    return f"{array.name} ({array.encoding.get('content', form)})"


def listing(arrays: Sequence[DataArray]) -> str:
    return shortened(map(described, arrays)) or "no variables"


def cell_advice(*arrays: DataArray) -> str:
    """The line that converts the first cell array among these, if there is one."""
    for array in arrays:
        if "cell" in array.encoding.get("content", ""):
            return (
                f" Cell arrays are not read. In MATLAB, save one cell with `x = {array.name}{{1}}; "
                "save('x.mat', 'x', '-v7')`, or join the cells with cell2mat."
            )
    return ""


def array_error(array: DataArray, cause: str) -> InputError:
    return InputError(f"{array.encoding['source']}: {described(array)} {cause}{cell_advice(array)}")


def arranged(
    array: DataArray, axes: Sequence[str], names: Sequence[str] = (), how_to_state: str = ""
) -> DataArray:
    """The array, still unread, with real and imaginary parts joined and its axes in this order.

    Axes go by their names, or by `names` if given. Those with other names, or none, must stand in
    this order already. A first "..." stands for any further axes, which keep their order and names.
    Where the user can state the order, other names must also be usual for the axis in their place.
    """
    names = list(names or axis_names(array))
    parts = parts_axis(array, names)
    wanted = [axis for axis in axes if axis != "..."]
    if from_matlab(array):
        names += [""] * (len(wanted) - len(names))
    roles = {n: role(name, wanted) for n, name in enumerate(names) if n != parts}
    if len(roles) < len(wanted) or (len(roles) > len(wanted) and "..." not in axes):
        raise array_error(
            array,
            f"has {len(joined_shape(array))} axes. It needs the {len(wanted)} axes "
            f"({', '.join(wanted)}), each once. Add a missing one even if its length is 1, and "
            f"merge or remove any others.{how_to_state}",
        )
    places = {axis: n for n, axis in roles.items() if axis}
    stack = [n for n, axis in roles.items() if not axis]
    guessed = {axis: stack.pop() for axis in reversed(wanted) if axis not in places and stack}
    places |= guessed
    order = [*stack, *(places[axis] for axis in wanted if axis in places)]
    is_open = len(order) < len(roles) or (len(guessed) > 1 and order != sorted(order))
    if how_to_state and (stack or len(guessed) > 1):  # or else only one axis was left
        for axis, n in guessed.items():
            is_open |= not re.search(f"{_PLACEHOLDER}|{_USUAL_WORDS[axis]}", names[n].lower())
    if is_open:
        raise array_error(
            array,
            f"has the dimensions ({', '.join(names)}), which leave open which is which. "
            f"Name them {', '.join(wanted)}, in any order.{how_to_state}",
        )

    def in_order(lengths: tuple[int, ...]) -> list[int]:
        return [lengths[n] if n < array.ndim else 1 for n in order]

    block = array.encoding.get("block")
    return lazy_array(
        array.name,
        in_order(array.shape),
        array.dtype if parts is None else complex,
        partial(_read_arranged, array, order, parts),
        [*stack, *wanted],
        **array.encoding | {"block": block and in_order(block)},
    )


def role(name: str, axes: Sequence[str]) -> str | None:
    """Which of the axes a dimension's name stands for, if any."""
    word = name.lower().removesuffix("s")
    return next((axis for axis in axes if axis in (word, _OTHER_NAMES.get(word))), None)


def _read_arranged(
    array: DataArray, order: list[int], parts: int | None, index: Index
) -> np.ndarray:
    slices = dict(zip(order, index, strict=True))
    values = array.variable[tuple(slices.get(n, slice(None)) for n in range(array.ndim))].values
    if fields := _part_fields(values.dtype):
        values = joined(*(values[field] for field in fields))
    values = np.expand_dims(values, [n for n in order if n >= array.ndim])
    if parts is None:
        return values.transpose(order)
    first, second = values.transpose(parts, *order)
    initials = "".join(label[:1] for label in axis_labels(array)[parts] or ()).lower()
    is_imag_first = initials in ("ir", "qi")  # as in (imag, real) or (Q, I)
    return joined(second, first) if is_imag_first else joined(first, second)


def _part_fields(dtype: np.dtype[Any]) -> list[str] | None:
    """The names of the real and the imaginary part in a compound type."""
    names = dtype.names or ()
    fields = {name.lower(): name for name in names if dtype[name].kind in "iuf"}
    for pair in PART_FIELDS:
        if len(names) == 2 and fields.keys() == set(pair):
            return [fields[part] for part in pair]
    return None


def as_complex(values: np.ndarray) -> ComplexArray:
    """In single precision if that holds the values, and else in double."""
    is_single = np.can_cast(values.dtype, np.complex64)
    with np.errstate(over="ignore"):  # extended precision becomes infinite, which is refused
        return values.astype(np.complex64 if is_single else np.complex128, copy=False)


def joined(real: np.ndarray, imag: np.ndarray) -> ComplexArray:
    """Complex values by assignment, since arithmetic would spread an infinity to both parts."""
    values = as_complex(real.astype(np.result_type(real, imag), copy=False))
    values.imag = imag
    return values


def load(array: DataArray, dtype: Any = None, limit: int = MAX_VALUES) -> np.ndarray:
    """All the values, once an isolated process has read them without harm."""
    if array.size > limit:
        raise array_error(array, f"has {array.size} values, and the limit is {limit}.")
    path = array.encoding["source"]
    check_unpacked_size(path, array.name, array.size)
    # Sending them back from there would take longer than reading again, and thrice the memory.
    isolated(path, _try_reading, array, values=array.size)
    with library_errors(path), np.errstate(all="ignore"):
        return np.asarray(array.values, dtype, order="C")


def _try_reading(array: DataArray) -> None:
    check_archive(array)
    array.compute()


def check_archive(array: DataArray) -> None:
    """Compare an array of a .npz file with its checksum, which reading in place passes over."""
    if member := array.encoding.get("member"):
        with zipfile.ZipFile(array.encoding["source"]) as archive, archive.open(member) as file:
            while file.read(2**24):
                pass


def check_unpacked_size(path: Path, name: Any, values: int) -> None:
    """Refuse to load what is small on disk and huge in memory."""
    if isinstance(path, Given):
        return
    stored_bytes = path.stat().st_size
    if values > max(_ALWAYS_LOADED_VALUES, _MAX_VALUES_PER_BYTE * stored_bytes):
        raise InputError(
            f"{path}: {name} would unpack to {values} values from a file of {stored_bytes} bytes. "
            "Save only the part that is needed, or save it without compression."
        )


def refuse_values(
    array: DataArray, values: np.ndarray, is_wrong: BoolArray, fix: str, corner: Any = 0
) -> None:
    """Stop at the first wrong one of `values`, which begin at the index `corner` of the array."""
    if is_wrong.any():
        index = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
        first = int(from_matlab(array))
        numbers = zip(axis_names(array), np.add(index, corner) + first, strict=True)
        place = ", ".join(f"{name or 'stack'} {number}" for name, number in numbers)
        raise array_error(
            array, f"is {values[index]:.6g} at {place} (counting from {first}). {fix}"
        )
