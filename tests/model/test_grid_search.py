import numpy as np
import pytest
from scipy.stats import norm

from cfmimo.model import grid_search
from cfmimo.model.grid_search import MOST_GROWTH, Axis, expected_loss, search


def scored(function):
    return lambda layout, settings: [function(*setting) for setting in settings]


def test_the_search_widens_until_the_best_is_inside_or_at_a_bound():
    axes = [Axis([8, 10], 1, 199, 0), Axis([0.3, 0.4], 0.25, 1, 3)]
    score = scored(lambda pilots, lam: 100 - abs(pilots - 20) - 10 * lam)
    grids, table, best = search(axes, score, 1)
    assert grids == [[8, 10, 12, 15, 19, 24], [0.25, 0.3, 0.4]]
    assert best == (19, 0.25) and table.shape == (6, 3, 1)


def test_the_search_looks_past_a_plateau():
    score = scored(lambda lam: 1 + (0.5 < lam < 0.7))
    assert search([Axis([0.2, 0.3], 0.2, 1, 3)], score, 1)[2] == (0.586,)


def test_of_tied_values_the_search_takes_the_most_usual():
    scores = {0.25: [90, 190], 0.35: [104, 195], 0.5: [100, 201], 0.7: [50, 50]}
    axis = Axis(list(scores), 0.25, 1, 3, usual=0.25)
    found = search([axis], lambda layout, settings: [scores[lam][layout] for (lam,) in settings], 2)
    assert found[2] == (0.35,)


def test_the_expected_loss_of_two_settings_has_its_closed_form(rng, monkeypatch):
    monkeypatch.setattr(grid_search, "_DRAWS", 10**6)
    both = rng.uniform(50, 150, 9)  # what a layout gives to both cancels
    table = np.array([both, both + rng.normal(0, 3, 9)])
    difference = table[0] - table[1]
    error = difference.std(ddof=1) / 3
    z = abs(difference.mean()) / error
    wanted = error * (norm.pdf(z) - z * norm.sf(z)) / table.mean(axis=1).max()
    assert z < 1.5 and expected_loss(table) == pytest.approx(wanted, rel=0.01)


TRUE = {1: 90, 2: 98.5, 3: 100, 4: 99, 5: 92}


def noisy_search(seed, deviation, layouts, allowed_loss):
    """The loss in percent, and how many layouts it took."""
    rng, seen = np.random.default_rng(seed), set()

    def evaluate(layout, settings):
        asked = {(layout, *setting) for setting in settings}
        assert seen.isdisjoint(asked)
        seen.update(asked)
        return [TRUE[value] + rng.normal(0, deviation) for (value,) in settings]

    _, table, (best,) = search([Axis(list(TRUE), 1, 5, 0)], evaluate, layouts, allowed_loss)
    return 100 - TRUE[best], table.shape[-1]


def test_added_layouts_bring_the_true_loss_down_to_about_what_is_allowed():
    fixed, grown = (
        np.mean([noisy_search(seed, 3, 8, allowed) for seed in range(100)], axis=0)
        for allowed in (0, 1e-3)
    )
    assert fixed[0] > 0.3 and fixed[1] == 8
    assert grown[0] < 0.2 and grown[1] > 12


@pytest.mark.parametrize(
    ("deviation", "first", "last"), [(0.1, 8, 8), (0.1, 1, 2), (30, 6, 6 * MOST_GROWTH)]
)
def test_layouts_are_added_only_while_needed_and_up_to_a_limit(deviation, first, last):
    assert noisy_search(0, deviation, first, 1e-6)[1] == last
