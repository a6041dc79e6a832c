"""The book's network."""

import numpy as np
import pytest
import yaml
from support import ROOT, channel_context, projector, stages_of

from cfmimo import InputError
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.local_scattering import local_scattering
from cfmimo.model.context import StepContext
from cfmimo.model.network.geometry import distances
from cfmimo.model.network.path_loss import log_distance
from cfmimo.pipeline.config.reading import flattened
from cfmimo.stages.fading import gain
from cfmimo.stages.scattering import covariance_roots

STANDARD = flattened(yaml.safe_load((ROOT / "config/standard.yaml").read_text("utf-8")))
SMALL = STANDARD | {"network.rus": 8, "network.ues": 9, "network.side_m": 300, "dmrs.pilots": 3}


def scattering(array, azimuth, elevation, **options):
    context = channel_context(array, power_share=0.99, zenith=np.array([[np.pi / 2 + elevation]]))
    modes = local_scattering(np.array([[azimuth]]), context, **options)
    return array.antennas * projector(modes.basis * np.sqrt(modes.share)[..., None, :])[0, 0]


@pytest.mark.parametrize(
    ("azimuth", "elevation", "wanted"),
    [
        (0.3, 0.1, [0.487657 + 0.585833j, -0.090087 + 0.316754j, -0.074593 + 0.004688j]),
        (-2, 0.6, [-0.528913 - 0.706263j, -0.126289 + 0.595359j, 0.261268 - 0.211638j]),
        (1.5, 0.02, [-0.956646 + 0.207277j, 0.844613 - 0.368854j, -0.703148 + 0.465359j]),
    ],
)
def test_local_scattering_meets_the_books_integral(azimuth, elevation, wanted):
    np.testing.assert_allclose(
        scattering(AntennaArray(4), azimuth, elevation)[0, 1:], wanted, 0, 1e-6
    )


@pytest.mark.parametrize("array", [AntennaArray(32), AntennaArray(12, 3, 1.5)])
def test_local_scattering_of_a_large_aperture_against_a_fine_grid(array):
    x = np.linspace(-7, 7, 301)
    weights = np.outer(*[np.exp(-(x**2) / 2)] * 2)
    across, down = np.meshgrid(0.4 + np.radians(20) * x, np.pi / 2 + 0.2 + np.radians(5) * x)
    rays = (array.steering(across, down) * np.sqrt(weights / weights.sum())[..., None]).reshape(
        -1, array.antennas
    )
    found = scattering(array, 0.4, 0.2, azimuth_deg=20, elevation_deg=5)
    np.testing.assert_allclose(found, projector(rays.T), atol=1e-6)


def test_the_overlay_gives_the_books_snr_gains_and_elevations():
    stages = stages_of(SMALL | {"propagation.options": {"shadowing_db": 0}}, csi="lmmse")
    layout = stages["layouts"]
    distance = np.hypot(distances(layout["ru_position"], layout["ue_position"], 300, True), 10)
    assert stages["fading"]["snr_db"] == pytest.approx(113.99, abs=0.005)
    np.testing.assert_allclose(stages["fading"]["beta_db"], -30.5 - 36.7 * np.log10(distance))
    found = projector(covariance_roots(stages["scattering"], gain(stages["fading"]), (2, 3)))
    wanted = scattering(
        AntennaArray(4), stages["scattering"]["angle"][2, 3], np.arcsin(10 / distance[2, 3])
    )
    np.testing.assert_allclose(found / gain(stages["fading"])[2, 3], wanted, atol=1e-5)


def shadowing(rng, ue_distance, rus=20_000):
    context = StepContext(rng=rng, ue_distance_m=ue_distance, ru_height_m=2, ue_height_m=1)
    return log_distance(np.zeros((rus, len(ue_distance))), context) + 30.5


def test_shadowing_halves_its_correlation_every_nine_metres(rng):
    place = np.array([0, 0, 9, 27.0])  # two UEs at one place
    apart = abs(place[:, None] - place)
    drawn = shadowing(rng, apart)
    np.testing.assert_allclose(np.cov(drawn.T), 16 * 2 ** (-apart / 9), atol=0.5)
    assert abs(np.corrcoef(drawn[1:, 0], drawn[:-1, 0])[0, 1]) < 0.03


def test_shadowing_on_a_small_torus_keeps_its_variance(rng):
    place = 12 * rng.random((60, 2))
    apart = distances(place, place, 12, True)
    assert np.linalg.eigvalsh(2 ** (-apart / 9))[0] < -0.01
    np.testing.assert_allclose(shadowing(rng, apart, 5000).std(axis=0), 4, rtol=0.05)


def test_uncorrelated_fading_has_the_textbook_nmse():
    stages = stages_of(SMALL | {"channel.model": "uncorrelated"}, csi="lmmse")
    g, pilot, serves = gain(stages["fading"]), stages["dmrs"]["pilot"], stages["dmrs"]["serves"]
    error = g - g**2 / (g @ (pilot[:, None] == pilot) + 1 / 3)
    wanted = (error * serves).sum(axis=0) / (g * serves).sum(axis=0)
    np.testing.assert_allclose(stages["accuracy"]["nmse"], wanted, rtol=1e-5)
    assert not stages["accuracy"]["covariance_nmse"].any()


@pytest.mark.parametrize("combiner", ["paper", "p_mmse", "lp_mmse"])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_max_min_lifts_the_worst_ue_within_the_limits(link, combiner):
    stages = stages_of(SMALL | {"rates.link": link, "rates.combiner": combiner}, csi="lmmse")
    usual, fair = (
        stages["rates"],
        stages.run("rates", power_control="max_min", downlink_powers="max_min"),
    )
    assert np.ptp(fair["rate"]) < 0.6 * np.ptp(usual["rate"])
    assert fair["rate"].min() > usual["rate"].min()
    used, limit = (fair["ue_power"], 1) if link == "uplink" else (fair["ru_power"], 2)
    assert used.max() == pytest.approx(limit)


def test_a_rules_terms_give_the_bound_but_come_from_other_realizations():
    stages, seen = stages_of(SMALL | {"channel.realizations": 1000}, csi="pm"), []

    def watch(gain, context):
        seen.append(
            np.log2(1 + context.signal / (context.interference.sum(axis=1) + context.noise))
        )
        return np.ones(9)

    for way in (
        {"power_control": watch},
        {"link": "downlink", "downlink_powers": watch, "ru_power": 9},
    ):
        for combiner in ("paper", "mr"):
            rate = stages.run("rates", combiner=combiner, **way)["rate"]
            np.testing.assert_allclose(seen[-1], rate, rtol=0.15, atol=0.03)
            assert abs(seen[-1] - rate).max() > 1e-3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"propagation.snr_db": 100}, "both give the SNR"),
        ({"propagation.bandwidth_mhz": None}, "needs bandwidth_mhz"),
        ({"channel.model": "clustered"}, "line of sight, which propagation.model = log_distance"),
        ({"propagation.gains": "g.csv"}, "both give the gains"),
        ({"propagation.options": {"exponant": 3}}, "Did you mean exponent"),
        ({"rates.power_control": "maxmin"}, "Did you mean max_min"),
        ({"rates.power_control": 2}, "rates.power_control = 2: it must be at most 1"),
        ({"rates.power_options": {"a": 1}}, "takes no options"),
    ],
)
def test_what_does_not_go_together_is_refused_in_one_line(change, words):
    with pytest.raises(InputError, match=rf"\A.*{words}.*\Z"):
        stages_of(SMALL | change, csi="lmmse")
