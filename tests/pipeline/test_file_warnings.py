"""Values that make no physical sense get a warning, and those that do get none."""

from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TINY, gaussian, stages_of, tiny_plan

from cfmimo import simulate
from cfmimo.io.readers.gains import read_gains
from cfmimo.io.readers.plausibility import Geometry, of_gains
from cfmimo.io.readers.sites import read_sites
from cfmimo.pipeline.user_data import read_data

pytestmark = pytest.mark.usefixtures("folder")


def warnings_of(*overlays):
    plan = tiny_plan(*overlays)
    plan.target("summary")
    return "\n".join(plan.context.read_warnings)


def umi_network(rus, ues, layout=0, wrap=True):
    stages = stages_of({"network": {"rus": rus, "ues": ues, "side_m": 500, "wrap": wrap}}, layout)
    sites = stages["layouts"]
    return stages["fading"]["beta_db"], Geometry(sites["ru_position"], sites["ue_position"], 500)


def gain_warnings(beta_db, geometry):
    np.savetxt("gains.csv", beta_db, delimiter=",")
    for name, positions in zip(("rus", "ues"), geometry[:2], strict=True):
        np.savetxt(f"{name}.csv", positions, delimiter=",", header="x,y")
    sites = {"ru_sites": "rus.csv", "ue_sites": "ues.csv", "side_m": 500}
    return warnings_of({"network": sites, "propagation.gains": "gains.csv"})


@pytest.mark.parametrize(
    ("text", "warning", "cure"),
    [
        ("x,y,z\n9,9,531\n300,9,529", "heights, 529 to 531 m, are outside UMi", {"height": False}),
        ("x,y\n0.1,0.4\n0.3,1.4", "span only 1 m.*unit: km", {"unit": "m"}),
        ("lat,lon\n48.1,11.5\n48.6,11.9", "km apart, outside UMi's range", None),
        ("x_km,y_km\n100,200\n300,400", "but the file says km", None),
    ],
)
def test_sites(text, warning, cure):
    Path("a.csv").write_text(text)
    stated = {"file": "a.csv", "unit": "m"} if "says" in warning else "a.csv"
    with pytest.warns(UserWarning, match=f"a.csv: .*{warning}") as caught:
        simulate("fading", [TINY, {"network.ru_sites": stated}])
    assert len(caught) == 1
    if cure:
        assert not warnings_of({"network.ru_sites": {"file": "a.csv", **cure}})


def test_umi_sets_no_range_where_a_file_gives_the_gains():
    Path("a.csv").write_text("lat,lon,z\n48.1,11.5,60\n48.6,11.9,45")
    Path("gains.csv").write_text("-100\n-140")
    own = {"network": {"ru_sites": "a.csv", "ues": 1}, "propagation.gains": "gains.csv"}
    assert not warnings_of(own)


def test_faulty_gains():
    beta_db, geometry = umi_network(12, 12)
    assert not gain_warnings(beta_db, geometry)
    assert "do not fall with distance" in gain_warnings(np.roll(beta_db, 1, axis=1), geometry)
    assert "rows and columns are swapped" in gain_warnings(beta_db.T, geometry)
    coded = gain_warnings(np.where(beta_db < -115, -1, beta_db), geometry)
    assert "above free space" in coded and "missing: -1" in coded
    beta_db.flat[beta_db.argmin()] = -45  # likely enough at 1 m, but this pair is far apart
    assert "above free space" in gain_warnings(beta_db, geometry)


def test_a_gain_far_above_all_others_needs_no_sites():
    assert "50 dB above all others" in next(of_gains(np.array([[-30.0, -80, -95]]), None, 3.7, ""))
    assert not list(of_gains(np.array([[-65.0, -130, -135]]), None, 3.7, ""))


@pytest.mark.parametrize(("rus", "ues"), [(3, 4), (8, 8), (40, 100)])
def test_draws_from_umi_get_no_warning(rus, ues):
    for layout in range(20):
        beta_db, geometry = umi_network(rus, ues, layout, wrap=layout % 2 == 0)
        assert not [*of_gains(beta_db, geometry, 3.7, ""), *of_gains(beta_db, None, 3.7, "")]


def test_the_shipped_files_get_no_warning():
    assert not warnings_of({"network": {"ru_sites": f"{ROOT}/examples/sites.csv", "side_m": 2000}})
    traced = {"channel.paths": f"{ROOT}/examples/street_canyon.npz"}
    assert not warnings_of(ROOT / "examples/street_canyon.yaml", traced)


@pytest.mark.parametrize("draws", ["slots", "realizations"])
def test_too_few_channel_samples(rng, draws):
    np.save("h.npy", gaussian(rng, 2, 3, 10, 4))
    source = {"kind": "samples", "path": "h.npy"}
    assert not read_data(source | {draws: 5}).warnings
    assert "only 5 samples" in read_data(source | {draws: 6}).warnings[0]


@pytest.fixture
def samples(rng):
    """A sample file's variables, with the gains and places of a UMi network."""
    beta_db, (rus, ues, _) = umi_network(12, 12)
    channel = gaussian(rng, 12, 12, 16, 2) * 10 ** (beta_db[..., None, None] / 20)
    return {"channel": channel, "ru_xyz": np.c_[rus, [9] * 12], "ue_xyz": np.c_[ues, [1] * 12]}


def sample_warnings(variables, **stated):
    np.savez("h.npz", **variables)
    return "\n".join(read_data({"kind": "samples", "path": "h.npz", "stated": stated}).warnings)


@pytest.mark.parametrize(("margin_db", "count"), [(0.1, 0), (-0.1, 1)])
def test_samples_may_have_any_scale_but_the_snr_must_suit_it(samples, margin_db, count):
    np.save("h.npy", h := 1e6 * samples["channel"])
    # With 2 antennas, the strongest pair reaches the threshold of 1 at this SNR.
    least_db = -10 * np.log10(2 * np.mean(abs(h) ** 2, axis=(2, 3)).max())
    channel = {"model": "samples", "samples": "h.npy"}
    plan = tiny_plan(
        {"channel": channel, "network.ues": 4, "propagation.snr_db": least_db + margin_db}
    )
    plan.target("summary")
    found = [text for text in plan.context.read_warnings if "repeat" not in text]
    assert len(found) == count and all("no UE reaches" in text for text in found)


def test_faulty_samples(samples):
    h = samples["channel"]
    normalized = h / np.linalg.norm(h, axis=(2, 3), keepdims=True)
    assert "normalized" in sample_warnings({"channel": normalized})
    assert "do not fall" in sample_warnings(samples | {"channel": np.roll(h, 1, axis=1)})
    degrees = {name: samples[name] / [1e5, 1e5, 1] + [9, 48, 0] for name in ("ru_xyz", "ue_xyz")}
    assert "degrees" in sample_warnings(samples | degrees)
    h[:, :, 8] += 1e-4
    assert 'keep: ":8,9:"' in sample_warnings({"channel": h}, keep="2:")
    assert not sample_warnings(samples, keep=":8,9:")


@pytest.mark.parametrize(
    ("text", "warning", "cured"),
    [
        ("# Locations near Ft Worth\nx,y\n90,50\n20,150", "x is converted from ft", "x_m,y_m"),
        ("# Heights at Ft Worth\nx,y,h\n90,50,30\n20,150,40", "height is converted", "x,y,h_m"),
    ],
)
def test_a_length_unit_from_prose(text, warning, cured):
    Path("a.csv").write_text(text)
    assert warning in read_sites("a.csv", 500).warnings[0]
    title, _, *rows = text.splitlines()
    Path("a.csv").write_text("\n".join([title, cured, *rows]))
    sites = read_sites("a.csv", 500)
    assert sites.positions.tolist() == [[90, 50], [20, 150]] and not sites.warnings


@pytest.mark.parametrize(
    ("title", "heading", "kind", "powers", "wanted"),
    [
        ("", "value", None, {"noise_dbm": -94}, ["kind: linear"]),
        ("", "value", None, {"transmit_dbm": 20}, ["kind: linear"]),
        ("", "value", "gain", {"noise_dbm": -94}, []),
        ("", "snr_db", None, {"noise_dbm": -94}, []),
        ("", "value", "linear", {"noise_dbm": -94}, []),
        ("", "rss", "linear", {"transmit_dbm": 40}, ["taken as mW"]),
        ("", "rx_power", "linear", {"transmit_dbm": 40}, ["taken as mW"]),
        ("", "power_mw", "linear", {"transmit_dbm": 40}, []),
        ("", "power_watt", "linear", {"transmit_dbm": 40}, []),
        ("# Masts at Watts Bar", "rss", "linear", {"transmit_dbm": 40}, ["adds 30 dB"]),
    ],
)
def test_gains_whose_unit_is_in_doubt(title, heading, kind, powers, wanted):
    Path("g.csv").write_text(f"{title}\nap,ue,{heading}\n1,1,0.25\n1,2,2.5")
    found = read_gains("g.csv", given={"kind": kind}, **powers).warnings
    assert all(words in text for words, text in zip(wanted, found, strict=True))
