import json
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr

from cfmimo.errors import InputError
from cfmimo.io.readers.paths import read_paths

EXAMPLES = Path(__file__).parents[3] / "examples"
PER_PATH = ("ru", "position", "path")


@pytest.fixture
def paths():
    rng = np.random.default_rng(1)
    return {
        "power": rng.uniform(0, 1e-9, (2, 5, 4)),
        "azimuth": rng.uniform(-np.pi, np.pi, (2, 5, 4)),
        "zenith": rng.uniform(0, np.pi, (2, 5, 4)),
        "ru_xyz": rng.uniform(-100, 100, (2, 3)),
        "ue_xyz": rng.uniform(-100, 100, (5, 3)),
    }


def as_dataset(paths):
    axes = {"ru_xyz": ("ru", "xyz"), "ue_xyz": ("position", "xyz")}
    return xr.Dataset({name: (axes.get(name, PER_PATH), paths[name]) for name in paths})


WRITERS = {
    "a.npz": lambda path, paths: np.savez(path, **paths, note="text"),
    "a.mat": scipy.io.savemat,
    "struct.mat": lambda path, paths: scipy.io.savemat(path, {"rays": paths}, do_compression=True),
    "a.nc": lambda path, paths: as_dataset(paths).to_netcdf(path),
    "turned.nc": lambda path, paths: as_dataset(paths).transpose("path", ...).to_netcdf(path),
    "xyz.nc": lambda path, paths: as_dataset(paths).transpose("xyz", ...).to_netcdf(path),
    "other_names.nc": lambda path, paths: (
        as_dataset(paths).transpose().rename(ru="APs", path="ray").to_netcdf(path)
    ),
    "coords.nc": lambda path, paths: as_dataset(paths).set_coords("ru_xyz").to_netcdf(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_paths(tmp_path, paths, name):
    WRITERS[name](tmp_path / name, paths)
    np.testing.assert_equal(read_paths(tmp_path / name)[0], paths)


def test_matlab_drops_the_axis_of_a_single_path(tmp_path, paths):
    scipy.io.savemat(tmp_path / "a.mat", paths | {n: paths[n][..., 0] for n in list(paths)[:3]})
    np.testing.assert_equal(read_paths(tmp_path / "a.mat")[0]["power"], paths["power"][..., :1])


def test_what_is_assumed_and_left_out_is_said(tmp_path, paths):
    paths["elevation"] = paths.pop("zenith")
    paths["power"][0, 0], paths["azimuth"][0, 0] = 0, np.nan
    np.savez(tmp_path / "a.npz", **paths)
    read, notes = read_paths(tmp_path / "a.npz")
    assert (read["zenith"] == np.pi / 2).all()
    assert np.isfinite(read["azimuth"]).all()
    assert notes[0] == "2 RUs and 5 UE positions, with paths for 90% of the pairs"
    assert notes[2:] == ["no zenith, so all paths are horizontal", "left out: elevation"]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        (
            "power",
            lambda p: 10 * np.log10(p),
            r"power .* is -9.* at ru 0, position 0, path 0.*in dB",
        ),
        ("power", lambda p: -10 * np.log10(p), "at most 1.*loss in dB"),
        ("power", lambda p: np.where(p > 5e-10, np.nan, p), "is nan.*power 0"),
        ("power", lambda p: p * 1j, r"abs\(a\)\*\*2"),
        ("power", lambda p: p.sum(axis=2), r"needs the 3 axes \(ru, position, path\)"),
        ("power", lambda p: 0 * p, "no path at all"),
        ("azimuth", np.degrees, "azimuth.*in degrees"),
        ("azimuth", lambda a: a * np.nan, "azimuth.* is nan"),
        ("azimuth", lambda a: a.swapaxes(0, 1), r"azimuth \(5 x 2 x 4.*be \(2, 5, 4\)"),
        ("zenith", np.degrees, "zenith.*in degrees"),
        ("zenith", lambda z: np.pi / 2 - z, "elevation"),
        ("ue_xyz", lambda x: x[:4], r"ue_xyz \(4 x 3 real\) must be \(5, 3\)"),
        ("ue_xyz", lambda x: x + 5e6, "same origin"),
        ("ru_xyz", lambda x: x * np.inf, "ru_xyz.*inf"),
        ("ru_xyz", lambda x: x[:, :2], r"ru_xyz \(2 x 2 real\) must be \(2, 3\)"),
        ("ru_xyz", None, "no variable ru_xyz; it holds power"),
    ],
)
def test_each_fault_gets_its_cause_in_one_line(tmp_path, paths, name, change, cause):
    values = paths.pop(name)
    np.savez(tmp_path / "a.npz", **paths, **({name: change(values)} if change else {}))
    with pytest.raises(InputError, match=rf"\A{re.escape(str(tmp_path))}/a\.npz: .*{cause}.*\Z"):
        read_paths(tmp_path / "a.npz")


def test_a_stated_unit_is_heeded(tmp_path, paths):
    dataset = as_dataset(paths)
    dataset["azimuth"].attrs["units"] = "degree"
    dataset.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"azimuth .* has the units 'degree'"):
        read_paths(tmp_path / "a.nc")


def test_direct_paths_of_the_example_follow_friis_and_point_at_the_ue():
    paths = read_paths(EXAMPLES / "street_canyon.npz")[0]
    in_main_street = np.abs(paths["ue_xyz"][:, 1]) < 8
    towards = paths["ue_xyz"][in_main_street] - paths["ru_xyz"][:4, None]
    distance = np.linalg.norm(towards, axis=2)
    power, azimuth, zenith = (paths[n][:4, in_main_street, 0] for n in list(paths)[:3])
    assert power.size > 50
    np.testing.assert_allclose(power, (0.299792 / 3.7 / (4 * np.pi * distance)) ** 2, rtol=1e-3)
    np.testing.assert_allclose(azimuth, np.arctan2(towards[..., 1], towards[..., 0]), atol=1e-4)
    np.testing.assert_allclose(zenith, np.arccos(towards[..., 2] / distance), atol=1e-4)


def test_the_deepmimo_script_converts_units_and_padding(tmp_path, paths, monkeypatch):
    paths["power"][1, :, 3] = paths["power"][:, 4] = 0
    is_path = paths["power"] > 0
    in_db = 10 * np.log10(np.where(is_path, paths["power"], np.nan))
    for ru, width in enumerate((4, 3)):
        arrays = {
            "power": in_db[ru, :, :width],
            "aod_az": np.degrees(paths["azimuth"][ru, :, :width]),
            "aod_el": np.degrees(paths["zenith"][ru, :, :width]),
            "tx_pos": paths["ru_xyz"][ru],
            "rx_pos": paths["ue_xyz"],
        }
        for name, values in arrays.items():
            np.savez(tmp_path / f"{name}_t000_tx{ru:03}_r001.npz", **{name: values})
    monkeypatch.setattr(sys, "argv", ["script", str(tmp_path), str(tmp_path / "out.npz")])
    runpy.run_path(str(EXAMPLES / "paths_from_deepmimo.py"), run_name="__main__")
    read = read_paths(tmp_path / "out.npz")[0]
    np.testing.assert_allclose(read["power"], paths["power"][:, :4])
    for name in ("azimuth", "zenith"):
        np.testing.assert_allclose(read[name][is_path[:, :4]], paths[name][is_path])
    np.testing.assert_equal(read["ue_xyz"], paths["ue_xyz"][:4])


def test_the_deepmimo_script_joins_receivers_and_follows_params(tmp_path, monkeypatch):
    """Set 0 is one array of two antennas, and set 1 lists other receivers in another order."""
    a, b, c = [10, 0, 1.5], [20, 0, 1.5], [30, 0, 1.5]
    files = {
        "t000_tx000": ([0, 0, 10], [a, b], [[-60], [-70]]),
        "t000_tx001": ([0, 0.04, 10], [a, b], [[-61], [-71]]),
        "t001_tx000": ([50, 0, 10], [c, b], [[-80], [-90]]),
    }
    for code, (tx_pos, rx_pos, power) in files.items():
        arrays = {"tx_pos": tx_pos, "rx_pos": rx_pos, "power": power}
        for name, values in (arrays | {"aod_az": [[0], [0]], "aod_el": [[-30], [-30]]}).items():
            np.savez(tmp_path / f"{name}_{code}_r002.npz", **{name: np.array(values, float)})
    params = {
        "rt_params": {"raytracer_name": "Aerial Omniverse Digital Twin"},
        "txrx_sets": {"txrx_set_0": {"num_ant": 2}, "txrx_set_1": {"num_ant": 2}},
    }
    (tmp_path / "params.json").write_text(json.dumps(params))
    monkeypatch.setattr(sys, "argv", ["script", str(tmp_path), str(tmp_path / "out.npz")])
    runpy.run_path(str(EXAMPLES / "paths_from_deepmimo.py"), run_name="__main__")
    read = read_paths(tmp_path / "out.npz")[0]
    assert read["ue_xyz"].tolist() == [a, b, c]
    np.testing.assert_allclose(read["power"][..., 0], [[1e-6, 1e-7, 0], [0, 1e-9, 1e-8]])
    np.testing.assert_allclose(read["zenith"][read["power"] > 0], np.radians(120))


@pytest.mark.parametrize(
    ("name", "units", "fix"),
    [
        ("power", "mW", "received power"),
        ("power", "W", "received power"),
        ("ru_xyz", "kilometers", "metres"),
        ("azimuth", "angular degrees", "radians"),
    ],
)
def test_units_that_contradict_the_format(tmp_path, paths, name, units, fix):
    variables = {key: ([f"{key}{n}" for n in range(v.ndim)], v) for key, v in paths.items()}
    dataset = xr.Dataset(variables)
    dataset[name].attrs["units"] = units
    dataset.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=f"{name} .* has the units '{units}'.*{fix}"):
        read_paths(tmp_path / "a.nc")
