"""Channels with a steady direct path."""

from pathlib import Path

import numpy as np
import pytest
from small_network import BOOKS_RULES, FITTED, small, watched
from support import TINY, gaussian, make, projector, stages_of, tiny_plan

from cfmimo import InputError, Rician, load_stage, open_dataset, simulate
from cfmimo.model.csi.accuracy import sample_nmse
from cfmimo.stages.channels import channel_source
from cfmimo.stages.csi_schemes import CSI_SCHEMES
from cfmimo.stages.data_blocks import data_blocks
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import true_covariances, true_means
from cfmimo.stages.streams import Streams

RICIAN = {"channel.rician_factor": 3}
MR = {"rates.combiner": "mr", "rates.bound": "hardening"}
PHASES = ["random", "fixed"]


def statistics(stages):
    """E[hhᴴ] and the mean, at unit noise."""
    gains = gain(stages["fading"])
    at = true_covariances(stages["scattering"], gains)
    return np.array([at(ru) for ru in range(len(gains))]), true_means(stages["scattering"], gains)


def offsets(stages):
    between = stages["layouts"]["ue_position"] - stages["layouts"]["ru_position"][:, None]
    return (between + 200) % 400 - 200


def assert_close(found, wanted, tolerance=1e-5):
    """Relative to the largest entry of each pair."""
    scale = abs(wanted).max(axis=tuple(range(2, wanted.ndim)), keepdims=True)
    np.testing.assert_allclose(found / scale, wanted / scale, atol=tolerance)


@pytest.mark.parametrize("factor", [3, "distance"])
@pytest.mark.parametrize("model", ["one_ring", "local_scattering", "clustered"])
def test_the_mean_is_the_steering_vector_and_the_rest_the_models_covariance(model, factor):
    array = {"network.array": {"rows": 2, "spacing": 0.6, "facing_deg": 30, "gain_error_db": 2}}
    stages = small(model, 2, more=array | {"channel.rician_factor": factor})
    x, y = np.moveaxis(offsets(stages), -1, 0)
    kappa = 10 ** (1.3 - 0.003 * np.hypot(x, y) if factor == "distance" else 0.3 + 0 * x)[..., None]
    sideways = y * np.cos(np.radians(30)) - x * np.sin(np.radians(30))
    column, row = np.divmod(np.arange(8), 2)
    path = (sideways[..., None] * column - 8.5 * row) / np.sqrt(x**2 + y**2 + 8.5**2)[..., None]
    steering = stages["scattering"]["antenna_factor"][:, None] * np.exp(-1.2j * np.pi * path)
    wanted = np.sqrt(gain(stages["fading"])[..., None] * kappa / (kappa + 1)) * steering
    covariance, mean = statistics(stages)
    assert_close(mean, wanted)
    rayleigh, _ = statistics(small(model, 2, more=array))
    assert_close(covariance, rayleigh / (kappa[..., None] + 1) + projector(wanted[..., None]))


def test_on_the_papers_channel_the_mean_lies_on_a_beam_of_the_support():
    rayleigh, rician = (small("dft", 2, more=more) for more in ({}, RICIAN))
    support, (_, mean) = projector(rayleigh["scattering"]["basis"]), statistics(rician)
    assert_close(np.matvec(support, mean), mean)
    assert ((abs(np.fft.ifft(mean)) > 1e-4 * abs(mean)).sum(axis=-1) == 1).all()
    np.testing.assert_array_equal(rician["scattering"]["rank"], rayleigh["scattering"]["rank"])


def test_the_clusters_own_ray_becomes_the_mean_where_there_is_a_line_of_sight():
    stages = small("clustered", 2, more={"channel.rician_factor": "model"})
    (covariance, mean), los = statistics(stages), stages["fading"]["los"]
    assert los.any() and not los.all()
    np.testing.assert_array_equal(mean.any(axis=-1), los)
    assert_close(covariance, statistics(small("clustered", 2))[0])


def test_a_vanishing_factor_gives_the_rayleigh_rates():
    rayleigh = small("one_ring", 8, "lmmse")["rates"]["rate"]
    faint = small("one_ring", 8, "phase_aware", {"channel.rician_factor": -100})["rates"]["rate"]
    np.testing.assert_allclose(faint, rayleigh, rtol=1e-3)
    np.testing.assert_allclose(small("one_ring", 8, "phase_aware")["rates"]["rate"], rayleigh)


@pytest.mark.parametrize("phase", PHASES)
def test_the_srs_and_the_data_have_the_stated_statistics(phase, rng):
    stages = small("one_ring", 2, more=RICIAN)
    covariance, mean = statistics(stages)
    source = channel_source(Streams(1, 0), stages["fading"], stages["scattering"], phase=phase)
    sounded = np.stack([source.sounding(ru, 3000, rng) for ru in range(3)], axis=1)
    for h in (np.concatenate(list(source.data(3000))), sounded):
        assert_close(np.einsum("tlkm,tlkn->lkmn", h, h.conj()) / 3000, covariance, 0.08)
        along_mean = np.vecdot(mean, h) / np.vecdot(mean, mean)
        np.testing.assert_allclose(along_mean.mean(axis=0), phase == "fixed", atol=0.08)
        between_pairs = along_mean.reshape(3000, -1).T @ along_mean.reshape(3000, -1).conj() / 3000
        np.testing.assert_allclose(
            between_pairs[~np.eye(30, dtype=bool)], phase == "fixed", atol=0.1
        )


def test_the_srs_holds_the_direct_path():
    steady = {"channel": {"rician_factor": 100, "phase": "fixed"}, "propagation.snr_db": 200}
    stages = small("one_ring", 2, more=steady | {"srs.subcarriers": 11})  # so no UEs collide
    seen, (_, mean) = stages["observations"], statistics(stages)
    wanted = mean[seen["pair_ru"], seen["pair_ue"], :, None]
    np.testing.assert_allclose(seen["snapshots"] / wanted, 1, atol=1e-2)


@pytest.mark.parametrize("phase", PHASES)
def test_phase_aware_estimates_follow_their_formula(phase):
    more = RICIAN | BOOKS_RULES | {"channel.phase": phase}
    stages = small("one_ring", 8, "phase_aware", more)
    (covariance, mean), pilot = statistics(stages), stages["dmrs"]["pilot"]
    s, same = stages["channels"]["phasor"][:][..., None] * mean, pilot[:, None] == pilot
    r = covariance - projector(mean[..., None])
    w = r @ np.linalg.inv(np.einsum("kj,ljmn->lkmn", same, r) + np.eye(8) / 3)
    y = stages["estimates"]["received"][:][:, :, pilot]
    estimates, knowledge = watched(stages)
    assert_close(estimates, s + np.matvec(w, y - same @ s), 1e-3)
    assert_close(knowledge.errors, r - w @ r, 1e-2)


def test_a_pair_without_an_estimate_has_its_whole_channel_for_an_error():
    stages = small("one_ring", 2, "phase_aware", RICIAN)
    serves = stages["dmrs"]["serves"]
    inputs = (stages[name] for name in ("fading", "scattering", "dmrs"))
    _, drawn = data_blocks(Streams(1, 0), *inputs, None, 2, serves, csi="phase_aware")
    assert not next(drawn.batches())[1][:, ~serves].any()
    errors = np.array([drawn.csi.errors(ru) for ru in range(3)])
    np.testing.assert_allclose(errors[~serves], statistics(stages)[0][~serves])


@pytest.mark.slow
@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("csi", CSI_SCHEMES)
def test_only_mmse_estimates_get_the_tighter_bound(csi, phase):
    more = FITTED | RICIAN | {"channel.phase": phase}
    used = small("one_ring", 2, csi, more).run("rates", combiner="mmse", bound="achievable")
    is_mmse = csi in ("ideal", "phase_aware")
    assert used["bound_used"] == ("known_estimates" if is_mmse else "hardening")


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("csi", ["ideal", "pm", "sp", "lmmse", "phase_aware"])
def test_the_exact_nmse_agrees_with_many_realizations(csi, phase):
    stages = small("one_ring", 2, csi, RICIAN | BOOKS_RULES | {"channel.phase": phase})
    inputs, serves = (
        [stages[name] for name in ("fading", "scattering", "dmrs")],
        stages["dmrs"]["serves"],
    )
    _, drawn = data_blocks(Streams(1, 0), *inputs, None, 1000, serves, csi=csi, phase=phase)
    sampled = sample_nmse(drawn.batches(), serves)
    np.testing.assert_allclose(stages["accuracy"]["nmse"], sampled, rtol=0.1, atol=1e-12)


def test_single_antennas_follow_the_closed_form_of_ozdogan_and_others():
    network = {
        "network": {"rus": 6, "ues": 4, "antennas": 1, "side_m": 300},
        "propagation.snr_db": 100,
    }
    access = {"dmrs": {"method": "master", "pilots": 2}, "association.method": "all"}
    channel = {"channel": {"model": "uncorrelated", "rician_factor": 3}, "rates.closed_form": True}
    for csi in ("phase_aware", "lmmse", "pm"):
        stages = stages_of(network | access | channel | MR, csi=csi)
        b, pilot = gain(stages["fading"]), stages["dmrs"]["pilot"]
        m, same, is_aware = b / (1 + 10**-0.3), pilot[:, None] == pilot, csi == "phase_aware"
        s, z = (b - m, m) if is_aware else (b, 0)
        psi = s @ same + 1 / 2
        w = np.ones_like(s) if csi == "pm" else s / psi
        e = m**2 if is_aware else w**2 * (m**2 @ same)
        d, u = (w**2 * psi + z) * (1 + b.sum(axis=1, keepdims=True)) - e, w * s + z
        for k, rate in enumerate(stages["rates"]["rate"]):
            copilots = (w[:, k, None] * s)[:, same[k] & (np.arange(4) != k)]
            sinr = u[:, k] @ np.linalg.solve(np.diag(d[:, k]) + copilots @ copilots.T, u[:, k])
            assert rate == pytest.approx(np.log2(1 + sinr), rel=1e-5)


def test_a_users_mean_shares_the_free_scale_of_its_covariance(rng):
    stages, roots, mean = (
        small("uncorrelated", 2),
        gaussian(rng, 3, 10, 8, 2),
        gaussian(rng, 3, 10, 8),
    )
    roots[0], mean[1] = 0, 0  # a pair may have either part alone
    given = Rician(1e-12 * projector(roots), 1e-6 * mean)
    stages["scattering"] = stages.run("scattering", model=lambda *_: given)
    total = projector(roots) + projector(mean[..., None])
    scale = 8 * gain(stages["fading"]) / np.trace(total, axis1=2, axis2=3).real
    found_covariance, found_mean = statistics(stages)
    assert_close(found_covariance, scale[..., None, None] * total)
    np.testing.assert_allclose(found_mean, np.sqrt(scale)[..., None] * mean, rtol=1e-5)


WHITE, ONES = np.broadcast_to(np.eye(8), (3, 10, 8, 8)), np.ones((3, 10, 8))


@pytest.mark.parametrize(
    ("given", "factor", "message"),
    [
        (Rician(WHITE, ONES[0]), None, r"as `mean`, an array of shape \(10, 8\)"),
        (Rician(WHITE, np.nan * ONES), None, "as `mean`, NaN"),
        (Rician(-WHITE, ONES), None, "eigenvalue -1"),
        (Rician(0 * WHITE, 0 * ONES), None, "covariance of zeros"),
        (Rician(WHITE, ONES), 3.0, "channel.rician_factor = 3.0 gives another"),
        (WHITE, "model", "returned none"),
    ],
)
def test_a_faulty_mean_is_named(given, factor, message):
    with pytest.raises(InputError, match=message):
        small("uncorrelated", 2).run("scattering", model=lambda *_: given, rician_factor=factor)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"rician_factor": "model"}, "channel.model = dft has none"),
        ({"rician_factor": "strong"}, "must be a number, or 'distance' or 'model'"),
        ({"rician_factor": 3, "model": "samples"}, "rician_factor does not go with"),
    ],
)
def test_a_factor_that_cannot_apply_is_refused_before_any_job(channel, message):
    with pytest.raises(InputError, match=message):
        tiny_plan({"channel": channel})


@pytest.mark.slow
def test_the_stored_and_the_tidy_forms_hold_the_same_channels(folder):
    config = [TINY, {"channel": {"model": "one_ring", "rician_factor": 3, "phase": "fixed"}}]
    make("all_channels", config[1])
    make("all_fading", config[1])
    statistic, factors = load_stage("scattering", config, tidy=True), load_stage("channels", config)
    h = load_stage("channels", config, tidy=True)["h"]
    amplitude = np.sqrt(np.trace(statistic["covariance"].values, axis1=3, axis2=4).real)
    scattered = np.einsum("nlkmi,ntlki->ntlkm", statistic["scattered"], factors["nu"])
    wanted = amplitude[:, None, ..., None] * scattered + statistic["mean"].values[:, None]
    np.testing.assert_allclose(h, wanted, atol=1e-5 * abs(wanted).max())
    np.testing.assert_array_equal(factors["phasor"], 1)
    (folder,) = Path("results/data/channels").iterdir()
    np.testing.assert_array_equal(open_dataset(folder, tidy=True)["h"], h)
    assert not simulate("scattering", TINY, tidy=True)["mean"].any()
