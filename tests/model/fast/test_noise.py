from types import SimpleNamespace

import numpy as np
import pytest

from cfmimo.model.arrays import complex_normal
from cfmimo.model.fast.noise import fast_complex_normal


@pytest.mark.parametrize("shape", [(0, 4), (1,), (7, 3), (300, 1001)])
def test_the_compiled_samples_are_the_plain_ones(shape):
    fast, plain = np.random.default_rng(5), np.random.default_rng(5)
    found, wanted = fast_complex_normal(fast, shape), complex_normal(plain, shape)
    np.testing.assert_allclose(found, wanted, rtol=2e-6, strict=True)
    assert fast.random() == plain.random()


def test_the_most_extreme_bits():
    halves = np.array([0, 1, 2**30, 2**31 - 1, 2**31, 2**32 - 200, 2**32 - 1], np.uint64)
    bits = (halves[:, None] << np.uint64(32) | halves).ravel()
    rng = SimpleNamespace(bit_generator=SimpleNamespace(random_raw=lambda count: bits.copy()))
    found, wanted = fast_complex_normal(rng, bits.shape), complex_normal(rng, bits.shape)
    np.testing.assert_allclose(found, wanted, rtol=2e-6)
