"""Distances, heights, directions and the SNR, as the stages hand them to their steps."""

import numpy as np
import pytest
from support import projector, stages_of
from wiring import SMALL, context_of

from cfmimo.model.network.umi import Umi
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

WHITE = np.tile(np.eye(4), (4, 12, 1, 1))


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


def test_a_channel_model_gets_directions_from_where_the_array_faces():
    stages = stages_of(SMALL | {"channel.model": "uncorrelated", "network.array.facing_deg": 30})
    azimuth, context = context_of(stages, "scattering", "model", WHITE)
    np.testing.assert_allclose(azimuth, stages["scattering"]["angle"] - np.pi / 6)
    # The UEs stand 8.5 m below the RUs.
    np.testing.assert_allclose(context.zenith, np.pi / 2 + np.arctan(8.5 / context.distance_m))


def test_the_clustered_channel_is_told_that_the_ues_stand_below_the_rus():
    stages = stages_of(SMALL | {"channel.model": "clustered"})
    _, context = context_of(stages, "scattering", "model", WHITE)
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
    assert (stages["layouts"]["ru_height"], stages["layouts"]["ue_height"]) == (9, 2)


def test_the_sites_own_heights_reach_the_path_loss_and_the_channel(folder):
    (folder / "rus.csv").write_text("x,y,height\n50,50,6\n350,50,9\n50,350,14\n350,350,20\n")
    stages = stages_of(SMALL | {"network.ru_sites": "rus.csv", "channel.model": "uncorrelated"})
    height = np.array([[6], [9], [14], [20]])
    _, context = context_of(stages, "fading", "model", np.full((4, 12), -90))
    np.testing.assert_array_equal(context.ru_height_m, height)
    _, context = context_of(stages, "scattering", "model", WHITE)
    below = np.arctan((height - 1.5) / context.distance_m)
    np.testing.assert_allclose(context.zenith, np.pi / 2 + below)


@pytest.mark.parametrize("mean_gain", ["linear", "db"])
def test_the_snr_is_calibrated_with_the_chosen_mean(mean_gain):
    snr_db = stages_of(SMALL | {"propagation.mean_gain": mean_gain})["fading"]["snr_db"]
    assert snr_db == Umi(3.7, 10, 1.5).calibrated_snr_db(400, 4, 4, mean_gain)


def test_the_clustered_channel_gets_the_shadowing_that_is_in_the_gain():
    stages = stages_of(SMALL | {"channel.model": "clustered"})
    told, umi = context_of(stages, "scattering", "model", WHITE)[1].large_scale, Umi(3.7, 10, 1.5)
    with_los = 4 * told.shadowing - umi.los_loss_db(told.distance_m)
    without = 7.82 * told.shadowing - umi.nlos_loss_db(told.distance_m)
    np.testing.assert_allclose(stages["fading"]["beta_db"], np.where(told.los, with_los, without))


def test_arrays_face_all_round_and_have_the_stated_errors():
    array = {"facing_deg": "random", "phase_error_deg": 10, "gain_error_db": 1}
    network = {"rus": 200, "ues": 1, "antennas": 16, "array": array}
    stored = stages_of({"network": network, "channel.model": "uncorrelated"})["scattering"]
    assert abs(np.exp(1j * stored["facing"]).mean()) < 0.2  # three times 1/√200
    factors = stored["antenna_factor"]
    assert np.angle(factors, deg=True).std() == pytest.approx(10, rel=0.05)
    assert (20 * np.log10(abs(factors))).std(axis=1, ddof=1).mean() == pytest.approx(1, rel=0.05)
