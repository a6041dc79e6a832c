"""Opening a stored dataset by its path."""

import os
import warnings
from pathlib import Path

import xarray as xr

from cfmimo.errors import InputError
from cfmimo.io import netcdf
from cfmimo.pipeline.chunks import stored_layouts
from cfmimo.pipeline.datasets.stored import StoredStage
from cfmimo.pipeline.datasets.tidy import Opened, tidy_form
from cfmimo.pipeline.planning.store import STAGES

# What else the workflow delivers, by suffix.
OTHER_OUTPUTS = {
    ".png": "a picture",
    ".pdf": "a picture",
    ".csv": "a table as text",
    ".tex": "a table for LaTeX",
    ".html": "a web page",
}


def stored_stage(path: Path) -> StoredStage | None:
    """The layouts in a file or folder. None if it holds a table, a search or an estimate."""
    if path.is_dir():
        files = stored_layouts(path)
        return StoredStage(dict(sorted(files.items()))) if files else None
    attrs = netcdf.read_attrs(path)
    is_stage = attrs.get("stage") in STAGES and attrs.get("form") != "tidy"
    return StoredStage.in_file(path) if is_stage else None


def opened(path: Path, tidy: bool) -> Opened:
    try:
        stored = stored_stage(path) if tidy or path.is_dir() else None
        if stored is None:
            return Opened(netcdf.open_dataset(_only_file(path)), [])
    except InputError:
        if path.is_file() and (kind := OTHER_OUTPUTS.get(path.suffix.lower())):
            raise InputError(f"{path}: is {kind}, not a dataset. Those end in .nc.") from None
        raise
    if not tidy:
        return Opened(stored.joined(), [])
    dataset, left_out = tidy_form(stored, stored.origin)
    return Opened(dataset, [f"{stored.first_file}: {text}" for text in left_out])


def _only_file(path: Path) -> Path:
    """The file itself, or that in the folder of a table or a search."""
    if not path.is_dir():
        return path
    if not (file := path / f"{path.resolve().parent.name}.nc").is_file():
        raise InputError(f"{path}: is not the folder of one dataset. `cfmimo ls` lists those.")
    return file


def open_dataset(path: str | os.PathLike[str], *, tidy: bool = False) -> xr.Dataset:
    """Load any dataset that cfmimo wrote, with complex variables as complex.

    `path` is a file, or a folder of the store, whose chunks are joined. `tidy` gives a stage in
    the form that `load_stage` describes, and leaves a table, a search or an estimate as it is.
    Gains and names then come from the store around the file. What needs them is left out with a
    warning if they are not there. Raises InputError if the file is missing, damaged or of a newer
    format.
    """
    dataset, left_out = opened(Path(path), tidy)
    for text in left_out:
        warnings.warn(text, stacklevel=2)
    return dataset
