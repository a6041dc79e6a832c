import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian, projector

from cfmimo.model.csi.lmmse import lmmse
from cfmimo.model.csi.pilot_noise import Dmrs

pytestmark = pytest.mark.slow


@given(st.integers(0, 9999), st.integers(1, 9))
def test_lmmse_filters_and_errors_equal_their_formula(seed, antennas):
    rng = np.random.default_rng(seed)
    r, floor = projector(gaussian(rng, 3, 6, antennas, 2)), projector(gaussian(rng, 3, antennas, 1))
    pilot, estimated = rng.integers(4, size=6), rng.random((3, 6)) < rng.choice([0.3, 1])
    csi = lmmse(estimated, Dmrs(pilot, 4, estimated), r.__getitem__, floor)
    on_pilot = np.einsum("kj,ljmn->lkmn", pilot[:, None] == pilot, r)
    w = r @ np.linalg.inv(on_pilot + (floor[:, None] + np.eye(antennas)) / 4)
    np.testing.assert_allclose(csi.filter.matrices, w[estimated], atol=1e-10)
    errors = r - w @ r * estimated[..., None, None]
    np.testing.assert_allclose([csi.errors(ru) for ru in range(3)], errors, atol=1e-10)


def test_the_errors_keep_their_digits_beside_a_strong_ue(rng):
    direction, power = np.linalg.qr(gaussian(rng, 16, 1))[0], 1e10
    r, one = power * projector(direction)[None, None], np.ones((1, 1), bool)
    csi = lmmse(one, Dmrs(np.zeros(1, int), 1, one), r.__getitem__, np.zeros((1, 16, 16), complex))
    np.testing.assert_allclose(csi.errors(0), r[0] / (power + 1), atol=1e-4)
