"""The field's pilot, cluster and power rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian

from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.pilots import PILOT_RULES, maximum_ratio_sinr
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.context import StepContext

seeds = st.integers(0, 9999)
GAIN = np.array([[9, 8, 7, 1, 2], [1, 2, 0.5, 6, 5], [3, 1, 1, 2, 1]])


def test_the_books_rules_on_a_case_worked_by_hand():
    # UE 2 sees 9 and 8 at its master, UE 3 sees 1 and 2.5, and UE 4 sees 7 and 2.5.
    pilot = PILOT_RULES["master"](GAIN, StepContext(pilots=2))
    assert pilot.tolist() == [0, 1, 1, 0, 1]
    serves = CLUSTER_RULES["per_pilot"](GAIN, StepContext(pilot=pilot))
    # RU 0 serves both UE 1 and UE 2 on pilot 1, as it is the master of both.
    assert serves.astype(int).tolist() == [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1], [1, 1, 0, 0, 0]]
    assert PILOT_RULES["master"](GAIN, StepContext(pilots=9)).tolist() == [0, 1, 2, 3, 4]


def test_the_strongest_rus_and_all():
    serves = CLUSTER_RULES["strongest"](GAIN, StepContext(max_cluster=2))
    assert serves.astype(int).tolist() == [[1, 1, 1, 0, 1], [0, 1, 0, 1, 1], [1, 0, 1, 1, 0]]
    assert CLUSTER_RULES["all"](GAIN, StepContext()).all()


def test_random_pilots_are_uniform(rng):
    pilot = PILOT_RULES["random"](np.ones((1, 4000)), StepContext(pilots=4, rng=rng))
    np.testing.assert_allclose(np.bincount(pilot), 1000, atol=100)


def test_greedy_ranks_by_the_sinr_that_maximum_ratio_has(rng):
    gain, pilot, blocks = GAIN / 4, np.array([0, 1, 1, 0, 1]), 40_000
    h = np.sqrt(gain)[..., None] * gaussian(rng, blocks, 3, 5, 2)
    same = pilot[:, None] == pilot
    matched = same @ h + gaussian(rng, blocks, 3, 2, 2)[:, :, pilot] / np.sqrt(2)
    v = (gain / (gain @ same + 0.5))[..., None] * matched
    g = np.einsum("tlkm,tljm->tkj", v.conj(), h)
    signal = abs(np.einsum("tkk->k", g) / blocks) ** 2
    total = ((abs(g) ** 2).sum(axis=(0, 2)) + (abs(v) ** 2).sum(axis=(0, 1, 3))) / blocks
    np.testing.assert_allclose(
        maximum_ratio_sinr(gain, pilot, 2, 2), signal / (total - signal), 0.04
    )


def test_greedy_helps_the_worst_ue():
    def worst(name, seed):
        rng = np.random.default_rng(seed)
        gain = 10 ** rng.uniform(-2, 1, (8, 12))
        pilot = PILOT_RULES[name](gain, StepContext(pilots=4, antennas=16, rng=rng))
        return maximum_ratio_sinr(gain, pilot, 4, 16).min()

    assert np.mean([worst("greedy", seed) / worst("random", seed) for seed in range(30)]) > 1.1


def terms(seed, ues=5):
    rng = np.random.default_rng(seed)
    return {
        "signal": 10 ** rng.uniform(0, 2, ues),
        "interference": 10 ** rng.uniform(-2, 1, (ues, ues)),
        "noise": 10 ** rng.uniform(-1, 1, ues),
    }


def sinr(powers, signal, interference, noise):
    return powers * signal / (interference @ powers + noise)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_max_min_agrees_with_a_geometric_program(link, seed):
    import cvxpy as cp

    given, share = terms(seed), np.random.default_rng(seed).dirichlet(np.ones(3), 5).T
    table, load = (UPLINK_POWERS, np.eye(5)) if link == "uplink" else (DOWNLINK_POWERS, share / 2)
    found = table["max_min"](None, StepContext(share=share, ru_power=2, **given))

    p, least = cp.Variable(5, pos=True), cp.Variable(pos=True)
    limits = [cp.sum(cp.multiply(row[row > 0], p[row > 0])) <= 1 for row in load]
    reached = [
        least * (given["interference"][k] @ p + given["noise"][k]) <= given["signal"][k] * p[k]
        for k in range(5)
    ]
    cp.Problem(cp.Maximize(least), limits + reached).solve(gp=True)
    np.testing.assert_allclose(sinr(found, **given), least.value, rtol=1e-5)
    assert (load @ found).max() == pytest.approx(1)


def test_max_min_with_two_ues_that_only_hear_each_other_and_one_without_a_signal():
    coupling = np.array([[0, 4.0, 0], [1, 0, 0], [0, 0, 0]])
    given = {"signal": np.array([1.0, 1, 0]), "interference": coupling, "noise": np.full(3, 1e-12)}
    np.testing.assert_allclose(
        UPLINK_POWERS["max_min"](None, StepContext(**given)), [1, 0.5, 0], 1e-6
    )


@given(seeds, st.integers(1, 9))
def test_max_sum_is_a_local_maximum_above_full_power(seed, ues):
    given = terms(seed, ues)
    found = UPLINK_POWERS["max_sum"](None, StepContext(**given))

    def total(powers):
        return np.log1p(sinr(np.clip(powers, 0, 1), **given)).sum()

    assert found.min() >= 0 and found.max() <= 1 and total(found) >= total(np.ones(ues)) - 1e-12
    for step in 0.01 * np.vstack([np.eye(ues), -np.eye(ues)]):
        assert total(found * (1 + step)) <= total(found) + 1e-4
