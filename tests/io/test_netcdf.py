import fcntl
import json
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import DATA, command, gaussian, make

from cfmimo import InputError, open_dataset
from cfmimo.io import netcdf
from cfmimo.io.variables import Variable

RELEASED = DATA / "format_1"
STAGES = sorted(file.stem for file in RELEASED.glob("*.nc"))


@pytest.mark.parametrize("small_values", [2**20, 1])
def test_what_is_written_is_read(tmp_path, rng, monkeypatch, small_values):
    monkeypatch.setattr(netcdf, "_SMALL_VALUES", small_values)
    monkeypatch.setattr(netcdf, "_SLAB_BYTES", 100)
    variables = {
        "basis": Variable(("pair", "antenna", "column"), "c16", "ragged twice"),
        "zero": Variable(("pair",), "bool", "ragged"),
        "name": Variable(("ru",), "U", "text"),
        "side": Variable((), "f8", "scalar"),
        "h": Variable(("ue", "antenna"), "c16", "in slabs of unequal length", streamed=True),
    }
    layouts = [
        {
            "basis": gaussian(rng, pairs, 3, width),
            "zero": rng.random(pairs) < 0.5,
            "name": ["Å", ""],
            "side": pairs,
            "h": gaussian(rng, 5, 3),
        }
        for pairs, width in ((2, 1), (0, 1), (4, 2))
    ]
    netcdf.write_layouts(path := tmp_path / "a.nc", [7, 8, 9], layouts, variables, {})
    for read, written in zip(netcdf.read_layouts([path]), layouts, strict=True):
        for name, values in written.items():
            np.testing.assert_array_equal(read[name], values)
    assert "pair_count" in netcdf.read_attrs(path)["padding"]
    whole = open_dataset(path).sel(layout=7)
    np.testing.assert_array_equal(whole["basis"][:2, :, :1], layouts[0]["basis"])
    assert whole["pair_count"] == 2 and not whole["basis"][2:].any() and whole["zero"].dtype == bool


@pytest.mark.parametrize("stage", STAGES)
def test_datasets_of_the_first_format_open_whole(stage):
    """The checksums were taken when the files were written."""
    dataset = open_dataset(RELEASED / f"{stage}.nc")
    sums = {
        name: abs(np.nansum(array.values * (1 + np.arange(array.size)).reshape(array.shape)))
        for name, array in dataset.items()
        if array.dtype.kind in "bifc"
    }
    assert sums == pytest.approx(json.loads((RELEASED / "checksums.json").read_text())[stage])


def test_every_stage_describes_itself_and_keeps_its_released_variables(folder):
    for target in ("snapshots", "all_channels", "all_accuracy"):
        make(target)
    make("summary", {"dmrs.pilots": "best"})
    for stage in {*STAGES, "accuracy"} - {"estimate"}:
        path = max(
            folder.glob(f"results/data/{stage}/*/*.nc"), key=lambda file: file.stat().st_size
        )
        with xr.open_dataset(path) as plain:
            assert {"title", "settings", "seed", "code", "versions"} <= set(plain.attrs)
            assert plain.attrs["format_version"] == 1 and "numpy" in json.loads(
                plain.attrs["versions"]
            )
            assert set(plain.dims) <= set(plain.coords)
            assert all({"long_name", "units"} <= set(v.attrs) for v in plain.variables.values())
        if stage in STAGES:
            assert set(open_dataset(RELEASED / f"{stage}.nc")) <= set(open_dataset(path))


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
@pytest.mark.parametrize("stage", STAGES)
def test_ncdump_reads_the_files(stage):
    assert "format_version = 1" in command("ncdump", RELEASED / f"{stage}.nc").stdout


OPENING = """
import sys
from cfmimo.io.netcdf import InputError, Path, read_attrs
from cfmimo.io.readers.array_files import ArrayFile
for read in (read_attrs, ArrayFile):
    try:
        read(Path(sys.argv[1]))
    except InputError as error:
        print(error)
"""


def test_a_locked_file_is_not_called_damaged(tmp_path):
    """HDF5 takes locks if it was loaded before cfmimo could turn them off."""
    path = shutil.copy(RELEASED / "layouts.nc", tmp_path)
    with Path(path).open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        locking = {"HDF5_USE_FILE_LOCKING": "TRUE"}
        done = command(sys.executable, "-c", OPENING, path, env=locking)
    ours, users = done.stdout.splitlines()
    assert ours == users
    assert "layouts.nc: another program has locked it" in ours and "damaged" not in ours


def test_newer_damaged_and_foreign_files_are_refused(tmp_path):
    content, path = (RELEASED / "channels.nc").read_bytes(), tmp_path / "a.nc"
    value = open_dataset(RELEASED / "channels.nc")["nu"].values.ravel()[5].tobytes()
    for spoilt in (content[: len(content) // 2], b"", b"text", content.replace(value, value[::-1])):
        path.write_bytes(spoilt)
        with pytest.raises(InputError, match=r"a\.nc: damaged"):
            open_dataset(path)
    path.write_bytes(content)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 2
    with pytest.raises(InputError, match=r"format_version 2.*Upgrade"):
        open_dataset(path)
    xr.Dataset({"a": 1}).to_netcdf(path)
    with pytest.raises(InputError, match="not a cfmimo dataset"):
        open_dataset(path)


def test_large_ragged_variables_come_back_whole(tmp_path, rng):
    variables = {name: Variable(("pair", "antenna", "column"), "c8", name) for name in "ab"}
    layouts = [
        {name: (1j * rng.random((pairs, 64, columns))).astype("c8") for name in "ab"}
        for pairs, columns in [(300, 8), (2, 1), (200, 20)]
    ]
    netcdf.write_layouts(tmp_path / "wide.nc", range(3), layouts, variables, {})
    for found, wanted in zip(netcdf.read_layouts([tmp_path / "wide.nc"]), layouts, strict=True):
        assert all(np.array_equal(found[name], wanted[name]) for name in "ab")
    assert [path.name for path in tmp_path.iterdir()] == ["wide.nc"]


def test_a_layout_cannot_be_read_after_its_file_is_closed(tmp_path):
    variables = {"x": Variable((), "f8", "x")}
    for name, value in (("a.nc", 1.0), ("b.nc", 2.0)):
        netcdf.write_layouts(tmp_path / name, [0], [{"x": value}], variables, {})
    reader = netcdf.read_layouts([tmp_path / "a.nc", tmp_path / "b.nc"])
    first, second = next(reader), next(reader)
    assert second["x"] == 2
    with pytest.raises(AssertionError, match="closed"):
        first["x"]


def test_a_layout_holds_no_index(tmp_path):
    variables = {"x": Variable(("ue",), "f8", "x")}
    netcdf.write_layouts(tmp_path / "a.nc", [4, 5], [{"x": [1]}, {"x": [2]}], variables, {})
    read = [dict(layout) for layout in netcdf.read_layouts([tmp_path / "a.nc"])]
    assert read == [{"layout": 4, "x": [1]}, {"layout": 5, "x": [2]}]
