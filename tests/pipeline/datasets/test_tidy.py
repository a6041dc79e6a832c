"""The tidy form, against the tables, the stored form and the link's own numbers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, TINY, gaussian, make, summary, unpack_study_folder

from cfmimo import InputError, link_rates, load_stage, open_dataset, simulate
from cfmimo.io.netcdf import write_layouts
from cfmimo.pipeline import loading
from cfmimo.pipeline.datasets import tidy as tidy_module
from cfmimo.pipeline.datasets.tidy import QUANTITIES
from cfmimo.pipeline.planning.store import STAGES
from cfmimo.stages.streams import Streams

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:.*(left out|go by number)")]

PAIR = ("layout", "ru", "ue")
# Layouts with different numbers of pairs in two chunks, and some estimates that are zero.
RAGGED = [TINY, {"layouts": 3, "chunk_layouts": 2, "subspace.lam": 0.5, "rates.csi": "estimated"}]
RING = {"channel.model": "one_ring"}


def test_the_mean_of_every_pair_variable_is_the_tables(folder):
    table = summary(RAGGED[1]).loc["estimated"]
    stored, tidy = (load_stage("efficiency", RAGGED, tidy=form) for form in (False, True))
    assert len(set(stored["pair_count"].values)) > 1 and 0 < table["zero_share"] < 1
    assert set(tidy) == set(STAGES["efficiency"].VARIABLES) - {"pair_ru", "pair_ue"}
    for name, array in tidy.items():
        column = table[{"zero": "zero_share"}.get(name, name)]
        assert array.dims == PAIR
        assert array.mean(["ru", "ue"]).mean().item() == pytest.approx(column, rel=1e-5)
    serves = load_stage("dmrs", RAGGED, tidy=True)["serves"]
    np.testing.assert_array_equal(tidy["pe"].notnull(), serves)

    subspaces = load_stage("subspaces", RAGGED, tidy=True)
    assert subspaces["missed"].sum() == table["missed"]
    served = subspaces["zero"].where(serves).mean(["ru", "ue"]).mean()
    assert served.item() == pytest.approx(table["zero_share"], rel=1e-5)
    assert subspaces.subspace_rank.min() >= 1 and subspaces["lam"].mean() == pytest.approx(0.5)


@settings(max_examples=6)
@given(st.lists(st.integers(0, 2**6 - 1), min_size=1, max_size=3))
def test_each_pair_keeps_its_values_and_the_others_are_nan(tmp_path_factory, patterns):
    masks = np.array([[bits >> bit & 1 for bit in range(6)] for bits in patterns], bool)
    masks = masks.reshape(-1, 2, 3)
    rank = np.arange(masks.size).reshape(masks.shape)
    basis = rank[..., None, None] * np.full((2, 1), 1j)
    layouts = [
        dict(zip(("pair_ru", "pair_ue"), np.nonzero(mask), strict=True))
        | {"rank": rank[n][mask], "zero": rank[n][mask] % 2 == 0, "basis": basis[n][mask]}
        for n, mask in enumerate(masks)
    ]
    sizes = {"layouts": {"rus": 2, "ues": 3}, "scattering": {"antennas": 2}}
    upstream = sizes | {"srs": {"slots": 2, "subcarriers": 2}}
    attrs = {"stage": "subspaces", "seed": 1, "settings": {}, "upstream": upstream, "inputs": {}}
    file = tmp_path_factory.mktemp("pairs") / "lone.nc"
    write_layouts(file, range(len(masks)), layouts, STAGES["subspaces"].VARIABLES, attrs)
    tidy = open_dataset(file, tidy=True)
    assert set(tidy) == {"subspace_rank", "zero", "basis"} and "padding" not in tidy.attrs
    np.testing.assert_array_equal(tidy["subspace_rank"], np.where(masks, rank, np.nan))
    np.testing.assert_array_equal(tidy["zero"], np.where(masks, rank % 2 == 0, np.nan))
    np.testing.assert_array_equal(tidy["basis"], np.where(masks[..., None, None], basis, np.nan))


def test_only_rank_would_hide_behind_a_method():
    names = {name for stage in STAGES.values() for name in stage.VARIABLES}
    assert {name for name in names if hasattr(xr.Dataset, name)} == {"rank"}


def test_each_way_in_gives_the_same_form(folder):
    for stage in ("subspaces", "scattering", "channels", "observations"):
        make(f"all_{stage}", RAGGED[1])
        tidy = load_stage(stage, RAGGED, tidy=True)
        names = set(tidy.variables) - {"mean"}  # the field has no other word for it
        assert not [name for name in names if hasattr(xr.Dataset, name) or "pair" in name]
        assert set(tidy.dims) <= set(tidy.coords)
        (stored,) = Path("results/data", stage).iterdir()
        xr.testing.assert_identical(open_dataset(stored, tidy=True), tidy)
        last = open_dataset(max(stored.iterdir()), tidy=True)
        xr.testing.assert_equal(last, tidy.sel(last.indexes))
    xr.testing.assert_identical(
        simulate("channels", RAGGED, tidy=True), load_stage("channels", RAGGED, tidy=True)
    )


def test_h_has_the_covariance_whose_trace_is_the_gain(folder):
    blocks, config = 2000, [TINY, RING, {"layouts": 1, "network": {"rus": 2, "ues": 3}}]
    h = simulate("channels", [*config, {"channel.realizations": blocks}], tidy=True)["h"]
    covariance = simulate("scattering", config, tidy=True)["covariance"]
    assert h.dims == ("layout", "realization", "ru", "ue", "antenna")
    assert covariance.dims == (*PAIR, "antenna", "antenna2")
    fading = simulate("fading", config, tidy=True)
    gain = 10 ** ((fading["beta_db"] + fading["snr_db"]).values / 10)
    np.testing.assert_allclose(np.einsum("...mm", covariance.values), 8 * gain, rtol=1e-5)
    sample = np.einsum("ntlkm,ntlkj->nlkmj", h.values, h.values.conj()) / blocks
    # Each entry's standard error is gain / √blocks, and |error|² is about exponential.
    assert (abs(sample - covariance.values) / gain[..., None, None]).max() < 4 / np.sqrt(blocks)


@pytest.mark.parametrize("model", ["dft", "local_scattering"])
def test_h_is_what_the_rates_were_computed_on(folder, model):
    config = [TINY, {"channel.model": model, "rates.csi": "ideal"}]
    make("all_rates", config[1])
    h, dmrs, fading, rates = (
        load_stage(stage, config, tidy=True).isel(layout=1)
        for stage in ("channels", "dmrs", "fading", "rates")
    )
    gain = 10 ** ((fading["beta_db"] + fading["snr_db"]) / 10)
    ours = link_rates(h["h"], h["h"], None, dmrs["serves"], gain, combiner="paper")
    np.testing.assert_allclose(ours, rates["rate"], rtol=1e-4)


def test_the_grid_holds_the_snapshots_and_noise_elsewhere(folder):
    config = [TINY, {"network.ues": 3, "association.threshold": 30, "srs.subcarriers": 11}]
    observed, srs = (simulate(stage, config, tidy=True) for stage in ("observations", "srs"))
    grid, snapshots = observed["grid"], observed["snapshots"]
    assert grid.dims == ("layout", "ru", "slot", "subcarrier", "antenna")
    assert grid.shape == (2, 4, 11, 11, 8)
    heard = snapshots.notnull().all(["antenna", "slot"])
    assert heard.any() and not heard.any("ue").all()
    np.testing.assert_array_equal(grid.notnull().all(grid.dims[2:]), heard.any("ue"))
    along = grid.isel(subcarrier=srs["subcarrier"]).where(heard).transpose(*snapshots.dims)
    np.testing.assert_array_equal(along, snapshots)
    is_empty = (srs["subcarrier"].rename("used") != grid["subcarrier"]).all("ue")
    assert (abs(grid.where(is_empty)) ** 2).mean().item() == pytest.approx(1, abs=0.1)


def test_samples_give_their_own_vectors_and_a_grid(folder, rng):
    vectors = 1e-5 * gaussian(rng, 2, 5, 40, 8)  # ru, ue, sample, antenna
    np.savez("mine.npz", channel=vectors)
    overlay = {"channel.model": "samples", "channel.samples": "mine.npz", "network.ues": 3}
    overlay |= {"propagation.snr_db": 110, "layouts": 1}
    for stage in ("channels", "observations"):
        make(f"all_{stage}", overlay)
    h, covariance, observed, places = (
        load_stage(stage, [TINY, overlay], tidy=True).isel(layout=0)
        for stage in ("channels", "scattering", "observations", "layouts")
    )
    own = 10**5.5 * vectors[:, places["ue_index"]]
    # Each draw gets a random phase.
    distances = np.linalg.norm(abs(h["h"].values[:, :, :, None]) - abs(own), axis=-1)
    assert distances.min(axis=-1).max() < 1e-4
    power = np.einsum("...mm", covariance["covariance"].values).real
    np.testing.assert_allclose(power, 8 * (abs(own) ** 2).mean(axis=(2, 3)), rtol=1e-4)
    assert observed["grid"].notnull().all()

    shutil.copy(next(Path("results/data/channels").glob("*/*.nc")), "alone.nc")
    xr.testing.assert_identical(open_dataset("alone.nc", tidy=True).isel(layout=0), h)
    with pytest.warns(UserWarning, match="`grid` is left out.*channel.samples"):
        open_dataset(next(Path("results/data/observations").iterdir()), tidy=True)


def test_a_grid_that_would_not_hold_the_snapshots_is_left_out(folder, monkeypatch):
    make("snapshots")
    monkeypatch.setattr(
        "cfmimo.pipeline.datasets.tidy.Streams", lambda seed, layout: Streams(seed + 1, layout)
    )
    with pytest.warns(UserWarning, match="`grid` is left out.*the code that drew"):
        assert set(load_stage("observations", TINY, tidy=True)) == {"snapshots"}


def test_sites_go_by_their_names(folder):
    Path("rus.csv").write_text("name,x_m,y_m\nStation,60,80\nMarket,410,120\nDepot,90,430\n")
    config = [TINY, {"network.ru_sites": "rus.csv", "subspace.method": "pca"}]
    make("all_efficiency", config[1])
    for stage in ("layouts", "fading", "efficiency"):
        tidy = load_stage(stage, config, tidy=True)
        assert list(tidy["ru"]) == list(tidy.coords["ru_name"]) == ["Station", "Market", "Depot"]
        assert list(tidy["ue"]) == list(range(12))
    position = load_stage("layouts", config, tidy=True)["ru_position"].sel(ru="Market", layout=1)
    assert list(position) == [410, 120]
    shutil.copy(next(Path("results/data/efficiency").glob("*/*.nc")), "alone.nc")
    with pytest.warns(UserWarning, match="go by number.*layouts dataset"):
        np.testing.assert_array_equal(open_dataset("alone.nc", tidy=True)["pe"], tidy["pe"])
    shutil.rmtree("results/data/layouts")
    xr.testing.assert_identical(load_stage("efficiency", config, tidy=True), tidy)


def test_the_gains_are_never_a_guess_among_several(folder):
    quiet, loud = ({"propagation.snr_db": snr} for snr in (90, 110))
    make("all_scattering")
    (stored,) = Path("results/data/scattering").iterdir()
    with pytest.warns(UserWarning, match="`covariance` is left out.*not stored beside it"):
        assert "basis" in open_dataset(stored, tidy=True)
    low, high = (load_stage("scattering", [TINY, snr], tidy=True) for snr in (quiet, loud))
    np.testing.assert_allclose(high["covariance"], 100 * low["covariance"], atol=1e-9)
    assert json.loads(low.attrs["upstream"])["fading"]["snr_db"] == 90

    make("all_fading", quiet)
    make("all_fading", loud, {"seed": 2})
    make("all_fading", loud, {"network.side_m": 600})
    xr.testing.assert_identical(open_dataset(stored, tidy=True), low)
    make("all_fading", loud)
    with pytest.warns(UserWarning, match="several fit it"):
        assert "covariance" not in open_dataset(stored, tidy=True)


@pytest.mark.parametrize("load", [simulate, load_stage])
def test_too_large_a_request_is_refused_before_any_work(folder, monkeypatch, load):
    monkeypatch.setattr(tidy_module, "machine_bytes", lambda: 8 * 10**9)
    monkeypatch.setattr(loading.ComputedStage, "__init__", None)
    # 100 layouts × 100 realizations × 40 RUs × 100 UEs × 16 antennas × 8 bytes
    with pytest.raises(InputError, match=r"5\.1 GB.*8\.0 GB of memory.*`layouts` of at most 78"):
        load("channels", tidy=True)


@pytest.mark.parametrize("stage", ["scattering", "channels", "observations", "subspaces"])
def test_the_stated_size_is_that_of_the_dataset(folder, monkeypatch, stage):
    make(f"all_{stage}", {"subspace.method": "pca"})
    make("all_fading")
    (stored,) = Path("results/data", stage).iterdir()
    size = open_dataset(stored, tidy=True).nbytes
    monkeypatch.setattr(tidy_module, "machine_bytes", lambda: 2 * size)
    open_dataset(stored, tidy=True)
    monkeypatch.setattr(tidy_module, "machine_bytes", lambda: 1.5 * size)
    with pytest.raises(InputError, match="would take"):
        open_dataset(stored, tidy=True)


@pytest.mark.parametrize("name", ["table", "search", "estimate"])
def test_what_is_no_stage_stays_as_it_is(name):
    file = DATA / f"format_1/{name}.nc"
    xr.testing.assert_identical(open_dataset(file, tidy=True), open_dataset(file))


def test_a_released_file_alone_is_as_tidy_as_it_can_be():
    for stage in ("layouts", "fading", "dmrs", "srs", "subspaces", "efficiency", "rates"):
        assert "pair" not in open_dataset(DATA / f"format_1/{stage}.nc", tidy=True).dims
    for stage, kept in {
        "scattering": "basis",
        "channels": "nu",
        "observations": "snapshots",
    }.items():
        with pytest.warns(UserWarning, match="is left out, since it needs its fading dataset"):
            assert "ru" in open_dataset(DATA / f"format_1/{stage}.nc", tidy=True)[kept].dims
    pe = open_dataset(DATA / "format_1/efficiency.nc", tidy=True)["pe"].mean(["ru", "ue"])
    np.testing.assert_allclose(pe, open_dataset(DATA / "format_1/table.nc")["pe_each"][0], 1e-6)


@pytest.mark.filterwarnings("ignore:.*older code")
def test_a_released_store_gives_the_quantities_of_its_own_factors(folder):
    unpack_study_folder("format_1")
    config = "config/tiny.yaml"
    nu, modes, fading = (load_stage(s, config) for s in ("channels", "scattering", "fading"))
    power = 8 * 10 ** ((fading["beta_db"] + fading["snr_db"]) / 10) * modes["share"]
    expected = (np.sqrt(power) * modes["basis"] * nu["nu"]).sum("mode")
    for stage in ("scattering", "channels", "observations"):
        (file,) = Path("results/data", stage).glob("*/*.nc")
        names = [quantity.name for quantity in QUANTITIES[stage]]
        tidy = open_dataset(file, tidy=True)[names]
        xr.testing.assert_equal(load_stage(stage, config, tidy=True)[names], tidy)
    h = load_stage("channels", config, tidy=True)["h"]
    np.testing.assert_allclose(h, expected.transpose(*h.dims), rtol=1e-4, atol=1e-5)
