import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian

from cfmimo.model.estimation.bases import outlier_slots
from cfmimo.model.fast.estimation import fast_outlier_slots


@given(st.integers(0, 999), st.integers(1, 6), st.integers(4, 20))
def test_the_kernel_flags_the_slots_that_the_formula_does(seed, columns, slots):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(gaussian(rng, 5, 7, columns))[0]
    y = 9 * basis @ gaussian(rng, 5, columns, slots) + gaussian(rng, 5, 7, slots)
    y[:, :, 0] += 50 * gaussian(rng, 5, 7)
    found = fast_outlier_slots(y, basis)
    np.testing.assert_array_equal(found, outlier_slots(y, basis))
    assert found[:, 0].any() and not found.all()
