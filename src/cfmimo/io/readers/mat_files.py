"""The variables of files saved by MATLAB or Octave. A struct's fields are named as in `r(2).Y`."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from scipy.io import loadmat, whosmat
from xarray import DataArray

from cfmimo.io.readers.arrays import Index, check_unpacked_size, lazy_array, other_variable

# The way to an HDF5 dataset: the name of a member, or the place in an array of references.
Route = list[str | int]
_MAX_STRUCT_DEPTH = 16
_MAX_STRUCT_ELEMENTS = 1000
_MAX_HDF5_ARRAYS = 20_000
_NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_OTHER_CLASSES = {"char": "text", "cell": "cell array", "sparse": "sparse matrix"}
_COMPRESSED, _OPAQUE_CLASS, _COMPLEX_FLAG = 15, 17, 0x800
_OCTAVE = "OCTAVE_NEW_FORMAT"


def mat5_arrays(path: Path, file: IO[bytes]) -> Iterator[DataArray]:
    """The variables of a file of version 5 to 7. Only structs are loaded to be listed."""
    for name, shape, matlab_class, is_complex, unpacked_bytes in _mat5_headers(path, file):
        load = partial(_load_mat5, path, name, unpacked_bytes)
        if matlab_class in _NUMERIC_CLASSES:
            yield _mat5_array(name, shape, complex if is_complex else float, load)
        elif matlab_class == "struct" and np.prod(shape, dtype=float) <= _MAX_STRUCT_ELEMENTS:
            for field, value in load().items():
                if type(value) is np.ndarray and value.dtype != object:
                    yield _mat5_array(field, value.shape, value.dtype, load)
                else:
                    yield other_variable(field, "cell array, sparse matrix or object")
        else:
            yield other_variable(name, _OTHER_CLASSES.get(matlab_class, matlab_class))


def _mat5_headers(path: Path, file: IO[bytes]) -> Iterator[tuple[str, Any, str, bool, int]]:
    """`whosmat` for one variable at a time, since it stops at an object such as a string.

    It also tells neither whether an array is complex nor how large a struct is.
    """
    file_header = file.read(128)
    order = "<" if file_header.endswith(b"IM") else ">"
    while tag := file.read(8):
        data_type, stored_bytes = struct.unpack(f"{order}II", tag)
        if (end := file.tell() + stored_bytes) > path.stat().st_size:
            raise EOFError("the file ends inside a variable")
        head = file.read(min(stored_bytes, 4096))
        head = (
            zlib.decompressobj().decompress(head, 4096) if data_type == _COMPRESSED else tag + head
        )
        unpacked_bytes, flags = struct.unpack_from(f"{order}4xI8xI", head)
        if flags & 0xFF != _OPAQUE_CLASS:
            name, shape, matlab_class = whosmat(io.BytesIO(file_header + head))[0]
            if min(shape, default=0) < 0:
                raise ValueError("a variable has a negative size")
            if not name.startswith("__"):  # MATLAB's store for objects
                yield name, shape, matlab_class, bool(flags & _COMPLEX_FLAG), unpacked_bytes
        file.seek(end)


def _mat5_array(name: str, shape: Any, dtype: Any, load: Any) -> DataArray:
    read = partial(_read_mat5, load, name)
    return lazy_array(name, shape, dtype, read, from_matlab=True, block=shape)


def _load_mat5(path: Path, name: str, unpacked_bytes: int) -> dict[str, Any]:
    """A variable by its name, or a struct's fields by theirs."""
    check_unpacked_size(path, name, unpacked_bytes // 16)
    values = loadmat(path, variable_names=[name], appendmat=False)[name]
    if isinstance(values, str):  # SciPy returns the text of some errors
        raise ValueError(values)
    return dict(_fields(name, values))


def _read_mat5(load: Any, name: str, index: Index) -> np.ndarray:
    values = load()[name][index]
    # MATLAB stores whole doubles in the smallest type that holds them.
    return values.astype(float) if values.dtype.kind in "iu" else values


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if type(value) is not np.ndarray or not value.dtype.names:
        yield name, value
    elif value.size <= _MAX_STRUCT_ELEMENTS and name.count(".") < _MAX_STRUCT_DEPTH:
        for index, element in enumerate(value.ravel(order="F")):
            for field in value.dtype.names:
                yield from _fields(_field_name(name, index, value.size, field), element[field])


def _field_name(owner: str, index: int, count: int, field: str) -> str:
    return f"{owner}.{field}" if count == 1 else f"{owner}({index + 1}).{field}"


def is_octave(path: Path) -> bool:
    """Whether an HDF5 file was written by Octave's `save -hdf5`."""
    with h5py.File(path) as root:
        return any(_OCTAVE in root[key].attrs for key in _members(root))


def hdf5_arrays(path: Path) -> list[DataArray]:
    """The variables of a file saved with MATLAB's `-v7.3` or Octave's `-hdf5`."""
    with h5py.File(path, locking=False) as root:
        arrays = (array for key in _members(root) for array in _hdf5_arrays(root, key, [key]))
        return list(islice(arrays, _MAX_HDF5_ARRAYS))  # references can form loops


def _members(group: Any) -> list[str]:
    keys = (key for key in group if not key.startswith("#"))
    return [key for key in keys if isinstance(group.get(key, getlink=True), h5py.HardLink)]


def _item(root: Any, route: Route) -> Any:
    item = root
    for step in route:
        item = item[step] if isinstance(step, str) else root[item[()].flat[step]]
    return item


def _hdf5_arrays(root: Any, name: str, route: Route) -> Iterator[DataArray]:
    item = _item(root, route)
    matlab_class = as_text(item.attrs.get("MATLAB_class", ""))
    if _OCTAVE in item.attrs:
        matlab_class, route = _octave_class(as_text(item["type"][()])), [*route, "value"]
    if "MATLAB_sparse" in item.attrs:
        matlab_class = "sparse"
    if item.attrs.get("MATLAB_empty") or "OCTAVE_EMPTY_MATRIX" in item.attrs:
        matlab_class = "empty"
    item = _item(root, route)
    if matlab_class not in {*_NUMERIC_CLASSES, "struct", ""} or name.count(".") > _MAX_STRUCT_DEPTH:
        yield other_variable(name, _OTHER_CLASSES.get(matlab_class, matlab_class))
    elif isinstance(item, h5py.Group):
        for field in _members(item):
            elements = _struct_elements(item[field], matlab_class == "struct")
            for index, steps in enumerate(elements):
                field_name = _field_name(name, index, len(elements), field)
                yield from _hdf5_arrays(root, field_name, [*route, field, *steps])
    else:
        # HDF5 lists MATLAB's column-major axes in reverse.
        read, block = partial(_read_reversed, root.filename, route), compressed_block(item)
        yield lazy_array(
            name, item.shape[::-1], item.dtype, read, from_matlab=True, block=block and block[::-1]
        )


def _struct_elements(field: Any, in_struct_array: bool) -> list[Route]:
    """The routes from a field to its value in each element of a struct array."""
    if _OCTAVE in field.attrs and in_struct_array:  # a cell array with the members _0, _1 and so on
        keys = set(_members(field["value"])) - {"dims"}
        return [["value", key] for key in sorted(keys, key=lambda key: int(key[1:]))]
    holds_references = isinstance(field, h5py.Dataset) and h5py.check_ref_dtype(field.dtype)
    is_cell_array = "MATLAB_class" in field.attrs
    if holds_references and not is_cell_array and 0 < field.size <= _MAX_STRUCT_ELEMENTS:
        return [[index] for index in range(field.size)]
    return [[]]


def _octave_class(octave_type: str) -> str:
    """MATLAB's class for a type such as `float complex matrix`; none for a single struct."""
    words = octave_type.split()
    if words[-1] in ("matrix", "scalar") and not {"bool", "sparse"} & set(words):
        return "double"
    return "" if octave_type == "scalar struct" else octave_type


def compressed_block(dataset: Any) -> tuple[int, ...] | None:
    return dataset.chunks if dataset.id.get_create_plist().get_nfilters() else None


def read_hdf5(path: Path, route: Route, index: Index) -> np.ndarray:
    with h5py.File(path, locking=False, rdcc_nbytes=0) as root:  # a cache reads whole chunks
        return np.asarray(_item(root, route)[index])


def _read_reversed(path: Path, route: Route, index: Index) -> np.ndarray:
    return read_hdf5(path, route, index[::-1]).T


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
