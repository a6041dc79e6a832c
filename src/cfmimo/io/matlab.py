"""Exporting a dataset as a MATLAB v5 file.

The format is written here because SciPy stores text as UTF-8, which Octave cuts short when
it is not ASCII. MATLAB's own choice, UTF-16, works in both.
"""

import json
import math
import re
import struct
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing

if TYPE_CHECKING:
    import xarray as xr

# MATLAB's limit is 2 GiB for a variable with its header.
MAX_VARIABLE_BYTES = 2**31 - 1024
MAX_NAME_LENGTH = 63
INFO = "info"
INDEXING_NOTE = (
    "Stored indices (RU, UE, beam and so on) are zero-based: add 1 to use them as subscripts."
)

_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|"
    "parfor|persistent|return|spmd|switch|try|while"
)
_FILE_HEADER = b"MATLAB 5.0 MAT-file, written by cfmimo".ljust(116) + bytes(8) + b"\x00\x01IM"
# The format's codes for each NumPy type: array class, then data type.
_NUMERIC_CODES = {
    "f8": (6, 9),
    "f4": (7, 7),
    "i1": (8, 1),
    "u1": (9, 2),
    "i2": (10, 3),
    "u2": (11, 4),
    "i4": (12, 5),
    "u4": (13, 6),
    "i8": (14, 12),
    "u8": (15, 13),
}
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS = 1, 2, 4
_INT8, _INT32, _UINT32, _MATRIX, _UTF16 = 1, 5, 6, 14, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

# Pieces of the file, kept apart so that large arrays are not copied again to join them.
_Pieces = list[bytes]


def write_mat(dataset: "xr.Dataset", path: Path) -> None:
    """Store each variable and coordinate with its axes in order, and a struct `info`."""
    variables = dataset.variables
    names = _matlab_names(variables, taken={INFO})
    for name, variable in variables.items():
        _check_size(path, name, variable.nbytes if variable.dtype.kind in "biufc" else 0)
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(_FILE_HEADER)
        for name, variable in variables.items():
            pieces = _encode(variable.values, names[name])
            _check_size(path, name, sum(map(len, pieces)))
            file.writelines(pieces)
        file.writelines(_encode(_info(dataset, names), INFO))


def _check_size(path: Path, name: Hashable, size: int) -> None:
    if size > MAX_VARIABLE_BYTES:
        raise InputError(
            f"{path}: {name} takes {size / 2**30:.1f} GiB, and a .mat variable holds under 2 GiB. "
            "Export fewer layouts, or read the NetCDF file in MATLAB with ncread."
        )


def _valid_name(name: Hashable) -> str:
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name)))
    text = re.sub(r"\W", "_", unaccented, flags=re.ASCII)
    if not text[:1].isalpha() or _KEYWORDS.fullmatch(text):
        text = f"x{text}"
    return text[:MAX_NAME_LENGTH]


def _matlab_names(names: Iterable[Hashable], taken: Iterable[str] = ()) -> dict[Hashable, str]:
    """Valid and distinct names. One that is already valid is served first, and so kept."""
    used, chosen = set(taken), {}
    for name in sorted(names, key=lambda name: _valid_name(name) != name):
        candidate = base = _valid_name(name)
        count = 1
        while candidate in used:
            count += 1
            candidate = f"{base[: MAX_NAME_LENGTH - len(str(count)) - 1]}_{count}"
        used.add(candidate)
        chosen[name] = candidate
    return chosen


def _info(dataset: "xr.Dataset", names: Mapping[Hashable, str]) -> dict[str, Any]:
    fields = _matlab_names(dataset.attrs)
    return {
        "indexing": INDEXING_NOTE,
        "attributes": {
            fields[key]: json.dumps(value) if isinstance(value, dict | list) else value
            for key, value in dataset.attrs.items()
        },
        "variables": {
            names[name]: {
                "name": str(name),
                "dims": np.array([[str(dim) for dim in variable.dims]], object),
                "units": str(variable.attrs.get("units", "")),
                "long_name": str(variable.attrs.get("long_name", "")),
            }
            for name, variable in dataset.variables.items()
        },
    }


def _element(data_type: int, data: bytes) -> _Pieces:
    return [struct.pack("<II", data_type, len(data)), data, bytes(-len(data) % 8)]


def _matrix(flags: int, shape: tuple[int, ...], name: str, content: _Pieces) -> _Pieces:
    if len(shape) < 2:
        shape = (math.prod(shape), 1)
    pieces = [
        *_element(_UINT32, struct.pack("<II", flags, 0)),
        *_element(_INT32, np.array(shape, "<i4").tobytes()),
        *_element(_INT8, name.encode("ascii")),
        *content,
    ]
    return [struct.pack("<II", _MATRIX, sum(map(len, pieces))), *pieces]


def _encode(value: Any, name: str = "") -> _Pieces:
    if isinstance(value, dict):
        return _encode_struct(value, name)
    if isinstance(value, str):
        data = value.encode("utf-16-le", "replace")
        shape = (1, len(data) // 2) if data else (0, 0)
        return _matrix(_CHAR_CLASS, shape, name, _element(_UTF16, data))
    array = np.asarray(value)
    if array.dtype.kind in "biufc":
        return _encode_numbers(array, name)
    texts = [_text(item) for item in array.ravel(order="F")]
    if not array.ndim:
        return _encode(texts[0], name)
    cells = [b"".join(_encode(text)) for text in texts]
    return _matrix(_CELL_CLASS, array.shape, name, cells)


def _text(item: Any) -> str:
    if isinstance(item, bytes):
        return item.decode("utf-8", "replace")
    # xarray marks a missing string with NaN.
    return "" if item is None or (isinstance(item, float) and math.isnan(item)) else str(item)


def _encode_struct(fields: Mapping[str, Any], name: str) -> _Pieces:
    width = MAX_NAME_LENGTH + 1
    # Readers expect this length in the short form, packed into its tag.
    content = [struct.pack("<HHi", _INT32, 4, width)]
    content += _element(_INT8, b"".join(key.encode("ascii").ljust(width, b"\0") for key in fields))
    for value in fields.values():
        content += _encode(value)
    return _matrix(_STRUCT_CLASS, (1, 1), name, content)


def _encode_numbers(array: np.ndarray, name: str) -> _Pieces:
    kind, size = array.real.dtype.kind, array.real.dtype.itemsize
    stored = {"b": "u1", "f": "f4" if size <= 4 else "f8"}.get(kind, f"{kind}{size}")
    array_class, data_type = _NUMERIC_CODES[stored]
    flags = array_class | {"b": _LOGICAL_FLAG, "c": _COMPLEX_FLAG}.get(array.dtype.kind, 0)
    content: _Pieces = []
    for part in (array.real, array.imag) if array.dtype.kind == "c" else (array,):
        content += _element(data_type, part.astype(f"<{stored}", copy=False).tobytes(order="F"))
    return _matrix(flags, array.shape, name, content)
