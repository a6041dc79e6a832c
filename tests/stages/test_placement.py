"""RUs on a grid."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, stages_of, tiny_plan

from cfmimo import InputError

GRID = {"network.placement": "grid", "network.side_m": 1000}


@pytest.mark.parametrize(
    ("xs", "ys"),
    [
        (range(50, 1000, 100), range(50, 1000, 100)),
        (np.arange(62.5, 1000, 125), range(100, 1000, 200)),
        ([500], [500]),
    ],
)
def test_the_rus_stand_at_the_centres_of_equal_cells_and_the_ues_stay(xs, ys):
    size = {"network.rus": len(xs) * len(ys), "network.side_m": 1000}
    on_grid, uniform = (stages_of(size | more, layout=3)["layouts"] for more in (GRID, {}))
    np.testing.assert_allclose(on_grid["ru_position"], [(x, y) for y, x in product(ys, xs)])
    np.testing.assert_array_equal(on_grid["ue_position"], uniform["ue_position"])


def test_the_papers_figures_can_have_a_grid_at_each_size(folder):
    sizes = {"figures.sum_se": {"rus": [10, 20, 40, 80], "total_antennas": 160}}
    points = tiny_plan(GRID, sizes).target("figures").points["sum_se"]
    assert {point.scenario.settings("layouts")["placement"] for point in points} == {"grid"}


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"network.rus": 37}, "37 as 1 × 37, .* nearest squares are 36 and 49"),
        ({"network.rus": 14}, "14 as 2 × 7, .* nearest squares are 9 and 16"),
        ({"network.ru_sites": "sites.csv"}, r"grid and network\.ru_sites both fix the RUs"),
        (
            {
                "channel": {"model": "paths", "paths": str(ROOT / "examples/street_canyon.npz")},
                "propagation.snr_db": 100,
            },
            r"grid and channel\.paths both fix the RUs",
        ),
    ],
)
def test_a_long_grid_and_a_file_of_rus_are_refused(folder, overlay, words):
    Path("sites.csv").write_text("x_m,y_m\n10,20\n300,40\n")
    with pytest.raises(InputError, match=words):
        tiny_plan(GRID, overlay).target("summary")
