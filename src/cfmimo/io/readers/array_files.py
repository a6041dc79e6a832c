"""Listing and loading the arrays of a MATLAB, NumPy, NetCDF or HDF5 file.

Each format's library is imported only when such a file is opened.
"""

import math
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from cfmimo.errors import InputError
from cfmimo.io.readers import mat_files
from cfmimo.io.readers.entries import (
    DamagedError,
    Entry,
    as_complex,
    check_unpacked_size,
    join_parts,
    listing,
    numeric_kind,
)
from cfmimo.io.readers.isolation import isolated
from cfmimo.io.readers.opening import check_file, library_errors

ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".nc", ".nc4", ".h5", ".hdf5")
MAX_VALUES = 2**27
_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_MAT73_HEADER_BYTES = 512
_MOST_LABELS = 10**5
_PEAK_BYTES_PER_VALUE = 48  # complex doubles, their two parts, and a reordered copy
# Our NetCDF module turns off file locking before HDF5 is loaded.
_LIBRARIES = {
    _HDF5: ("cfmimo.io.netcdf", "xarray", "h5py"),
    b"CDF": ("cfmimo.io.netcdf", "xarray", "scipy.io"),
    b"MATLAB 5": ("scipy.io",),
    b"MATLAB 7": ("h5py",),
}
_NUMPY_OTHER = {"O": "Python objects, which are never unpickled", "b": "logical", "V": "records"}


def read_head(path: Path) -> bytes:
    """The first bytes of a file, which tell its format."""
    with path.open("rb") as file:
        return file.read(_MAT73_HEADER_BYTES + len(_HDF5))


def is_hdf5(head: bytes) -> bool:
    """MATLAB's v7.3 counts too. It has a header of its own before HDF5's."""
    return head.startswith(_HDF5) or head[_MAT73_HEADER_BYTES:] == _HDF5


def list_entries(path: Path) -> list[Entry]:
    """The variables of a file. Only child processes parse it."""
    check_file(path)
    with library_errors(path):
        head = read_head(path)
    # Imported here, so that not every child has to.
    for signature, libraries in _LIBRARIES.items():
        for library in libraries if head.startswith(signature) else ():
            import_module(library)
    return [
        replace(entry, load=partial(_load, path, head, index, entry)) if is_numeric else entry
        for index, (entry, is_numeric) in enumerate(isolated(path, partial(_headers, path, head)))
    ]


def _headers(path: Path, head: bytes) -> list[tuple[Entry, bool]]:
    return [(replace(entry, load=None), bool(entry.load)) for entry in _entries(path, head)]


def _load(path: Path, head: bytes, index: int, entry: Entry) -> np.ndarray:
    def load() -> np.ndarray:
        entries = _entries(path, head)
        found = next(islice(entries, index, None))
        assert found.load is not None
        return found.load().reshape(entry.shape)

    values = math.prod(entry.shape)
    check_unpacked_size(path, entry.name, values)
    return isolated(path, load, more_bytes=_PEAK_BYTES_PER_VALUE * values)


def find_entry(entries: Sequence[Entry], name: str) -> Entry | None:
    """A member of a group may be named `run.Y` or `/run/Y`."""
    spellings = (name, name.strip("/").replace("/", "."))
    return next((entry for entry in entries if entry.name in spellings), None)


def choose_entry(path: Path, entries: Sequence[Entry], name: str | None) -> Entry:
    """The numeric array of this name, or else the only one, not counting scalars beside it."""
    numeric = [entry for entry in entries if entry.load and 0 not in entry.shape]
    if name is not None:
        if entry := find_entry(numeric, name):
            return entry
        raise InputError(f"{path}: has no numeric array {name!r}; it holds {listing(entries)}.")
    choices = [entry for entry in numeric if math.prod(entry.shape) > 1] or numeric
    if not choices:
        raise InputError(f"{path}: has no numeric array; it holds {listing(entries)}.")
    if len(choices) > 1:
        raise InputError(
            f"{path}: has several arrays: {listing(choices)}. "
            f"Name one, as in {path}:{choices[0].name}."
        )
    return choices[0]


def load_stored(path: Path, entry: Entry) -> np.ndarray:
    """The values in the type that the file has them in."""
    assert entry.load is not None
    return entry.load().reshape(entry.shape)


def load_values(path: Path, entry: Entry, max_values: int = MAX_VALUES) -> np.ndarray:
    """The values, with real and imaginary parts joined."""
    if (values := math.prod(entry.sample_shape)) > max_values:
        raise InputError(f"{path}: {entry.name} has {values} values; the limit is {max_values}.")
    stored = load_stored(path, entry)
    if entry.parts_axis is not None:
        return join_parts(*np.moveaxis(stored, entry.parts_axis, 0))
    return as_complex(stored) if entry.is_complex else stored


def _entries(path: Path, head: bytes) -> Iterator[Entry]:
    """Files stay open for loading, until the child process ends."""
    if head.startswith(npy.MAGIC_PREFIX):
        yield _npy_entry(path.stem, lambda: path.open("rb"), path.stat().st_size)
    elif head.startswith(b"PK"):
        yield from _npz_entries(path, zipfile.ZipFile(path))
    elif head.startswith(_CLASSIC_NETCDF):
        if head.startswith(_CLASSIC_NETCDF[:2]):
            _check_classic_length(path)
        yield from _netcdf_entries(path)
    elif is_hdf5(head):
        import h5py

        root = h5py.File(path.open("rb"), "r")
        if not head.startswith(_HDF5) or mat_files.is_from_octave(root):
            yield from mat_files.hdf5_entries(root)
        else:
            yield from _netcdf_entries(path)
    elif head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        yield from mat_files.mat5_entries(path, path.open("rb"))
    elif head.startswith(b"MATLAB"):
        raise DamagedError("the MATLAB header is incomplete")
    else:
        raise InputError(f"{path}: {_unknown_format(path, head)}")


def _unknown_format(path: Path, head: bytes) -> str:
    if not head:
        return "the file is empty. Save or copy it again."
    if head.startswith(b"# Created by Octave"):
        return "is in Octave's text format. Save it with save -v7."
    if path.suffix.lower() == ".mat":
        return "is not a MATLAB file of version 5 to 7.3. Save it with save -v7."
    return "is not a .mat, .npy, .npz, NetCDF or HDF5 file. Save the array in one of these formats."


def _npy_entry(
    name: str, reopen: Callable[[], AbstractContextManager[IO[bytes]]], size: int
) -> Entry:
    with reopen() as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        stored_bytes = size - file.tell()
    kind = numeric_kind(dtype)
    if kind is None:
        return Entry(name, _NUMPY_OTHER.get(dtype.kind, "text"))

    def load() -> np.ndarray:
        if stored_bytes < math.prod(shape) * dtype.itemsize:
            raise DamagedError("it has fewer values than its header says")
        with reopen() as file:
            return npy.read_array(file, allow_pickle=False)

    return Entry(name, kind, shape, load)


def _npz_entries(path: Path, archive: zipfile.ZipFile) -> Iterator[Entry]:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if archive.infolist() and not members:
        raise InputError(f"{path}: {_unknown_format(path, b'PK')}")
    for member in members:
        name = member.filename.removesuffix(".npy")
        yield _npy_entry(name, partial(archive.open, member), member.file_size)


def _check_classic_length(path: Path) -> None:
    """The NetCDF library reads the missing end of a classic file as zeros; a mapping cannot."""
    from scipy.io import netcdf_file

    try:
        netcdf_file(path, mmap=True).close()
    except ValueError:
        raise DamagedError("it has fewer values than its header says") from None


def _netcdf_entries(path: Path) -> Iterator[Entry]:
    """The NetCDF library reads plain HDF5 as well."""
    import xarray as xr

    groups = xr.open_groups(path, engine="netcdf4", decode_times=False)
    for group, dataset in groups.items():
        labels = {str(dim): _axis_labels(dataset, dim) for dim in dataset.dims}
        for key, array in dataset.variables.items():
            if key in dataset.coords and array.ndim < 2:  # labels of an axis
                continue
            name = f"{group}/{key}".strip("/").replace("/", ".")
            if kind := numeric_kind(array.dtype):
                dims, units = (
                    tuple(map(str, array.dims)),
                    str(array.attrs.get("units", array.attrs.get("unit", ""))),
                )
                described = (array.attrs.get(key, "") for key in ("long_name", "description"))
                yield Entry(
                    name,
                    kind,
                    array.shape,
                    array.to_numpy,
                    dims,
                    units=units,
                    description=", ".join(map(str, described)),
                    labels=tuple(labels[dim] for dim in dims),
                )
            else:
                yield Entry(name, "logical" if array.dtype.kind == "b" else "text or records")


def _axis_labels(dataset: Any, dim: Any) -> tuple[str, ...] | None:
    """A dimension's coordinate if it is text or whole numbers, or else its only other text."""
    along = {key: array for key, array in dataset.variables.items() if array.dims == (dim,)}
    texts = [array for array in along.values() if array.dtype.kind in "OSUT"]
    array = along.get(dim, texts[0] if len(texts) == 1 else None)
    if array is None or array.size > _MOST_LABELS:
        return None
    values = array.to_numpy()
    if values.dtype.kind in "iuf":
        return None if (values % 1).any() else tuple(f"{value:.0f}" for value in values)
    decoded = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
    labels = tuple(text.strip() for text in decoded)
    return labels if len(set(labels)) == len(labels) else None
