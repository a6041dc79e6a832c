"""Opening a MATLAB, NumPy, NetCDF or HDF5 file, and finding an array in it."""

import math
import struct
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any

import cfmimo.io.netcdf  # noqa: F401 (it turns off file locking before HDF5 is loaded)

# isort: split
import h5py
import netCDF4
import numpy as np
import xarray as xr
from numpy.lib import format as npy
from scipy.io import netcdf_file

from cfmimo.errors import InputError
from cfmimo.io.given import Given
from cfmimo.io.readers import mat_files
from cfmimo.io.readers.arrays import Index, cell_advice, lazy_array, listing
from cfmimo.io.readers.opening import check_file, isolated

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT73_HEADER_BYTES = 512
_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of two fields that follow it
_MOST_LABELS = 10**5


class ArrayFile:
    """The variables of a file, still unread. One in a struct or group is named as in `run.Y`."""

    def __init__(self, path: Path) -> None:
        check_file(path)
        self.path, self.arrays = path, isolated(path, _arrays, path)
        for array in self.arrays:
            array.encoding["source"] = path

    def lacks(self, what: str, fix: str = "") -> InputError:
        fix += cell_advice(*self.arrays)
        return InputError(f"{self.path}: has no {what}; it holds {listing(self.arrays)}.{fix}")

    def find(self, name: str) -> xr.DataArray | None:
        """A member of a group may also be named `/run/Y`."""
        spellings = (name, name.strip("/").replace("/", "."))
        return next((array for array in self.arrays if array.name in spellings), None)

    def choose(self, name: str | None) -> xr.DataArray:
        """The numeric array of this name, or else the only one, not counting scalars beside it."""
        if name is None:
            numeric = [array for array in self.arrays if array.size]
            return self.only([array for array in numeric if array.size > 1] or numeric, "array")
        if (array := self.find(name)) is None or not array.size:
            raise self.lacks(f"numeric array {name!r}")
        return array

    def only(self, found: list[xr.DataArray], what: str, option: str = "") -> xr.DataArray:
        """The one array that was found. `option` is what names one, if that is not FILE:NAME."""
        if not found:
            raise self.lacks(f"numeric {what}")
        if len(found) > 1:
            naming = option or f"{self.path}:"
            raise InputError(
                f"{self.path}: has several arrays: {listing(found)}. "
                f"Name one, as in {naming}{found[0].name}."
            )
        return found[0]

    def called(self, name: str, group: str | None, fix: str = "") -> xr.DataArray:
        """The array `name` in any case: in `group`, or else at the top or in the only group."""
        if group is not None:
            name = f"{group.strip('/').replace('/', '.')}.{name}"
        ending = f".{name.lower()}"
        found = [array for array in self.arrays if f".{array.name}".lower().endswith(ending)]
        if not found:
            fix = f" Save it under that name, or say where it is, as in {self.path}:NAME.{fix}"
            raise self.lacks(f"variable {name}", fix)
        at_top = [array for array in found if f".{array.name}".lower() == ending]
        return self.only(at_top or found, name)

    def beside(self, array: xr.DataArray) -> dict[str, xr.DataArray]:
        """All in the same struct or group, by their own names in lower case."""
        group = str(array.name).lower().rpartition(".")[0]
        named = ((str(other.name).lower().rpartition("."), other) for other in self.arrays)
        return {name: other for (owner, _, name), other in named if owner == group}


def _given_array(given: xr.DataArray) -> xr.DataArray:
    """With the names of its dimensions, its labels and its units, as in a NetCDF file."""
    array = lazy_array("array", given.shape, given.dtype, given.values.__getitem__, given.dims)
    array.attrs = {name: str(value) for name, value in given.attrs.items()}
    array.encoding["labels"] = [_axis_labels(given.coords.to_dataset(), dim) for dim in given.dims]
    return array


def _arrays(path: Path) -> list[xr.DataArray]:
    if isinstance(path, Given):
        return [_given_array(path.value)]
    with path.open("rb") as file:
        head = file.read(_MAT73_HEADER_BYTES + len(_HDF5))
        file.seek(0)
        if head.startswith(npy.MAGIC_PREFIX):
            return [_numpy_array(path, path.stem, file, 0, path.stat().st_size)]
        if head.startswith(b"PK"):
            return list(_npz_arrays(path, file))
        if head.startswith((b"CDF\x01", b"CDF\x02")):
            # The NetCDF library reads the missing end of a classic file as zeros; a mapping fails.
            netcdf_file(path, mmap=True).close()
        if head.startswith(b"CDF") or (head.startswith(_HDF5) and not mat_files.is_octave(path)):
            return list(_netcdf_arrays(path))
        if _HDF5 in (head[: len(_HDF5)], head[_MAT73_HEADER_BYTES:]):
            return mat_files.hdf5_arrays(path)
        if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
            return list(mat_files.mat5_arrays(path, file))
    raise InputError(
        f"{path}: is not a .mat, .npy, .npz, NetCDF or HDF5 file, or is cut short. "
        "Save the array in one of these formats; in MATLAB or Octave, with save -v7."
    )


def _npz_arrays(path: Path, file: IO[bytes]) -> Iterator[xr.DataArray]:
    archive = zipfile.ZipFile(file)
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            start = None
            if member.compress_type == zipfile.ZIP_STORED:
                file.seek(member.header_offset)
                lengths = _ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size))
                start = file.tell() + sum(lengths)
            name = member.filename.removesuffix(".npy")
            yield _numpy_array(path, name, archive.open(member), start, member.file_size)


def _numpy_array(
    path: Path, name: str, file: IO[bytes], start: int | None, size: int
) -> xr.DataArray:
    """`start` is where in `path` the .npy `file` lies, or None if it is compressed."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(file)
    # Read in place, an array that is shorter than its header says would run on into the next.
    is_short = file.tell() + math.prod(shape) * dtype.itemsize > size
    if start is None or (start and is_short):
        return lazy_array(name, shape, dtype, partial(_read_npz, path, name), block=shape)
    layout = (path, dtype, "r", start + file.tell(), shape, "F" if is_fortran else "C")
    member = f"{name}.npy" if start else None
    return lazy_array(name, shape, dtype, partial(_read_mapped, layout), member=member)


def _read_npz(path: Path, name: str, index: Index) -> np.ndarray:
    with np.load(path) as archive:
        return archive[name][index]


def _read_mapped(layout: Any, index: Index) -> np.ndarray:
    # Mapped anew each time, since pages that stay mapped count as the job's memory.
    return np.array(np.memmap(*layout)[index])


def _netcdf_arrays(path: Path) -> Iterator[xr.DataArray]:
    """The NetCDF library reads plain HDF5 as well."""
    for group, dataset in xr.open_groups(path, engine="netcdf4", decode_times=False).items():
        labels = {dim: found for dim in dataset.dims if (found := _axis_labels(dataset, dim))}
        for key, variable in dataset.variables.items():
            if key in dataset.coords and variable.ndim < 2:  # labels of an axis
                continue
            location = f"{group}/{key}".strip("/")
            name, read = location.replace("/", "."), partial(_read_decoded, dataset, key)
            own = np.atleast_1d(variable.attrs.get("DIMENSION_LABELS", ())).tolist()  # h5py's
            dims = [label or dim for label, dim in zip_longest(own, variable.dims)]
            array = lazy_array(name, variable.shape, variable.dtype, read, dims, location=location)
            array.attrs = {name: str(value) for name, value in variable.attrs.items()}
            array.encoding["labels"] = [labels.get(dim) for dim in variable.dims]
            yield array
        dataset.close()


def _read_decoded(dataset: xr.Dataset, key: Any, index: Index) -> np.ndarray:
    with dataset:
        return dataset.variables[key][index].values


def _axis_labels(dataset: xr.Dataset, dim: Any) -> tuple[str, ...] | None:
    """A dimension's coordinate if it is text or whole numbers, or else its only other text."""
    along = {key: array for key, array in dataset.variables.items() if array.dims == (dim,)}
    texts = [array for array in along.values() if array.dtype.kind in "OSUT"]
    array = along.get(dim, texts[0] if len(texts) == 1 else None)
    if array is None or array.size > _MOST_LABELS:
        return None
    values = array.values
    if values.dtype.kind in "iuf":
        return None if (values % 1).any() else tuple(f"{value:.0f}" for value in values)
    labels = tuple(mat_files.as_text(value).strip() for value in values)
    return labels if len(set(labels)) == len(labels) else None


def undecoded(array: xr.DataArray) -> xr.DataArray:
    """A NetCDF or plain HDF5 variable without xarray's decoding, which would load whole chunks
    and take what was never written for a value. Call it `isolated`.
    """
    path, location = array.encoding["source"], array.encoding["location"]
    if "DIMENSION_LABELS" in array.attrs or "phony_dim" in str(array.dims):  # plain HDF5
        with h5py.File(path) as root:
            block = mat_files.compressed_block(root[location])
        read = partial(mat_files.read_hdf5, path, [location])
    else:
        with netCDF4.Dataset(path) as root:
            is_compressed = any((root[location].filters() or {}).values())
            block = root[location].chunking() if is_compressed else None
        read = partial(_read_masked, path, location)
    return lazy_array(
        array.name, array.shape, array.dtype, read, array.dims, **array.encoding, block=block
    )


def _read_masked(path: Path, location: str, index: Index) -> np.ndarray:
    with netCDF4.Dataset(path) as root:
        variable = root[location]
        if root.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=0)  # with a cache, HDF5 reads whole chunks
        values = variable[index]
    if values.dtype.names:
        return np.ma.getdata(values)
    return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)
