"""Each stage hands its step the right arrays, and stores the right ones."""

import numpy as np
import pytest
from support import gaussian, projector, stages_of
from wiring import SMALL, context_of

from cfmimo import CovarianceEstimate
from cfmimo.model.choices import declare
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots


def test_sp_knows_the_true_covariances_of_the_pairs_that_it_does_not_estimate():
    stages = stages_of(SMALL, csi="sp")
    _, knowledge = context_of(stages, "rates", "combiner", np.ones((2, 4, 12, 4)))
    true = projector(covariance_roots(stages["scattering"], gain(stages["fading"]), ...))
    np.testing.assert_allclose(knowledge.errors, true * ~knowledge.serves[..., None, None])


def test_the_leader_is_the_strongest_ru_that_serves():
    stages = stages_of(SMALL | {"dmrs.method": "master"})
    dmrs = stages.run("dmrs", cluster_rule=lambda gain, _: gain < gain.max(axis=0))
    np.testing.assert_array_equal(dmrs["leader"], gain(stages["fading"]).argsort(axis=0)[-2])


def test_pilots_and_clusters_take_the_ues_in_one_random_order():
    stages = stages_of(SMALL)
    _, for_pilots = context_of(stages, "dmrs", "pilot_rule", np.zeros(12))
    _, for_clusters = context_of(stages, "dmrs", "cluster_rule", np.ones((4, 12)))
    np.testing.assert_array_equal(for_pilots.order, for_clusters.order)
    assert sorted(for_pilots.order) == list(range(12)) != for_pilots.order.tolist()


def test_the_threshold_decides_which_pairs_are_eligible():
    stages = stages_of(SMALL | {"association.threshold": 50})
    gains, context = context_of(stages, "dmrs", "pilot_rule", np.zeros(12))
    np.testing.assert_array_equal(context.eligible, 4 * gains >= 50)
    assert ((4 * gains >= 1) & ~context.eligible).any()


def test_a_power_rule_gets_covariances_that_hold_the_gains():
    stages, seen = stages_of(SMALL, csi="pm"), []

    @declare(needs="covariances")
    def watch(gain, context):
        seen.append(np.trace(context.covariances, axis1=2, axis2=3))
        return np.ones(12)

    stages.run("rates", power_control=watch)
    np.testing.assert_allclose(seen[0], 4 * gain(stages["fading"]), rtol=1e-5)


def test_an_adaptive_lam_aims_at_the_expected_rank():
    stages, seen = stages_of(SMALL | {"channel.spread_deg": 180}), set()

    def watch(snapshots, context, lam, adapt_to):
        seen.add((lam, adapt_to))
        return snapshots[:, :, :1]

    stages.run("subspaces", method=watch, lam="adaptive")
    assert seen == {(None, 2)}  # half the circle holds two of the four beams


def test_an_estimator_is_told_the_shape_of_the_array():
    plane = {"channel.model": "one_ring", "network.array": {"rows": 2, "spacing": 0.4}}
    stages, seen = stages_of(SMALL | plane), set()

    def watch(snapshots, context):
        seen.add((context.rows, context.spacing))
        return snapshots[:, :, :1]

    stages.run("subspaces", method=watch)
    assert seen == {(2, 0.4)}


def test_a_fitted_mode_counts_if_the_slots_can_tell_it_from_noise_and_floor():
    """A cell holds the noise and a fifth of the floor, so five slots resolve 2/√5 = 0.89."""

    def fit(snapshots, context):
        covariance = np.tile(np.diag([5, 0.95, 0.85, 0]), (len(snapshots), 1, 1))
        return CovarianceEstimate(covariance, 5 * np.eye(4))

    ranks = stages_of(SMALL).run("subspaces", method=fit, covariances=True)["rank"]
    assert set(ranks) == {2}


def test_ues_of_different_squares_collide_once_in_a_period():
    srs = stages_of(SMALL)["srs"]
    square = srs["cell_square"][srs["ue_cell"]]
    collisions = (srs["subcarrier"][:, None] == srs["subcarrier"]).sum(axis=2)
    assert len(set(square)) > 1 and (collisions[square[:, None] != square] == 1).all()


def test_the_captured_power_is_what_the_projection_keeps():
    stages = stages_of(SMALL | {"channel.model": "one_ring", "channel.spread_deg": 90})
    pairs, found = stages["efficiency"], stages["subspaces"]
    rows = stages["dmrs"]["serves"][found["pair_ru"], found["pair_ue"]]
    where = pairs["pair_ru"], pairs["pair_ue"]
    true = projector(covariance_roots(stages["scattering"], np.full((4, 12), 1 / 4), where))
    kept = np.einsum("pmn,pnm->p", true, projector(found["basis"][rows])).real
    np.testing.assert_allclose(pairs["captured_unprojected"], kept, rtol=1e-5)


@pytest.fixture
def sampled(folder, rng):
    """The data half of each position is twice as large as the half that sounds."""
    samples = np.exp(1j * np.angle(gaussian(rng, 1, 30, 10, 2)))
    samples[:, :, 5:] *= 2
    np.savez("h.npz", channel=samples)
    channel = {"model": "samples", "samples": "h.npz"}
    return {"channel": channel, "network.ues": 4, "dmrs.pilots": 4, "propagation.snr_db": 0}


def test_the_nmse_on_samples_is_that_of_the_data_half(sampled):
    np.testing.assert_allclose(stages_of(sampled, csi="pm")["accuracy"]["nmse"], 1 / 4 / 4)


def test_layouts_draw_from_all_of_a_files_positions(sampled):
    drawn = [stages_of(sampled, layout)["layouts"]["ue_index"] for layout in range(5)]
    assert all(len(set(each)) == 4 for each in drawn) and len(set(np.ravel(drawn))) > 10


def test_a_position_without_samples_is_never_drawn(sampled):
    samples = np.load("h.npz")["channel"]
    samples[:, :26] = np.nan
    np.savez("h.npz", channel=samples)
    assert sorted(stages_of(sampled)["layouts"]["ue_index"]) == [26, 27, 28, 29]


def test_a_power_rule_on_samples_sees_that_the_rus_fade_together(folder):
    """With the same real channel a at two RUs, the gain of maximum ratio goes as a²."""
    amplitude = np.tile([1.0, 3.0], 8)[:, None]
    np.savez("h.npz", channel=np.broadcast_to(1j * amplitude, (2, 1, 16, 1)))
    settings = {"channel": {"model": "samples", "samples": "h.npz", "realizations": 8}}
    settings |= {"network.ues": 1, "propagation.snr_db": 0, "rates.combiner": "mr"}
    _, context = context_of(stages_of(settings, csi="ideal"), "rates", "power_control", [1])
    # a² is 1 or 9, so its mean is 5 and its variance 16. Independent RUs would halve the ratio.
    np.testing.assert_allclose(context.interference[0] / context.signal, 16 / 25)
