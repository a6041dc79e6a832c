"""A file that fixes the number of RUs does so for the paper's figure and for a study alike."""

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
    "channel.paths": {"channel": {"model": "paths", "paths": PATHS}},
}


@pytest.fixture(params=FILES)
def file(request, folder, rng):
    """The file's key, an overlay that uses it, and its number of RUs."""
    Path("sites.csv").write_text("x_m,y_m\n10,20\n300,40\n200,400\n")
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
    with pytest.raises(InputError, match=f"network.rus is swept, but {key} fixes it"):
        planned_study(overlay, sweep={"network.rus": [rus, 2]}, x="network.rus")
    assert planned_study(overlay, sweep={"network.rus": [rus]}, x="network.rus").delivered
