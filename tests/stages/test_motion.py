"""UEs that move: ageing within a block, and a sounding that has gone stale."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0
from small_network import BOOKS_RULES, FITTED, covariances_and_channels, small, watched
from support import ROOT, TINY, make, stages_of, tiny_plan

from cfmimo import InputError, declare, load_stage, simulate
from cfmimo.model.channels.motion import instants
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.fading import gain
from cfmimo.stages.link import link_of
from cfmimo.stages.streams import Streams

FAST = {"channel.speed_kmh": 80}
MOVED = {"srs.moved_m": 30}
MR = {"rates.combiner": "mr", "rates.bound": "hardening"}
MEANS = {
    "Rayleigh": {},
    "random": {"channel.rician_factor": 0},
    "fixed": {"channel.rician_factor": 0, "channel.phase": "fixed"},
}


def link_at(stages, correlation, **settings):
    inputs = (stages[name] for name in ("fading", "scattering", "dmrs", "channels"))
    return link_of(Streams(1, 0), *inputs, **settings).at(correlation)


@given(st.floats(0.001, 10), st.floats(0, 3))
def test_few_instants_give_the_mean_rate_over_the_block(wavelengths, log_snr):
    def rate(rho):
        return np.log2(1 + 10 * rho**2 / (1 - rho**2 + 10 ** (1 - log_snr)))

    dense = rate(j0(2 * np.pi * wavelengths * (np.arange(20_000) + 0.5) / 20_000)).mean()
    found = sum(weight * rate(rho) for weight, rho in instants(wavelengths))
    assert found == pytest.approx(dense, rel=0.003)


def test_the_closed_form_is_that_at_rest_with_each_mean_times_rho():
    """On Rayleigh channels, as Zheng, Zhang, Björnson and Ai have it, at every data symbol."""
    more = BOOKS_RULES | MR | {"rates": {"closed_form": True, "fusion": "sum", "block_symbols": 20}}
    more |= {"rates.block_ms": 0.5, "propagation.carrier_ghz": 6}
    stages = small("one_ring", 2, "lmmse", more | FAST)
    (r, _), pilot = covariances_and_channels(stages), stages["dmrs"]["pilot"]
    same, serves = pilot[:, None] == pilot, stages["dmrs"]["serves"]
    w = r @ np.linalg.inv(np.einsum("kj,ljmn->lkmn", same, r) + np.eye(8) / 3)
    coherent = abs(np.einsum("lk,lkmn,ljmn->kj", serves, w.conj(), r) * same) ** 2
    rest = np.einsum("lk,lkmn,lnm->k", serves, w @ r, r.sum(axis=1) + np.eye(8)).real
    seconds = 0.5e-3 * (1 - 3 / 20) * (np.arange(1000) + 0.5) / 1000
    aged = j0(2 * np.pi * 80 / 3.6 * 6e9 / 299_792_458 * seconds)[:, None] ** 2
    signal = coherent.diagonal()
    sinr = aged * signal / (aged * (coherent.sum(axis=1) - signal) + rest)
    np.testing.assert_allclose(stages["rates"]["rate"], np.log2(1 + sinr).mean(axis=0), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("csi", ["ideal", "pm", "lmmse", "phase_aware"])
def test_the_closed_form_agrees_with_many_realizations(csi, mean):
    """The variance of ĥᴴh rests on fourth moments, so 2000 blocks leave errors of a few percent."""
    stages = small("one_ring", 2000, csi, BOOKS_RULES | MR | FAST | MEANS[mean])
    way = {"link": "downlink"} if csi in ("pm", "phase_aware") else {"power_control": 0.5}
    exact = stages.run("rates", closed_form=True, **way)["rate"]
    np.testing.assert_allclose(stages.run("rates", **way)["rate"], exact, rtol=0.08, atol=0.01)


@pytest.mark.parametrize(
    ("csi", "mean"), [("lmmse", "Rayleigh"), ("phase_aware", "random"), ("phase_aware", "fixed")]
)
def test_aged_estimates_are_still_mmse_with_the_errors_that_the_combiner_is_told(csi, mean):
    stages = small("one_ring", 2000, csi, BOOKS_RULES | MEANS[mean])
    link = link_at(stages, 0.6, csi=csi, combiner="mmse", phase=mean)
    h, estimates = map(np.concatenate, zip(*link.drawn.batches(), strict=True))
    scale = 2000 * gain(stages["fading"])[..., None, None]
    told = link.transmission().knowledge.errors
    found = np.einsum("tlkm,tlkn->lkmn", h - estimates, (h - estimates).conj())
    np.testing.assert_allclose(found / scale, 2000 * told / scale, atol=0.1)
    assert abs(np.einsum("tlkm,tlkn->lkmn", h - estimates, estimates.conj()) / scale).max() < 0.1


def test_pilot_matching_knows_of_the_ageing_too():
    stages = small("one_ring", 8, "pm")
    fresh, aged = (link_at(stages, rho, csi="pm") for rho in (1, 0.6))
    np.testing.assert_allclose(next(aged.drawn.batches())[1], 0.6 * next(fresh.drawn.batches())[1])
    knowledge, serves = aged.transmission().knowledge, stages["dmrs"]["serves"]
    unknown = gain(stages["fading"]) * np.where(serves, 1 - 0.6**2, 1)
    np.testing.assert_allclose(knowledge.errors, unknown[..., None, None] * np.eye(8))
    np.testing.assert_allclose(knowledge.white_noise, 1 + unknown @ serves.any(axis=0))


def test_ideal_csi_does_not_age_and_a_crawl_changes_nothing():
    for csi, speed in (("ideal", 100), ("pm", 1e-4)):
        at_rest = small("dft", 8, csi)["rates"]["rate"]
        moving = small("dft", 8, csi, {"channel.speed_kmh": speed})["rates"]["rate"]
        np.testing.assert_allclose(moving, at_rest, rtol=1e-3)


def test_a_users_estimator_ages_as_ours_does():
    stages = small("one_ring", 8, "pm", FAST)

    def matched(received, context):
        return received[:, :, context.pilot] * context.serves[..., None]

    plain = COMBINERS["lp_mmse"]  # as a function, so that both take the plain route
    ours, theirs = (stages.run("rates", csi=csi, combiner=plain) for csi in ("pm", matched))
    np.testing.assert_allclose(theirs["rate"], ours["rate"])


def test_max_min_keeps_the_rates_equal_and_the_terms_show_the_ageing():
    more = BOOKS_RULES | MR | {"rates": {"closed_form": True, "fusion": "sum"}}
    still, moving = (small("one_ring", 2, "lmmse", more | speed) for speed in ({}, FAST))
    rate = moving.run("rates", power_control="max_min")["rate"]
    np.testing.assert_allclose(rate, rate[0], rtol=1e-3)
    seconds = 1e-3 * (1 - 3 / 200) * (np.arange(1000) + 0.5) / 1000
    kept = np.mean(j0(2 * np.pi * 80 / 3.6 * 3.7e9 / 299_792_458 * seconds) ** 2)
    before, after = (each["terms"]["signal"] / each["terms"]["noise"] for each in (still, moving))
    np.testing.assert_allclose(after, kept * before, rtol=1e-3)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.sampled_from(list(CSI_SCHEMES)),
    st.sampled_from(list(COMBINERS)),
    st.sampled_from(["dft", "clustered"]),
    st.sampled_from(list(MEANS.values())),
    st.sampled_from(["genie", "achievable", "hardening"]),
    st.sampled_from([{}, {"power_control": "max_min"}, {"link": "downlink"}]),
)
def test_every_scheme_and_combiner_runs_in_motion(csi, combiner, model, mean, bound, way):
    more = FITTED | FAST | MOVED | mean | {"subspace.method": "sample_covariance"}
    stages = small(model, 4, csi, more)
    rate = stages.run("rates", combiner=combiner, bound=bound, **way)["rate"]
    assert np.isfinite(rate).all() and rate.min() >= 0 and rate.max() > 0


@pytest.mark.parametrize("model", ["dft", "one_ring", "clustered", "local_scattering"])
def test_only_the_directions_were_others(model):
    more = {"channel.rician_factor": "distance", "network.array.phase_error_deg": 20}
    stages = small(model, 2, more=more | MOVED)
    now, then, layout = stages["scattering"], stages["past_scattering"], stages["layouts"]
    step = (layout["ue_position"] - then["ue_position"] + 200) % 400 - 200
    np.testing.assert_allclose(np.linalg.norm(step, axis=1), 30)
    assert np.ptp(np.arctan2(*step.T)) > np.pi
    x, y = np.moveaxis(
        (then["ue_position"] - layout["ru_position"][:, None] + 200) % 400 - 200, 2, 0
    )
    np.testing.assert_allclose(then["angle"], np.arctan2(y, x) % (2 * np.pi))
    np.testing.assert_allclose(abs(then["direct"]), abs(now["direct"]), rtol=1e-4)
    assert abs(then["direct"] - now["direct"]).max() > 0.1
    barely = stages.run("past_scattering", moved_m=1e-7)
    for name in ("share", "direct", "antenna_factor"):
        np.testing.assert_allclose(barely[name], now[name], atol=1e-5)


def test_a_users_model_gets_the_earlier_positions_and_the_same_random_numbers():
    stages, seen = small("uncorrelated", 2, more=MOVED), []

    def model(azimuth, context):
        seen.append((context.ue_position, context.rng.random(), np.random.random()))  # noqa: NPY002
        return np.broadcast_to(np.eye(8), (3, 10, 8, 8))

    stages.run("scattering", model=model)
    earlier = stages.run("past_scattering", model=model)["ue_position"]
    np.testing.assert_array_equal(seen[1][0], earlier)
    assert seen[0][1:] == seen[1][1:]


def test_the_srs_comes_from_the_earlier_directions_and_is_scored_on_todays():
    network = {"rus": 3, "antennas": 8, "ues": 10, "side_m": 400}  # one beam each, no collisions
    stages = stages_of({"network": network, "propagation.snr_db": 200} | MOVED)
    then, now = (stages[name]["beam_index"][..., 0] for name in ("past_scattering", "scattering"))
    found, scored = stages["subspaces"], stages["efficiency"]
    np.testing.assert_array_equal(
        found["beams"].argmax(axis=1), then[found["pair_ru"], found["pair_ue"]]
    )
    has_stayed = (then == now)[scored["pair_ru"], scored["pair_ue"]]
    assert 0 < has_stayed.mean() < 1
    np.testing.assert_allclose(scored["pe"], has_stayed, atol=1e-5)


@pytest.mark.slow
def test_widening_blurs_the_scaled_covariances_over_the_columns():
    more = FITTED | MOVED | {"network.array": {"rows": 2, "spacing": 0.7}}
    stages, seen = small("one_ring", 8, "fitted_widened", more), []

    @declare(needs="fitted")
    def watch(received, context):
        seen.append(context)
        return received[:, :, context.pilot]

    stages.run("rates", csi=watch)
    between = (
        stages["layouts"]["ue_position"] - stages["layouts"]["ru_position"][:, None] + 200
    ) % 400 - 200
    sigma = 30 / (2 * np.maximum(np.linalg.norm(between, axis=2), 30))
    np.testing.assert_allclose(seen[0].drift, 2 * sigma)
    n, pilot = np.subtract.outer(*2 * [np.arange(8) // 2]), stages["dmrs"]["pilot"]
    r = seen[0].covariances * np.exp(-((2 * np.pi * 0.7 * n * sigma[..., None, None]) ** 2) / 2)
    w = r @ np.linalg.inv(np.einsum("kj,ljmn->lkmn", pilot[:, None] == pilot, r) + np.eye(8) / 3)
    wanted = np.matvec(w, stages["estimates"]["received"][:][:, :, pilot])
    np.testing.assert_allclose(watched(stages)[0], wanted, atol=1e-4 * abs(wanted).max())

    fresh = small("one_ring", 8, "fitted_widened", FITTED)
    np.testing.assert_array_equal(
        fresh["rates"]["rate"], fresh.run("rates", csi="fitted_scaled")["rate"]
    )


@pytest.mark.slow
def test_the_pipeline_stores_what_the_stages_give_and_the_example_widens_by_the_drift(folder):
    scheme = f"{ROOT}/examples/widened_subspaces.py:widened_beams"
    moved = MOVED | FAST | {"rates.csi": ["estimated", scheme], "dmrs.pilots": "best"}
    make("all_rates", moved)
    make("all_observations", moved)
    plain, wide = (
        load_stage("rates", [TINY, moved], csi=csi)["rate"] for csi in moved["rates.csi"]
    )
    assert wide.sum() > plain.sum()
    observed = load_stage("observations", [TINY, moved], tidy=True)
    assert "grid" in observed  # which is drawn again, and checked against the snapshots
    assert not observed["snapshots"].equals(simulate("observations", TINY, tidy=True)["snapshots"])


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"channel.speed_kmh": -1}, "channel.speed_kmh = -1: it must be at least 0"),
        ({"channel.speed_kmh": 100, "rates.block_ms": 1000}, "by 343 wavelengths in a block"),
        ({"srs.moved_m": -1}, "srs.moved_m = -1: it must be at least 0"),
        ({"rates.csi": "fitted_widened"}, "fitted_widened needs covariances"),
    ],
)
def test_impossible_motion_is_refused_before_any_job(overlay, message):
    with pytest.raises(InputError, match=message):
        tiny_plan(overlay).target("summary").jobs()


@pytest.mark.parametrize(
    ("model", "overlay", "message"),
    [
        ("paths", MOVED, "srs.moved_m needs the channels at the UEs' earlier positions"),
        ("samples", MOVED, "srs.moved_m needs the channels at the UEs' earlier positions"),
        ("samples", FAST, "channel.speed_kmh ages Gaussian scattering"),
    ],
)
def test_a_file_of_channels_cannot_move(model, overlay, message, rng, folder):
    np.save("samples.npy", rng.standard_normal((3, 12, 30, 4)) + 1j)
    file = {"paths": f"{ROOT}/examples/street_canyon.npz", "samples": "samples.npy"}[model]
    channel = {"channel": {"model": model, model: file}, "propagation.snr_db": 20}
    with pytest.raises(InputError, match=message):
        tiny_plan(channel, overlay).target("summary").jobs()
