from itertools import combinations

import numpy as np
import pytest

from cfmimo import InputError, latin_squares
from cfmimo.model.context import StepContext
from cfmimo.model.sounding.hopping import HOPPING_SCHEMES
from cfmimo.model.sounding.latin import latin_sequences

ORDERS = [2, 3, 4, 5, 7, 8, 9, 16, 19, 25, 27, 32]


def test_example_1_of_the_paper():
    a = [[1, 2, 3, 4, 5], [2, 3, 4, 5, 1], [3, 4, 5, 1, 2], [4, 5, 1, 2, 3], [5, 1, 2, 3, 4]]
    b = [[1, 2, 3, 4, 5], [3, 4, 5, 1, 2], [5, 1, 2, 3, 4], [2, 3, 4, 5, 1], [4, 5, 1, 2, 3]]
    assert (latin_squares(5)[:2] + 1).tolist() == [a, b]
    first_ue = latin_sequences(5, np.array([0, 1]), np.array([0, 0])) + 1
    assert first_ue.tolist() == [[1, 5, 4, 3, 2], [1, 3, 5, 2, 4]]


@pytest.mark.parametrize("n", ORDERS)
def test_squares_are_latin_and_mutually_orthogonal(n):
    squares = latin_squares(n)
    assert squares.shape == (n - 1, n, n)
    assert (np.sort(squares, axis=2) == np.arange(n)).all()
    assert (np.sort(squares, axis=1) == np.arange(n)[:, None]).all()
    assert all(len(np.unique(a * n + b)) == n * n for a, b in combinations(squares, 2))


@pytest.mark.parametrize("n", ORDERS)
def test_sequences_collide_once_across_squares_and_never_within_one(n):
    square, symbol = np.divmod(np.arange(n * (n - 1)), n)
    rows = latin_sequences(n, square, symbol)
    assert (latin_squares(n)[square[:, None], rows, np.arange(n)] == symbol[:, None]).all()
    collisions = (rows[:, None] == rows[None]).sum(axis=2)
    np.testing.assert_array_equal(collisions, (square[:, None] != square) + n * np.eye(len(rows)))


@pytest.mark.parametrize(
    ("n", "words"), [(20, "19 or 23"), (1, "Use 2"), (-3, "Use 2"), (5.0, "integer")]
)
def test_other_orders_are_refused(n, words):
    with pytest.raises(InputError, match=words):
        latin_squares(n)


def test_hopping_schemes(rng):
    square, symbol = np.divmod(np.arange(20), 5)

    def hop(name, slots):
        context = StepContext(square=square, symbol=symbol, subcarriers=5, slots=slots, rng=rng)
        return HOPPING_SCHEMES[name](square, context)

    latin, random, fixed = (hop(name, 503) for name in ("latin", "random", "none"))
    assert (latin[:, 5:] == latin[:, :-5]).all()
    assert (hop("latin", 3) == latin[:, :3]).all()
    assert (fixed == symbol[:, None]).all()
    assert set(random.ravel()) == set(range(5))
    assert np.mean(random[:10] == random[10:]) == pytest.approx(1 / 5, abs=0.02)
