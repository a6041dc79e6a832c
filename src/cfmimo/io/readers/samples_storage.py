"""Reading a range along one axis of a stored array, without the rest where the format allows."""

import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from cfmimo.io.readers.array_files import is_hdf5, read_head
from cfmimo.io.readers.entries import DamagedError, Entry

_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of two fields that follow it
_UNNAMED_DIMENSION = "phony_dim"  # what the NetCDF library calls the axes of plain HDF5


class Stored(NamedTuple):
    """An open array, with its axes in the order that the user's own tool shows."""

    read: Callable[[tuple[slice, ...]], np.ndarray]
    compressed_block: tuple[int, ...] | None  # the shape of what can only be unpacked whole
    dims: tuple[str, ...]  # empty if the axes have no names


def open_in_parts(path: Path, entry: Entry) -> AbstractContextManager[Stored] | None:
    """None if the array can only be loaded whole."""
    head = read_head(path)
    if head.startswith(npy.MAGIC_PREFIX):
        return _mapped(path, start=0)
    if head.startswith(b"PK"):
        start = _start_in_archive(path, entry)
        return None if start is None else _mapped(path, start)
    if entry.dims and not entry.dims[0].startswith(_UNNAMED_DIMENSION):
        return _netcdf_variable(path, entry)
    is_in_struct_array = "(" in entry.name
    return _hdf5_dataset(path, entry) if is_hdf5(head) and not is_in_struct_array else None


def check_archive(path: Path, entry: Entry) -> None:
    """Compare an array of a .npz file with its checksum, which a mapping would pass over."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    with zipfile.ZipFile(path) as archive, archive.open(f"{entry.name}.npy") as member:
        while member.read(2**24):
            pass


def _start_in_archive(path: Path, entry: Entry) -> int | None:
    """Where a .npz file holds the array, or None if it is compressed."""
    with zipfile.ZipFile(path) as archive:
        member = archive.getinfo(f"{entry.name}.npy")
    if member.compress_type != zipfile.ZIP_STORED:
        return None
    with path.open("rb") as file:
        file.seek(member.header_offset)
        name_bytes, extra_bytes = _ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size))
        return file.tell() + name_bytes + extra_bytes


def _npy_header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if npy.read_magic(file) == (1, 0):
        return npy.read_array_header_1_0(file)
    return npy.read_array_header_2_0(file)


@contextmanager
def _mapped(path: Path, start: int) -> Iterator[Stored]:
    with path.open("rb") as file:
        file.seek(start)
        shape, is_fortran, dtype = _npy_header(file)
        offset = file.tell()

        def read(index: tuple[slice, ...]) -> np.ndarray:
            # Mapped anew each time, since pages that stay mapped count as the job's memory.
            values = np.memmap(file, dtype, "r", offset, shape, "F" if is_fortran else "C")
            return np.array(values[index])

        yield Stored(read, None, ())


@contextmanager
def _netcdf_variable(path: Path, entry: Entry) -> Iterator[Stored]:
    import netCDF4

    with netCDF4.Dataset(path) as root:
        variable: Any = _member(root, entry.name)
        is_compressed = any((variable.filters() or {}).values())
        if root.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=0)  # with a cache, HDF5 reads whole chunks

        def read(index: tuple[slice, ...]) -> np.ndarray:
            values = variable[index]
            if values.dtype.names:
                return np.ma.getdata(values)
            # What is marked as missing, or was never written, becomes NaN.
            return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)

        block = tuple(variable.chunking()) if is_compressed else None
        yield Stored(read, block, variable.dimensions)


@contextmanager
def _hdf5_dataset(path: Path, entry: Entry) -> Iterator[Stored]:
    import h5py

    with h5py.File(path, "r", locking=False, rdcc_nbytes=0) as root:
        dataset = _member(root, entry.name)
        is_compressed = dataset.id.get_create_plist().get_nfilters() > 0
        block = dataset.chunks if is_compressed else None
        if entry.from_matlab:  # HDF5 lists MATLAB's column-major axes in reverse
            yield Stored(lambda index: dataset[index[::-1]].T, block and block[::-1], ())
        else:
            labels = tuple(dim.label for dim in dataset.dims)
            yield Stored(dataset.__getitem__, block, labels if any(labels) else ())


def _member(root: Any, name: str) -> Any:
    """The variable called `group.name`, where the name of a group may hold dots too."""
    member, key = root, ""
    for word in name.split("."):
        key = f"{key}.{word}" if key else word
        try:
            member, key = member[key], ""
        except (KeyError, IndexError):
            continue
        if "OCTAVE_NEW_FORMAT" in getattr(member, "attrs", ()):
            member = member["value"]
    if key:
        raise DamagedError(f"{name} is listed but cannot be opened")
    return member
