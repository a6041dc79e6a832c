"""The estimates and errors that each CSI scheme hands to a combiner."""

import numpy as np
import pytest
from small_network import FITTED, PILOTS, covariances_and_channels, small, watched
from support import projector

from cfmimo.model.csi.estimates import Csi, OntoSubspace
from cfmimo.model.link.realizations import Drawn
from cfmimo.stages.channels import channel_source
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams


@pytest.mark.parametrize("model", ["dft", "one_ring"])
def test_channel_and_contamination_covariances(model):
    stages = small(model, 6000)
    covariance, channels = covariances_and_channels(stages)
    scattering, gains = stages["scattering"], gain(stages["fading"])
    measured = projector(channels.transpose(1, 2, 3, 0)) / 6000
    np.testing.assert_allclose(np.trace(covariance, axis1=2, axis2=3), 8 * gains, rtol=1e-5)
    assert (np.linalg.norm(measured - covariance, axis=(2, 3)) < 0.05 * 8 * gains).all()

    serves, pilot = stages["dmrs"]["serves"], stages["dmrs"]["pilot"]
    basis = scattering["basis"][serves][..., :2]
    source = channel_source(Streams(1, 0), stages["fading"], scattering)
    csi = Csi(serves, OntoSubspace(basis), None)
    drawn = Drawn(source, 6000, 8, csi, dmrs_of(stages["dmrs"]), Streams(1, 0))
    parts = np.concatenate([found[:, serves] for _, found in drawn.batches()]).transpose(1, 2, 0)
    for (ru, ue), own, found in zip(np.argwhere(serves), projector(basis), parts, strict=True):
        error = found - own @ channels[:, ru, ue].T
        others = (pilot == pilot[ue]) & (np.arange(10) != ue)
        wanted = own @ covariance[ru, others].sum(axis=0) @ own + own / PILOTS  # eq. (8), and noise
        assert np.linalg.norm(projector(error) / 6000 - wanted) < 0.06 * np.trace(wanted).real


def test_the_estimates_of_all_pairs_have_the_errors_that_the_bound_assumes():
    stages = small("one_ring", 2000, "lmmse")
    estimates, knowledge = watched(stages)
    active = stages["dmrs"]["pilot"] >= 0
    error = covariances_and_channels(stages)[1] - estimates
    measured = projector(error.transpose(1, 2, 3, 0))[:, active] / 2000
    wanted = knowledge.errors[:, active]
    size = np.trace(wanted, axis1=2, axis2=3).real
    assert (np.linalg.norm(measured - wanted, axis=(2, 3)) < 0.1 * size).all()


@pytest.mark.parametrize("csi", ["estimated", "unprojected"])
def test_a_served_pair_without_a_subspace_keeps_its_matched_estimate(csi):
    stages = small("one_ring", 8, csi, FITTED)
    found, rank = stages["subspaces"], np.zeros((3, 10), int)
    rank[found["pair_ru"], found["pair_ue"]] = found["rank"]
    listed = rank > 0
    same = np.isclose(watched(stages)[0], watched(stages, csi="pm")[0]).all(axis=(0, 3))
    serves = stages["dmrs"]["serves"]
    assert same[serves & ~listed].all() and (serves & ~listed).any()
    np.testing.assert_array_equal(same[serves & listed], rank[serves & listed] == 8)
    assert not same[serves & listed].all()


def lmmse_errors(stages, known):
    pilot = stages["dmrs"]["pilot"]
    received = np.einsum("kj,ljmn->lkmn", pilot[:, None] == pilot, known)
    filters = known @ np.linalg.inv(received + np.eye(8) / PILOTS)
    return known - filters @ known


def test_fitted_scaled_gives_each_ue_its_gain_and_has_no_floor():
    stages = small("one_ring", 8, "fitted_scaled", FITTED)
    fit, gains = stages["subspaces"], gain(stages["fading"])
    shapes = np.repeat(fit["floor"][:, None], 10, axis=1)
    shapes[fit["pair_ru"], fit["pair_ue"]] = fit["covariance"]
    assert 3 < len(fit["pair_ru"]) < 30
    known = shapes * (8 * gains / np.trace(shapes, axis1=2, axis2=3))[..., None, None]
    _, knowledge = watched(stages)
    np.testing.assert_allclose(knowledge.errors, lmmse_errors(stages, known), atol=1e-8)
    assert not knowledge.floor.any()
    true, serves = covariances_and_channels(stages)[0], stages["dmrs"]["serves"]
    error, size = ((abs(x) ** 2).sum(axis=(2, 3)) * serves for x in (known - true, true))
    np.testing.assert_allclose(stages["accuracy"]["covariance_nmse"], error.sum(0) / size.sum(0))


def test_the_data_powers_scale_the_estimates_the_errors_and_the_floor():
    stages = small("one_ring", 8, "fitted", FITTED)
    power, gains, fit = np.linspace(0.1, 1, 10), gain(stages["fading"]), stages["subspaces"]
    (estimates, full), (scaled, known) = (
        watched(stages),
        watched(stages, power_control=lambda *_: power),
    )
    np.testing.assert_allclose(scaled, np.sqrt(power)[:, None] * estimates)
    np.testing.assert_allclose(known.errors, power[:, None, None] * full.errors)
    np.testing.assert_allclose(known.gain, power * gains)
    gains[fit["pair_ru"], fit["pair_ue"]] = 0
    np.testing.assert_allclose(
        known.floor, fit["floor"] * (gains @ power / gains.sum(1))[:, None, None]
    )
