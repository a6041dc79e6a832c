import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cfmimo.model.arrays import complex_normal
from cfmimo.model.channels.sources import fading_coefficients
from cfmimo.stages.channels import DrawnBlocks

BOUND = st.none() | st.integers(-12, 12)


@given(st.lists(st.builds(slice, BOUND, BOUND, st.none() | st.integers(1, 3)), min_size=1))
def test_slices_in_any_order_are_those_of_one_array(slices):
    shape = 9, 2, 5, 3
    whole = complex_normal(np.random.default_rng(4), shape)
    drawn = DrawnBlocks(
        lambda: fading_coefficients(lambda _: np.random.default_rng(4), shape), shape
    )
    assert len(drawn) == 9
    for realizations in slices:
        np.testing.assert_array_equal(drawn[realizations], whole[realizations])
