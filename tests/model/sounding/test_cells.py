import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import stages_of

from cfmimo.model.network.geometry import distances
from cfmimo.model.sounding.cells import (
    assign_sequences,
    assign_squares,
    cell_centres,
    cell_neighbours,
    hexagon_grid,
)


@pytest.mark.parametrize("at_least", [1, 2, 3, 6, 7, 16, 30, 53])
@pytest.mark.parametrize("squares", [7, 18])
def test_cells_that_touch_get_different_squares(at_least, squares):
    grid = hexagon_grid(at_least)
    centres = cell_centres(*grid, 1.0)
    assert len(centres) >= at_least
    chosen = assign_squares(cell_neighbours(*grid), distances(centres, centres, 1.0, True), squares)
    # Which cells touch is read off a fine map of the nearest centre.
    ticks = (np.arange(211) + 0.3) / 211
    pixels = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    cell = distances(pixels, centres, 1.0, True).argmin(axis=1).reshape(211, 211)
    for beside in (np.roll(cell, 1, axis) for axis in (0, 1)):
        assert (chosen[cell] != chosen[beside])[cell != beside].all()


def test_a_full_cell_sends_its_ues_to_the_nearest_with_room():
    distance = np.tile([1.0, 5, 3], (7, 1))
    cell, symbol = assign_sequences(distance, np.array([0, 1, 2]), 5)
    assert cell.tolist() == [0, 0, 0, 0, 0, 2, 2]
    assert symbol.tolist() == [0, 1, 2, 3, 4, 0, 1]


@given(st.sampled_from([2, 3, 4, 5, 7, 8, 9, 11, 19]), st.integers(1, 400), st.booleans())
def test_sequences_are_shared_only_once_all_are_in_use(n, ues, wrap):
    srs = stages_of({"network": {"ues": ues, "wrap": wrap}, "srs.subcarriers": n})["srs"]
    assert len(np.unique(srs["subcarrier"], axis=0)) == min(ues, n * (n - 1))
    if ues <= n:
        assert all(len(set(slot)) == ues for slot in srs["subcarrier"].T)
