"""Values that make no physical sense get a warning, and those that do get none."""

from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TINY, gaussian, stages_of, tiny_plan

from cfmimo import simulate
from cfmimo.io.readers.plausibility import Geometry, of_gains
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
