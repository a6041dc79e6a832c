import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian

from cfmimo.model.estimation.bases import outlier_slots


@given(st.integers(0, 999), st.integers(1, 6), st.integers(4, 20))
def test_an_outlier_lies_more_than_twice_as_far_off_as_the_median_slot(seed, columns, slots):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(gaussian(rng, 5, 7, columns))[0]
    y = 9 * basis @ gaussian(rng, 5, columns, slots) + gaussian(rng, 5, 7, slots)
    y[:, :, 0] += 50 * gaussian(rng, 5, 7)
    off = np.linalg.norm(y - basis @ basis.conj().mT @ y, axis=1)
    limit = 2 * np.sqrt(np.median(off**2, axis=1, keepdims=True))
    found = outlier_slots(y, basis)
    np.testing.assert_array_equal(found, (off > limit) & (off > 0.01 * np.linalg.norm(y, axis=1)))
    assert found[:, 0].any() and not found.all()
