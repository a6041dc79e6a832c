from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfmimo.model.arrays import complex_normal
from cfmimo.model.fast.noise import fast_complex_normal, random_words
from cfmimo.stages.streams import Streams


@pytest.mark.parametrize("shape", [(0, 4), (1,), (7, 3), (300, 1001)])
def test_the_compiled_samples_are_the_plain_ones(shape):
    fast, plain = np.random.default_rng(5), np.random.default_rng(5)
    found, wanted = fast_complex_normal(fast, shape), complex_normal(plain, shape)
    np.testing.assert_allclose(found, wanted, rtol=2e-6, strict=True)
    assert fast.random() == plain.random()


@given(st.integers(0, 2**64), st.lists(st.integers(0, 300), max_size=4))
def test_the_compiled_words_are_numpys_also_between_other_draws(seed, counts):
    fast, plain = Streams(seed, 0)("words"), Streams(seed, 0)("words")
    for count in counts:
        wanted = plain.bit_generator.random_raw(count)
        np.testing.assert_array_equal(random_words(fast, count), wanted, strict=True)
        # This uses half a word, and keeps the other half for the next time.
        assert fast.random(dtype=np.float32) == plain.random(dtype=np.float32)


def test_the_most_extreme_bits():
    halves = np.array([0, 1, 2**30, 2**31 - 1, 2**31, 2**32 - 200, 2**32 - 1], np.uint64)
    bits = (halves[:, None] << np.uint64(32) | halves).ravel()
    source = SimpleNamespace(random_raw=lambda count: bits.copy(), state={"bit_generator": "fixed"})
    rng = SimpleNamespace(bit_generator=source)
    found, wanted = fast_complex_normal(rng, bits.shape), complex_normal(rng, bits.shape)
    np.testing.assert_allclose(found, wanted, rtol=2e-6)
