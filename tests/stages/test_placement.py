"""RUs on a grid, and placements of a user's."""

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


def own_placement(returned):
    Path("mine.py").write_text(f"import numpy as np\ndef f(rus, ues, c):\n    return {returned}\n")
    return {"network.placement": "mine.py:f"}


def test_a_users_placement_keeps_the_sites_and_draws_anew_in_each_layout(folder):
    Path("sites.csv").write_text("x_m,y_m\n10,20\n300,40\n")
    mine = own_placement("rus, rus[0] + c.rng.random(ues.shape)")
    mine |= {"network.ru_sites": "sites.csv"}
    first, again, second = (stages_of(mine, layout=index)["layouts"] for index in (0, 0, 1))
    assert first["ru_position"].tolist() == [[10, 20], [300, 40]]
    assert (np.floor(first["ue_position"]) == [10, 20]).all()
    np.testing.assert_array_equal(first["ue_position"], again["ue_position"])
    assert not np.array_equal(first["ue_position"], second["ue_position"])


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("ues", "no pair"),
        ("ues, rus", r"shape \(100, 2\).*ru = 40"),
        ("rus, ues.T", "Transpose it"),
        ("rus, ues + np.inf", "infinity"),
    ],
)
def test_wrong_positions_get_one_line_that_names_the_function(folder, returned, words):
    with pytest.raises(InputError, match=rf"\Amine.py:f returned .*{words}.*\Z"):
        stages_of(own_placement(returned))["layouts"]


def test_a_users_placement_cannot_move_the_places_of_a_path_file(folder):
    street = {"model": "paths", "paths": str(ROOT / "examples/street_canyon.npz")}
    overlay = own_placement("rus, ues") | {"channel": street, "propagation.snr_db": 100}
    with pytest.raises(InputError, match=r"mine.py:f and channel\.paths both fix the RUs"):
        tiny_plan(overlay).target("summary")
