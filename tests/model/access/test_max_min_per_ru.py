"""The downlink's max-min for each RU, against its formula and against bisection with CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import gaussian, stages_of

from cfmimo.errors import InputError
from cfmimo.model.access import max_min_per_ru
from cfmimo.model.access.max_min_per_ru import max_min_shares


def moments(rng, gain, serves, pilots, antennas, blocks=None):
    """Maximum ratio's means and variances (ru, ue, stream), with the noise of so many `blocks`."""
    pilot = rng.integers(pilots, size=gain.shape[1])
    shares_pilot = pilot[:, None] == pilot
    estimated = gain**2 / (gain @ shares_pilot + 1 / pilots)
    mean = np.sqrt(antennas * estimated)[:, :, None] * shares_pilot * serves[:, None]
    variance = gain[:, :, None] * serves[:, None]
    if blocks:
        mean = mean + np.sqrt(variance / blocks) * gaussian(rng, *mean.shape)
    return mean * np.exp(2j * np.pi * rng.random(len(pilot))), variance


def own_means(mean):
    own = np.diagonal(mean, axis1=1, axis2=2)
    return (own / np.exp(1j * np.angle(own.sum(axis=0)))).real


def sinr(shares, mean, variance):
    coherent = abs(np.einsum("lj,lkj->kj", np.sqrt(shares), mean)) ** 2
    np.fill_diagonal(coherent, 0)
    disturbance = coherent.sum(axis=1) + np.einsum("lj,lkj->k", shares, variance) + 1
    return (np.sqrt(shares) * own_means(mean)).sum(axis=0) ** 2 / disturbance


def bisection(mean, variance):
    """The largest SINR that all UEs can have, to 0.01 %."""
    own, ues = own_means(mean), mean.shape[1]
    x, root, margin = cp.Variable(own.shape, nonneg=True), cp.Parameter(nonneg=True), cp.Variable()
    cones = [cp.norm(x, axis=1) <= 1]
    for ue in range(ues):
        leak = mean[:, ue] * (np.arange(ues) != ue)
        coherent = [cp.sum(cp.multiply(part, x), axis=0) for part in (leak.real, leak.imag)]
        scattered = cp.vec(cp.multiply(np.sqrt(variance[:, ue]), x), order="C")
        disturbance = cp.norm(cp.hstack([*coherent, scattered, 1]))
        cones.append(root * disturbance + margin <= own[:, ue] @ x[:, ue])
    problem, low, high = cp.Problem(cp.Maximize(margin), cones), 1e-6, 1e4
    while high > 1.0001 * low:
        middle = np.sqrt(low * high)
        root.value = np.sqrt(middle)
        low, high = (middle, high) if problem.solve(cp.CLARABEL) >= 0 else (low, middle)
    return low


SEEDS, ANTENNAS = st.integers(0, 9999), st.sampled_from([1, 64])


@settings(max_examples=12)
@given(SEEDS, ANTENNAS, st.sampled_from([None, 20]), st.sampled_from([0.1, 10, 1000]))
def test_the_least_sinr_is_that_of_bisection(seed, antennas, blocks, snr):
    rng = np.random.default_rng(seed)
    rus, ues = rng.integers(1, 9), rng.integers(1, 5)
    gain = snr * 10 ** rng.uniform(-2, 0, (rus, ues))
    serves = (rng.random(gain.shape) < 0.7) | (gain == gain.max(axis=0))
    terms = moments(rng, gain, serves, 2, antennas, blocks)
    reached = sinr(max_min_shares(*terms), *terms).min()
    assert 1 / 1.0011 < reached / bisection(*terms) < 1.0002


@given(SEEDS, ANTENNAS, st.sampled_from([None, 3]), st.sampled_from([1e-4, 1e3, 1e10]))
def test_any_network_gets_equal_sinrs_within_the_limits(seed, antennas, blocks, snr):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 20), rng.integers(1, 12)
    gain = snr * 10 ** rng.uniform(-12, 0, shape) * (rng.random(shape) < 0.8)
    serves = rng.random(shape) < rng.choice([0.2, 1])
    terms = moments(rng, gain, serves, rng.integers(1, 4), antennas, blocks)
    shares, heard = max_min_shares(*terms), (gain * serves).any(axis=0)
    assert (shares >= 0).all() and not shares[~(serves & heard)].any()
    assert shares.sum(axis=1).max() == pytest.approx(float(heard.any()), abs=1e-12)
    reached = sinr(shares, *terms)[heard]
    assert (reached > 0).all() and (reached <= 1.0011 * reached.min(initial=np.inf)).all()


def test_an_ru_with_a_negative_mean_sends_only_to_cancel_interference():
    mean = np.zeros((3, 2, 2), complex)
    mean[:, 0, 0], mean[:, 1, 0], mean[2, 1, 1] = [10, -1, 0], [5, -10, 0], 5
    variance = np.full(mean.shape, 0.01)
    shares = max_min_shares(mean, variance)
    assert shares[1, 0] > 0.01
    assert sinr(shares, mean, variance).min() == pytest.approx(bisection(mean, variance), rel=1e-3)
    mean[:, 1, 0] = 0
    assert max_min_shares(mean, variance)[1, 0] == 0


def test_gains_that_do_not_fluctuate_are_nulled():
    """Only the amplitudes (1, 2)/√5 and (2, 1)/√5 leak nothing and use both RUs fully."""
    mean = 1e5 * np.array([[[1, -1], [2, 1]], [[1, 2], [-1, 1]]], complex)
    shares = max_min_shares(mean, np.zeros(mean.shape))
    np.testing.assert_allclose(shares, [[0.2, 0.8], [0.8, 0.2]], rtol=0.01)


def test_powers_short_of_the_bound_are_refused(rng, monkeypatch):
    monkeypatch.setattr(max_min_per_ru, "_MOST_STEPS", 2)
    gain = 10 ** rng.uniform(-2, 2, (6, 4))
    with pytest.raises(InputError, match="max_min_per_ru did not reach the optimum"):
        max_min_shares(*moments(rng, gain, gain > 0, 2, 1))


def test_the_rule_evens_out_the_stages_rates_above_those_of_max_min():
    stages = stages_of(
        {
            "network": {"rus": 6, "antennas": 2, "ues": 5, "side_m": 400},
            "channel.model": "uncorrelated",
            "dmrs": {"method": "random", "pilots": 2},
            "association": {"method": "strongest", "max_cluster": 4},
            "rates": {"combiner": "mr", "link": "downlink", "ru_power": 3},
            "rates.bound": "hardening",
            "rates.closed_form": True,
        },
        csi="lmmse",
    )
    found = stages.run("rates", downlink_powers="max_min_per_ru")
    assert found["ru_power"].max() == pytest.approx(3)
    assert np.ptp(found["rate"]) < 1e-3 * found["rate"].min()
    assert found["rate"].min() > 1.05 * stages.run("rates", downlink_powers="max_min")["rate"].min()
