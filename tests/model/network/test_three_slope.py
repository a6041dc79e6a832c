import numpy as np
import pytest

from cfmimo.errors import InputError
from cfmimo.model.context import StepContext
from cfmimo.model.network.path_loss import three_slope


def test_the_slopes_are_those_of_the_paper(rng):
    km = np.array([[0, 0.004, 0.01, 0.03, 0.05, 0.051, 0.7]])
    near, far = -121.20 - 20 * np.log10(km[:, :5].clip(0.01)), -140.715 - 35 * np.log10(km[:, 5:])
    found = three_slope(1000 * km, StepContext(rng=rng), shadowing_db=0)
    np.testing.assert_allclose(found, np.hstack([near, far]), atol=0.001)


def test_any_options_leave_no_step_at_the_break_points(rng):
    options = {"gain_at_1km_db": -120, "exponent": 4, "near_m": 1, "far_m": 100, "shadowing_db": 0}
    distance = np.array([[1], [100], [1000]]) + np.array([-1e-9, 1e-9])
    found = three_slope(distance, StepContext(rng=rng), **options)
    np.testing.assert_allclose(found, [[-40, -40], [-80, -80], [-120, -120]])


def test_only_far_pairs_are_shadowed_and_each_on_its_own(rng):
    found = three_slope(np.tile([5.0, 50, 51, 51], (20_000, 1)), StepContext(rng=rng))
    np.testing.assert_allclose(found.std(axis=0), [0, 0, 8, 8], atol=0.15)
    assert abs(np.corrcoef(found[:, 2], found[:, 3])[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("name", "value"), [("exponent", -1), ("shadowing_db", -8), ("near_m", 0), ("near_m", 60)]
)
def test_bad_options_are_refused_by_name(rng, name, value):
    with pytest.raises(InputError, match=f"propagation.options.{name} = {value}: it must be"):
        three_slope(np.ones((1, 1)), StepContext(rng=rng), **{name: value})
