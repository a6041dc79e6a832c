"""Each stage hands its step the right arrays, and stores the right ones."""

import numpy as np
import pytest
from support import gaussian, projector, stages_of

from cfmimo import CovarianceEstimate
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

SMALL = {"network.rus": 4, "network.ues": 12, "network.antennas": 4, "network.side_m": 400}
SMALL |= {"dmrs.pilots": 4, "srs.subcarriers": 5, "channel.realizations": 2}
SMALL |= {"subspace.method": "pca"}


def context_of(stages, stage, setting, result):
    seen = []

    def watch(first, context):
        seen.append((first, context))
        return result

    stages.run(stage, **{setting: watch})
    return seen[0]


def apart_on_the_torus(first, second, side):
    offset = abs(first[:, None] - second)
    return np.linalg.norm(np.minimum(offset, side - offset), axis=2)


def test_the_snr_is_the_power_over_the_noise_of_the_band_and_the_receiver():
    radio = {"ue_power_dbm": 23, "bandwidth_mhz": 100, "noise_figure_db": 9}
    snr_db = stages_of(SMALL | {"propagation": radio})["fading"]["snr_db"]
    assert snr_db == pytest.approx(23 - (-174 + 80 + 9))


def test_a_path_loss_model_gets_distances_on_the_torus():
    stages = stages_of(SMALL)
    distance, context = context_of(stages, "fading", "model", np.full((4, 12), -90))
    rus, ues = stages["layouts"]["ru_position"], stages["layouts"]["ue_position"]
    np.testing.assert_allclose(distance, apart_on_the_torus(rus, ues, 400))
    np.testing.assert_allclose(context.ue_distance_m, apart_on_the_torus(ues, ues, 400))


def test_a_ue_takes_the_nearest_cell_on_the_torus_while_it_has_sequences():
    stages = stages_of(SMALL | {"network.ues": 30, "srs.subcarriers": 31, "srs.cells": 6})
    apart = apart_on_the_torus(stages["layouts"]["ue_position"], stages["srs"]["cell_centre"], 400)
    np.testing.assert_array_equal(stages["srs"]["ue_cell"], apart.argmin(axis=1))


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


def test_a_channel_model_gets_directions_from_where_the_array_faces():
    stages = stages_of(SMALL | {"channel.model": "uncorrelated", "network.array.facing_deg": 30})
    azimuth, context = context_of(stages, "scattering", "model", np.tile(np.eye(4), (4, 12, 1, 1)))
    np.testing.assert_allclose(azimuth, stages["scattering"]["angle"] - np.pi / 6)
    # The UEs stand 8.5 m below the RUs.
    np.testing.assert_allclose(context.zenith, np.pi / 2 + np.arctan(8.5 / context.distance_m))


def test_the_clustered_channel_is_told_that_the_ues_stand_below_the_rus():
    stages = stages_of(SMALL | {"channel.model": "clustered"})
    _, context = context_of(stages, "scattering", "model", np.tile(np.eye(4), (4, 12, 1, 1)))
    np.testing.assert_array_equal(context.large_scale.ue_above_ru_m, -8.5)


def test_traced_paths_add_their_powers_and_count_from_where_the_array_faces(folder):
    power, azimuth = np.array([[[3e-9, 1e-9]]]), np.radians([[[30, 120]]])
    np.savez("p.npz", power=power, azimuth=azimuth, ru_xyz=[[0, 0, 9]], ue_xyz=[[80, 40, 2]])
    traced = {"channel": {"model": "paths", "paths": "p.npz"}, "propagation.snr_db": 90}
    stages = stages_of(SMALL | traced | {"network.ues": 1, "network.array.facing_deg": 30})
    found = projector(covariance_roots(stages["scattering"], gain(stages["fading"]), (0, 0)))
    broadside, endfire = np.ones(4), np.array([1, -1, 1, -1])
    wanted = 3 * np.outer(broadside, broadside) + np.outer(endfire, endfire)
    np.testing.assert_allclose(found, wanted, atol=1e-5)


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
