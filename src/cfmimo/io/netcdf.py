"""The one module that reads and writes NetCDF.

Complex values get a last dimension `complex` (real, imaginary), which any reader opens.
Whole datasets go through xarray. Jobs stream layout by layout through netCDF4: xarray cannot add
to a variable of a file, and importing it takes longer than most jobs compute.

No result's path depends on this module, but for FORMAT_VERSION. Raise that if a value changes.
"""

import json
import math
import os
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.atomic import check_access, replacing
from cfmimo.io.padding import PADDING, PADDING_NOTE, count_variables, padded_shape, padded_to
from cfmimo.io.spill import SpillingList
from cfmimo.io.variables import RAGGED, Arrays, Variable
from cfmimo.timings import timed

if TYPE_CHECKING:
    import xarray as xr

# HDF5 cannot lock on NFS, and each file has one writer. It reads this when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_VERSION = 1
COMPLEX = "complex"
INDEX_NAMES = {
    "layout": "layout index",
    "ru": "RU index",
    "ue": "UE index",
    "ue2": "index of the UE that sends",
    "pilot": "DMRS pilot index",
    "antenna": "antenna index",
    "antenna2": "antenna index of a matrix's column",
    "beam": "DFT column index",
    "mode": "index of the channel's eigenmode",
    "column": "index of the basis vector",
    "pair": "index of the RU-UE pair",
    "slot": "SRS slot index",
    "subcarrier": "subcarrier index",
    "cell": "hexagonal cell index",
    "realization": "data block index",
    "axis": "0 for x, 1 for y",
    COMPLEX: "0 for the real part, 1 for the imaginary part",
}
_SMALL_VALUES = 2**20  # up to which a variable is read and written for all layouts at once
_SLAB_BYTES = 2**23  # of a larger one, how much is written at a time
_SAMPLE_BYTES = 2**15
_WORTH_COMPRESSING = 0.3  # the share of its size that a sample must shrink to


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with timed("io"):
            yield
    except (OSError, RuntimeError) as error:
        check_access(path)
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: damaged, or not a NetCDF file ({cause}). "
            "If the workflow made it, delete it and run again."
        ) from error


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    with timed("io"), replacing(path) as scratch:
        try:
            yield scratch
        except RuntimeError as error:
            if not str(error).startswith("NetCDF"):
                raise
            raise InputError(f"{path}: cannot be written ({error}). Is the disk full?") from error


def _check_version(path: Path, attrs: Mapping[str, Any]) -> None:
    version = attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise InputError(f"{path}: not a cfmimo dataset (it has no whole format_version)")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {version}, and this cfmimo reads up to "
            f"{FORMAT_VERSION}. Upgrade cfmimo."
        )


def index_attrs(dim: str) -> dict[str, str]:
    return {"long_name": INDEX_NAMES.get(dim, f"index along {dim}"), "units": "1"}


def encoded_attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    plain = {k: json.dumps(v) if isinstance(v, dict | list) else v for k, v in attrs.items()}
    return {**plain, "format_version": np.int32(FORMAT_VERSION)}


def _split_complex(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values)[..., None].view(values.real.dtype)


def _join_complex(parts: np.ndarray) -> np.ndarray:
    """By hand, since `auto_complex` corrupts the memory of the process in netCDF4 1.7.6."""
    joined = np.result_type(parts.dtype, np.complex64)
    return np.ascontiguousarray(parts, np.finfo(joined).dtype).view(joined)[..., 0]


@contextmanager
def open_lazily(path: Path) -> Iterator["xr.Dataset"]:
    """Any NetCDF file, ours or not, with values read on demand and left as stored."""
    import xarray as xr

    with (
        _reading(path),
        xr.open_dataset(path, engine="netcdf4", decode_times=False) as dataset,
    ):
        yield dataset


def _opened(path: Path) -> Any:
    with _reading(path), ExitStack() as on_failure:
        file = on_failure.enter_context(netCDF4.Dataset(path))
        _check_version(path, file.__dict__)
        on_failure.pop_all()
    return file


def read_attrs(path: Path) -> dict[str, Any]:
    """The global attributes of one of our files."""
    with _opened(path) as file:
        return dict(file.__dict__)


def open_dataset(path: Path) -> "xr.Dataset":
    """Load any dataset that cfmimo wrote, with complex variables as complex.

    Raises InputError if the file is missing, damaged or of a newer format.
    """
    with open_lazily(path) as dataset:
        _check_version(path, dataset.attrs)
        dataset.load()
    for name, array in list(dataset.data_vars.items()):
        if array.dims[-1:] == (COMPLEX,):
            dataset[name] = (array.dims[:-1], _join_complex(array.values), array.attrs)
    return dataset.drop_vars(COMPLEX, errors="ignore")


def _trimmed(dataset: "xr.Dataset") -> "xr.Dataset":
    counts = {dim: dataset[f"{dim}_count"] for dim in RAGGED if dim in dataset.dims}
    return dataset.isel({dim: slice(max(int(count.max()), 1)) for dim, count in counts.items()})


def join_chunks(parts: Mapping[Path, Sequence[int]]) -> "xr.Dataset":
    """The given layouts of each file as one dataset, padded as a single file would be."""
    import xarray as xr

    chunks = [_trimmed(open_dataset(path).sel(layout=list(parts[path]))) for path in parts]
    padding = {name: PADDING.get(array.dtype.kind, "") for name, array in chunks[0].items()}
    return xr.concat(chunks, "layout", join="outer", fill_value=padding)


def with_indices(dataset: "xr.Dataset") -> "xr.Dataset":
    """Each dimension that has no coordinate gets one that counts from 0."""
    new = {str(dim): size for dim, size in dataset.sizes.items() if dim not in dataset.coords}
    return dataset.assign_coords(
        {dim: (dim, np.arange(size, dtype=np.int32), index_attrs(dim)) for dim, size in new.items()}
    )


def write_dataset(path: Path, dataset: "xr.Dataset") -> None:
    """Store a whole dataset. Attributes that are dicts or lists become JSON."""
    stored = dataset.copy()
    for name, array in dataset.data_vars.items():
        if array.dtype.kind == "c":
            stored[name] = ((*array.dims, COMPLEX), _split_complex(array.values), array.attrs)
    stored = with_indices(stored)
    stored.attrs = encoded_attrs(dataset.attrs)
    numeric = [name for name, array in stored.items() if array.dtype.kind in "fib" and array.ndim]
    with _writing(path) as scratch:
        encoding = {name: {"fletcher32": True} for name in numeric}
        stored.to_netcdf(scratch, engine="netcdf4", encoding=encoding)


class _Layout(Mapping[str, Any]):
    """One layout of an open file, without padding. A variable is read on first use.

    The file's layouts share `whole`, which keeps the small variables of them all.
    """

    def __init__(self, path: Path, file: Any, position: int, whole: dict[str, Any]) -> None:
        self._path, self._file, self._position, self._whole = path, file, position, whole
        self._read: dict[str, Any] = {}

    def __iter__(self) -> Iterator[str]:
        # An index, such as `ue`, belongs to no layout.
        return (
            name for name, found in self._file.variables.items() if "layout" in found.dimensions
        )

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __getitem__(self, name: str) -> Any:
        if name not in self._read:
            # A closed file's handle goes to the next one opened, whose values would be read.
            assert self._file.isopen(), "A layout was read after its file was closed."
            with _reading(self._path):
                self._read[name] = self._values(name, self._file.variables[name])
        return self._read[name]

    def _values(self, name: str, variable: Any) -> Any:
        dims = variable.dimensions
        if dims[0] != "layout":
            raise KeyError(name)
        counts = [self[f"{dim}_count"] if dim in RAGGED else None for dim in dims[1:]]
        if name not in self._whole and variable.size <= _SMALL_VALUES:
            self._whole[name] = variable[:]
        values = self._whole.get(name, variable)[(self._position, *map(slice, counts))]
        if dims[-1] == COMPLEX:
            return _join_complex(values)
        return values.astype(bool) if "dtype" in variable.ncattrs() else values


def read_layouts(paths: Iterable[Path], only: Container[int] | None = None) -> Iterator[Arrays]:
    """Each layout of the given chunk files, or `only` some, valid until the next is asked for."""
    for path in paths:
        with _opened(path) as file:
            file.set_auto_maskandscale(False)
            whole: dict[str, Any] = {}
            for position, layout in enumerate(file["layout"][:].tolist()):
                if only is None or layout in only:
                    yield _Layout(path, file, position, whole)


def _add_index(file: Any, dim: str, values: Sequence[int]) -> None:
    file.createDimension(dim, len(values))
    index = file.createVariable(dim, "i4", (dim,))
    index.setncatts(index_attrs(dim))
    index[:] = np.asarray(values, np.int32)


def _is_compressible(values: np.ndarray) -> bool:
    sample = values.flat[: _SAMPLE_BYTES // values.itemsize].tobytes()
    return len(zlib.compress(sample, 1)) < _WORTH_COMPRESSING * len(sample)


def _add_variable(
    file: Any, name: str, spec: Variable, shape: Sequence[int], layouts: int, first: np.ndarray
) -> None:
    """`shape` is that of one layout, and `layouts` how many are written at a time.

    The `first` values show whether compressing pays.
    """
    dtype, dims, chunk = np.dtype(spec.dtype), spec.dims, list(shape)
    if layouts == 1 and dims:
        # Apart from each other, the columns that are mostly padding compress to nothing.
        rest = [1 if dim in RAGGED else n for dim, n in zip(dims[1:], shape[1:], strict=True)]
        chunk = [_slab_rows(spec, shape), *rest]
    if dtype.kind == "c":
        dtype, dims = np.finfo(dtype).dtype, (*dims, COMPLEX)
        shape, chunk = [*shape, 2], [*chunk, 2]
    for dim, length in zip(dims, shape, strict=True):
        if dim not in file.dimensions:
            _add_index(file, dim, range(length))
    if dtype.kind == "U":
        variable = file.createVariable(name, str, ("layout", *dims))
    else:
        compresses = _is_compressible(first)
        variable = file.createVariable(
            name,
            "i1" if dtype.kind == "b" else dtype,
            ("layout", *dims),
            chunksizes=[layouts, *chunk],
            compression="zlib" if compresses else None,
            complevel=1,
            shuffle=compresses and COMPLEX in dims,
            fletcher32=True,
            chunk_cache=1,
        )
    variable.setncatts({"long_name": spec.long_name, "units": spec.units})
    if dtype.kind == "b":
        variable.setncattr("dtype", "bool")  # xarray's mark for a boolean


def _slab_rows(spec: Variable, shape: Sequence[int]) -> int:
    """Slabs are alike, since a file holds the whole of the last one however little it has."""
    size = math.prod(shape) * np.dtype(spec.dtype).itemsize
    return math.ceil(shape[0] / max(math.ceil(size / _SLAB_BYTES), 1))


def _encode(spec: Variable, values: Any) -> np.ndarray:
    array = np.asarray(values, spec.dtype)
    if array.dtype.kind == "c":
        return _split_complex(array)
    return array.astype({"b": np.int8, "U": object}.get(array.dtype.kind, array.dtype), copy=False)


def _put(file: Any, name: str, spec: Variable, position: int, values: Any) -> None:
    """Store one layout of a large variable, slab by slab, so that it is never copied whole."""
    shape = np.shape(values)
    rows = _slab_rows(spec, shape)
    for start in range(0, shape[0], rows):
        slab = slice(start, min(start + rows, shape[0]))
        encoded = _encode(spec, values[slab])
        if name not in file.variables:
            _add_variable(file, name, spec, shape, 1, encoded)
        file[name][position, slab] = encoded


def _put_whole(file: Any, name: str, spec: Variable, values: np.ndarray) -> None:
    encoded = _encode(spec, values)
    _add_variable(file, name, spec, values.shape[1:], len(values), encoded)
    file[name][:] = encoded


def _put_all(file: Any, name: str, spec: Variable, layouts: SpillingList) -> None:
    """Store a variable of all layouts, padded to the longest. If it is small, in one call."""
    shape = padded_shape(layouts.shapes)
    padded = (padded_to(values, shape) for values in layouts)
    if len(layouts.shapes) * math.prod(shape) <= _SMALL_VALUES or not shape:
        _put_whole(file, name, spec, np.array(list(padded)))
    else:
        for position, values in enumerate(padded):
            _put(file, name, spec, position, values)
    for count, described, lengths in count_variables(spec, layouts.shapes):
        if count not in file.variables:
            _put_whole(file, count, described, lengths)


def write_layouts(
    path: Path,
    indices: Sequence[int],
    layouts: Iterable[Arrays],
    variables: Mapping[str, Variable],
    attrs: Mapping[str, Any],
) -> None:
    """Store a chunk of layouts as they are produced.

    A streamed variable need only have a shape and slices. Small variables are held until
    the end, and so are ragged ones, whose longest length is known only then.
    """
    with (
        _writing(path) as scratch,
        netCDF4.Dataset(scratch, "w") as file,
        tempfile.TemporaryFile(dir=scratch.parent) as waiting,
    ):
        unwritten: dict[str, SpillingList] = defaultdict(lambda: SpillingList(waiting))
        file.setncatts(encoded_attrs(attrs))
        _add_index(file, "layout", indices)
        for position, arrays in enumerate(layouts):
            for name, values in arrays.items():
                spec = variables[name]
                is_large = spec.dims and math.prod(np.shape(values)) * len(indices) > _SMALL_VALUES
                if spec.is_attribute:
                    file.setncattr(name, values)
                elif spec.streamed or (is_large and set(RAGGED).isdisjoint(spec.dims)):
                    _put(file, name, spec, position, values)
                else:
                    unwritten[name].append(np.asarray(values, spec.dtype))
        for name, each in unwritten.items():
            _put_all(file, name, variables[name], each)
        if set(RAGGED) & set(file.dimensions):
            file.setncattr("padding", PADDING_NOTE)
