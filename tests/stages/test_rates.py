"""The rates stage against the paper's equations, written plainly in the antenna domain."""

from itertools import product

import link_formulas as formulas
import numpy as np
import pytest
from plain_sinr import plain_sinr, sinr_of_vectors
from small_network import FITTED, PILOTS, covariances_and_channels, small, watched
from support import projector, stages_of

from cfmimo import InputError, link_rates
from cfmimo.model.arrays import complex_normal, dft_matrix
from cfmimo.model.link.combiners import COMBINERS, two_stage_vectors
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams

F = dft_matrix(8)
SMALL_CELLS = {"method": "strongest", "max_cluster": 1}


def pilot_noise(pairs, realizations):
    """What the stage draws, as (R, pair, M) in the antenna domain."""
    drawn = complex_normal(Streams(1, 0)("pilot noise"), (-(-realizations // 8), pairs, 8, 8))
    parts = drawn.view(np.float32).reshape(-1, pairs, 8, 2, 8)
    noise = (parts[..., 0, :] + 1j * parts[..., 1, :]).transpose(0, 3, 1, 2).reshape(-1, pairs, 8)
    return noise[:realizations] @ F.T / np.sqrt(PILOTS)


def plain_filter(csi, stages, covariance, ru, ue):
    if csi == "pm":
        return np.eye(8)
    if csi == "lmmse":
        copilot = stages["dmrs"]["pilot"] == stages["dmrs"]["pilot"][ue]
        return covariance[ru, ue] @ np.linalg.inv(
            covariance[ru, copilot].sum(axis=0) + np.eye(8) / PILOTS
        )
    if csi == "sp":
        return projector(
            stages["scattering"]["basis"][ru, ue, :, : stages["scattering"]["rank"][ru, ue]]
        )
    found = stages["subspaces"]
    (row,) = np.flatnonzero((found["pair_ru"] == ru) & (found["pair_ue"] == ue))
    return projector(F[:, found["beams"][row]] if csi == "estimated" else found["basis"][row])


@pytest.mark.parametrize("model", ["dft", "one_ring"])
@pytest.mark.parametrize("csi", ["ideal", "pm", "sp", "estimated", "unprojected", "lmmse"])
def test_rates_of_every_scheme(model, csi):
    stages = small(model, 11, csi)
    covariance, channels = covariances_and_channels(stages)
    serves, pilot = stages["dmrs"]["serves"], stages["dmrs"]["pilot"]
    assert (pilot < 0).any() and serves.sum() > 5
    estimates, noise = channels.copy(), pilot_noise(serves.sum(), 11)
    for pair, (ru, ue) in enumerate(np.argwhere(serves) if csi != "ideal" else []):
        matched = channels[:, ru, pilot == pilot[ue]].sum(axis=1) + noise[:, pair]
        estimates[:, ru, ue] = matched @ plain_filter(csi, stages, covariance, ru, ue).T
    sinr = plain_sinr(channels, estimates, serves, gain(stages["fading"]))
    np.testing.assert_allclose(stages["rates"]["rate"], np.log2(1 + sinr).mean(axis=0), 1e-4, 1e-12)


def matched_pilots(stages, channels):
    """The pilot-matching estimates of the served pairs, and 0 elsewhere."""
    serves, pilot = stages["dmrs"]["serves"], stages["dmrs"]["pilot"]
    matched = np.einsum("kj,rljm->rlkm", pilot[:, None] == pilot, channels) * serves[..., None]
    matched[:, serves] += pilot_noise(serves.sum(), len(channels))
    return matched


@pytest.mark.parametrize("csi", ["fitted", "lmmse"])
def test_the_coloured_combiner_uses_the_covariances_that_its_scheme_knows(csi):
    more = {"subspace.method": "covariance", "rates.combiner": "coloured"}
    stages = small("one_ring", 11, csi, more)
    (known, channels), floor = covariances_and_channels(stages), np.zeros((3, 8, 8))
    serves, pilot = stages["dmrs"]["serves"], stages["dmrs"]["pilot"]
    if csi == "fitted":
        fit, known = stages["subspaces"], 0 * known
        known[fit["pair_ru"], fit["pair_ue"]], floor = fit["covariance"], fit["floor"]
    received = np.einsum("kj,ljmn->lkmn", pilot[:, None] == pilot, known)
    filters = known @ np.linalg.inv(received + (floor + np.eye(8))[:, None] / PILOTS)
    estimates = np.einsum("lkmn,rlkn->rlkm", filters, matched_pilots(stages, channels))
    errors = known - serves[..., None, None] * (filters @ known)
    noise = np.eye(8) + floor + errors[:, pilot >= 0].sum(axis=1)
    sinr = sinr_of_vectors(channels, two_stage_vectors(estimates, serves, noise), serves)
    np.testing.assert_allclose(stages["rates"]["rate"], np.log2(1 + sinr).mean(axis=0), 1e-4)


@pytest.mark.parametrize("combiner", COMBINERS)
def test_a_scheme_without_error_covariances_is_link_rates_without_errors(combiner):
    stages = small("dft", 11, "pm")
    _, channels = covariances_and_channels(stages)
    given = channels, matched_pilots(stages, channels), None, stages["dmrs"]["serves"]
    for link, bound in product(("uplink", "downlink"), ("genie", "achievable")):
        way = {"combiner": combiner, "link": link, "bound": bound, "ru_power": 2}
        wanted = link_rates(*given, gain(stages["fading"]), **way)
        np.testing.assert_allclose(stages.run("rates", **way)["rate"], wanted, 1e-4)


@pytest.mark.parametrize("combiner", ["paper", "p_mmse"])
def test_power_control_scales_the_data_and_leaves_the_pilots(combiner):
    stages = small("dft", 11, "pm", {"rates": {"power_control": 0.5, "combiner": combiner}})
    serves, gains = stages["dmrs"]["serves"], gain(stages["fading"])
    total, active = (gains * serves).sum(axis=0), serves.any(axis=0)
    power = np.where(active, total[active].min() / np.maximum(total, 1e-9), 0) ** 0.5
    np.testing.assert_allclose(stages["rates"]["ue_power"], power)
    (_, channels), root = covariances_and_channels(stages), np.sqrt(power)[:, None]
    scaled = root * channels, root * matched_pilots(stages, channels)
    wanted = link_rates(*scaled, None, serves, gains * power, combiner=combiner)
    np.testing.assert_allclose(stages["rates"]["rate"], wanted, 1e-4)


@pytest.mark.parametrize("model", ["dft", "one_ring"])
@pytest.mark.parametrize(
    "csi", ["ideal", "sp", "estimated", "pm", "lmmse", "unprojected", "fitted", "fitted_scaled"]
)
def test_every_combination_runs_and_the_genie_is_never_behind(model, csi):
    stages = small(model, 24, csi, {"subspace.method": "covariance"})
    active = heard = stages["dmrs"]["pilot"] >= 0
    if csi == "estimated":  # on the grid, wrong beams at all its RUs leave a UE no signal at all
        quality = stages["efficiency"]
        heard = np.isin(np.arange(len(active)), quality["pair_ue"][quality["captured"] > 1e-9])
    for combiner, link in product(COMBINERS, ("uplink", "downlink")):
        genie, achievable = (
            stages.run("rates", combiner=combiner, link=link, bound=bound)["rate"]
            for bound in ("genie", "achievable")
        )
        assert ((achievable > 1e-20) == heard).all() and not achievable[~active].any()
        assert achievable.sum() <= 1.03 * genie.sum()  # 24 realizations leave this much chance


def test_an_ru_that_serves_two_ues_on_one_pilot_gives_both_the_same_matched_estimate():
    stages = small("dft", 16, "pm", {"dmrs.method": "master", "association.method": "all"})
    (_, channels), pilot = covariances_and_channels(stages), stages["dmrs"]["pilot"]
    estimates, _ = watched(stages)
    noise = estimates - np.einsum("kj,rljm->rlkm", pilot[:, None] == pilot, channels)
    np.testing.assert_allclose(noise, noise[:, :, pilot], atol=1e-4)  # UE t has pilot t
    assert np.mean(abs(noise) ** 2) == pytest.approx(1 / PILOTS, rel=0.15)
    sinr = plain_sinr(channels, estimates, stages["dmrs"]["serves"], gain(stages["fading"]))
    np.testing.assert_allclose(stages["rates"]["rate"], np.log2(1 + sinr).mean(axis=0), 1e-4)


def test_overhearing_has_the_local_vectors_of_l_mmse_and_beats_coloured():
    stages = small(
        "one_ring",
        40,
        "lmmse",
        {"dmrs.method": "master", "association": SMALL_CELLS, "dmrs.pilots": 10},
    )
    estimates, knowledge = watched(stages)
    ours, local = (
        COMBINERS[name](estimates, knowledge)[:, knowledge.serves]
        for name in ("overhearing", "l_mmse")
    )
    aligned = (
        abs(np.vecdot(ours, local)) / np.linalg.norm(ours, axis=2) / np.linalg.norm(local, axis=2)
    )
    np.testing.assert_allclose(aligned, 1, rtol=1e-8)
    overhearing, coloured = (
        stages.run("rates", combiner=name)["rate"] for name in ("overhearing", "coloured")
    )
    assert overhearing.sum() > 1.005 * coloured.sum()


@pytest.mark.parametrize("csi", ["lmmse", "ideal", "fitted", "fitted_scaled", "sp"])
def test_only_true_mmse_estimates_get_the_bound_that_trusts_their_errors(csi):
    stages = small("one_ring", 16, csi, FITTED | {"association.threshold": 0})
    (estimates, known), channels = watched(stages), covariances_and_channels(stages)[1]
    errors = known.errors + known.floor[:, None] / 10
    v = formulas.vectors("mmse", estimates, errors, known.serves)
    trusting = formulas.side_information(v, estimates, errors)
    hardening = formulas.hardening(formulas.coupling(v, channels), formulas.norms(v))
    found = stages.run("rates", combiner="mmse", bound="achievable")["rate"]
    np.testing.assert_allclose(found, trusting if csi in ("lmmse", "ideal") else hardening, 1e-4)
    assert not np.allclose(trusting, hardening, 1e-3)


def test_by_default_the_rus_share_the_active_ues_power_and_equal_splits_it_evenly():
    settings = {"rates": {"link": "downlink", "combiner": "mr", "downlink_powers": "equal"}}
    stages = small("dft", 16, "ideal", settings)
    serves, channels = stages["dmrs"]["serves"], covariances_and_channels(stages)[1]
    active = serves.any(axis=0)
    assert 3 < active.sum() < 10
    np.testing.assert_allclose(stages["rates"]["ru_power"], active.sum() / 3)
    each = serves * active.sum() / 3 / serves.sum(axis=1, keepdims=True)
    w = channels * np.sqrt(each / (abs(channels) ** 2).sum(axis=3).mean(axis=0))[..., None]
    wanted = formulas.per_block(formulas.coupling(channels, w), 1)
    np.testing.assert_allclose(stages["rates"]["rate"], wanted, 1e-5)


@pytest.mark.parametrize("combiner", ["l_mmse", "lp_mmse"])
def test_a_signal_that_would_round_the_noise_away_is_refused(combiner):
    def rates(snr_db, name):
        lone = {"network": {"rus": 1, "ues": 1, "side_m": 50}, "channel.realizations": 8}
        settings = lone | {"propagation.snr_db": snr_db, "rates.combiner": name}
        return stages_of(settings, csi="ideal")["rates"]["rate"]

    np.testing.assert_allclose(rates(170, combiner), rates(170, "paper"), rtol=1e-4)
    with pytest.raises(InputError, match="over 130 dB above the noise"):
        rates(235, combiner)
