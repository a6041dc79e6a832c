"""A point's L, K and M are what its labels say, in the paper's figure and in a study alike."""

from pathlib import Path

import numpy as np
import pytest
from study_files import planned_study
from support import ROOT, gaussian, tiny_plan

from cfmimo import InputError

PATHS = str(ROOT / "examples/street_canyon.npz")
FILES = {
    "network.ru_sites": {"network.ru_sites": "sites.csv"},
    "channel.samples": {"channel": {"model": "samples", "samples": "h.npz"}},
    "propagation.gains": {"propagation.gains": "gains.npy", "network.rus": 3},
    "channel.paths": {"channel": {"model": "paths", "paths": PATHS}},
}


@pytest.fixture(params=FILES)
def file(request, folder, rng):
    """The file's key, an overlay that uses it, and its number of RUs."""
    Path("sites.csv").write_text("x_m,y_m\n10,20\n300,40\n200,400\n")
    np.save("gains.npy", rng.uniform(-110, -80, (3, 12)))
    np.savez("h.npz", channel=gaussian(rng, 3, 12, 16, 4))
    rus = len(np.load(PATHS)["ru_xyz"]) if request.param == "channel.paths" else 3
    return request.param, FILES[request.param] | {"propagation.snr_db": 100}, rus


def test_the_sum_se_panel_has_the_files_size_alone(file):
    _, overlay, rus = file
    plan = tiny_plan(overlay, {"figures.sum_se": {"rus": [2, 16]}})
    points = plan.target("figures").points["sum_se"]
    assert {(point.labels["network.rus"], point.scenario.size.rus) for point in points} == {
        (rus, rus)
    }


def test_a_study_cannot_sweep_it(file):
    key, overlay, rus = file
    words = f"network.rus is swept, but {key} fixes it at {rus}"
    if key == "propagation.gains":
        words = "has gains for 3 RUs and 12 UEs, but the network has 2 RUs"
    with pytest.raises(InputError, match=words):
        planned_study(overlay, sweep={"network.rus": [rus, 2]}, x="network.rus")
    assert planned_study(overlay, sweep={"network.rus": [rus]}, x="network.rus").delivered


@pytest.mark.parametrize("file", ["channel.samples"], indirect=True)
def test_samples_fix_the_antennas_too_but_not_the_ues(file):
    overlay, arrays = file[1], {"Small": {"network.antennas": 4}, "Big": {"network.antennas": 64}}
    for axis, values in {"network.antennas": [4, 64], "array": arrays}.items():
        with pytest.raises(
            InputError, match=r"antennas is swept, but channel\.samples fixes it at 4"
        ):
            planned_study(overlay, sweep={axis: values}, x=axis)
    points = planned_study(overlay, sweep={"network.ues": [2, 5]}, x="network.ues").points["mine"]
    assert [point.scenario.size.ues for point in points] == [2, 5]


def test_a_label_that_is_not_the_points_size_is_refused(folder):
    def planned(axis, values):
        return planned_study(sweep={axis: values}, x=axis)

    Path("sites.csv").write_text("x_m,y_m\n10,20\n300,40\n200,400\n")
    sites = {"network.ue_sites": "sites.csv"}
    assert planned("network.ues", {3: sites, 12: {}, "Many": {"network.ues": 20}}).delivered
    for axis, values, words in [
        ("network.ues", {5: sites}, "labelled 5 has network.ues = 3"),
        ("network.ues", {5: sites | {"network.ues": 5}}, "network.ue_sites fixes it at 3"),
        ("network.rus", {2: {"network.antennas": 16}}, "labelled 2 has network.rus = 4"),
        ("network.antennas", {2: {"network.antennas": 16}}, "labelled 2 has network.antennas = 16"),
    ]:
        with pytest.raises(InputError, match=words):
            planned(axis, values)


def test_a_line_of_reference_may_keep_a_size_of_its_own(folder):
    sweep = {"network.rus": [2, 4], "kind": {"Spread": {}, "One cell": {"network.rus": 1}}}
    points = planned_study(sweep=sweep, x="network.rus", lines="kind").points["mine"]
    assert [point.scenario.size.rus for point in points] == [2, 1, 4, 1]
