import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_sinr import plain_sinr
from support import DATA, gaussian, projector

from cfmimo import InputError, uplink_sinr

CASE = dict(np.load(DATA / "sinr_case.npz"))
ARGUMENTS = {name: CASE[name] for name in ("channels", "estimates", "serves", "gain")}


@pytest.mark.parametrize("sinr", [uplink_sinr, plain_sinr])
def test_the_reference_case(sinr):
    np.testing.assert_allclose(sinr(**ARGUMENTS), CASE["sinr"], rtol=1e-6)


def test_a_lone_ue_gets_the_power_of_its_cluster(rng):
    channels, serves = gaussian(rng, 3, 1, 4), np.array([[True], [False], [True]])
    found = uplink_sinr(channels, channels, serves, np.ones((3, 1)))
    np.testing.assert_allclose(found, [np.sum(abs(channels[serves]) ** 2)])


def test_one_ru_that_knows_all_gets_the_mmse_sinr(rng):
    h = 3 * gaussian(rng, 5, 4)
    wanted = [
        np.vdot(h[k], np.linalg.solve(np.eye(4) + projector(np.delete(h, k, 0).T), h[k])).real
        for k in range(5)
    ]
    np.testing.assert_allclose(
        uplink_sinr(h[None], h[None], np.ones((1, 5), bool), np.ones((1, 5))), wanted
    )


@given(
    st.integers(0, 999),
    st.integers(1, 11),
    st.integers(1, 5),
    st.integers(1, 12),
    st.integers(1, 9),
)
def test_equal_to_the_plain_version_over_70_db_of_gains(seed, realizations, rus, ues, antennas):
    rng = np.random.default_rng(seed)
    gain, serves = 10 ** rng.uniform(-2, 5, (rus, ues)), rng.random((rus, ues)) < 0.5
    channels = np.sqrt(gain)[..., None] * gaussian(rng, realizations, rus, ues, antennas)
    estimates = channels + 0.3 * gaussian(rng, *channels.shape)
    found = uplink_sinr(channels, estimates, serves, gain)
    np.testing.assert_allclose(found, plain_sinr(channels, estimates, serves, gain), rtol=1e-4)
    assert not found[:, ~serves.any(axis=0)].any()


def test_batch_shapes_and_zero_estimates(rng):
    channels, serves, gain = gaussian(rng, 2, 3, 2, 4, 5), np.ones((2, 4), bool), np.ones((2, 4))
    assert uplink_sinr(channels, channels, serves, gain).shape == (2, 3, 4)
    assert uplink_sinr(channels[:0], channels[:0], serves, gain).shape == (0, 3, 4)
    assert not uplink_sinr(channels, 0 * channels, serves, gain).any()


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("channels", lambda value: value * np.nan),
        ("estimates", lambda value: value + np.inf),
        ("estimates", lambda value: value[..., 1:]),
        ("serves", lambda value: value[1:]),
        ("gain", lambda value: -value),
    ],
)
def test_bad_input_is_refused_by_name(name, spoil):
    with pytest.raises(InputError, match=name):
        uplink_sinr(**ARGUMENTS | {name: spoil(ARGUMENTS[name])})
