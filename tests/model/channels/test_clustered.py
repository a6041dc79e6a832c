"""The clustered model against TR 38.901's tables, and against Sionna's implementation of them."""

import numpy as np
import pytest
from support import channel_context

from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.clustered import clustered_modes, clustered_paths, draw_spreads
from cfmimo.model.channels.pairs import LargeScale

OPTIONS = {"spread_deg": 22.5, "power_share": 0.95}


def links(rng, shape, los, distance_m=150.0, ue_above_ru_m=-8.5):
    fixed = (np.broadcast_to(value, shape) for value in (distance_m, ue_above_ru_m, los))
    return LargeScale(*fixed, rng.standard_normal(shape), 3.7)


@pytest.mark.parametrize(
    ("rows", "los", "top_share", "rank"),
    [
        (1, True, 0.884, 2.48),
        (1, False, 0.318, 8.87),
        (4, True, 0.924, 1.59),
        (4, False, 0.634, 2.94),
    ],
)
def test_eigenvalue_shares_are_those_of_sionna(rows, los, top_share, rank, rng):
    """Sionna 1.2.1's means over 1500 pairs. Allowed: three standard errors of the difference."""
    shape = 30, 50
    bearing, given = rng.uniform(0, 2 * np.pi, shape), links(rng, shape, los)
    modes = clustered_modes(
        bearing, channel_context(AntennaArray(16, rows), rng, large_scale=given, **OPTIONS)
    )
    for ours, sionna in ((modes.share[..., 0], top_share), (modes.rank, rank)):
        assert ours.mean() == pytest.approx(sionna, abs=3 * ours.std() * (2 / 1500) ** 0.5)


@pytest.mark.parametrize(
    ("los", "means", "deviations", "asd_with_shadowing"),
    [(True, (1.1764, 0.175), (0.41, 0.35), -0.5), (False, (1.3754, 0.045), (0.4039, 0.35), 0)],
)
def test_spreads_follow_the_table(los, means, deviations, asd_with_shadowing, rng):
    """At 50 m. Quartiles stand for the moments, since the caps cut the upper tails."""
    given = links(rng, 40_000, los, distance_m=50.0)
    spreads = draw_spreads(given, rng)
    logs = np.log10([spreads.asd, spreads.zsd])
    low, median, high = np.percentile(logs, [25, 50, 75], axis=1)
    np.testing.assert_allclose(median, means, atol=0.01)
    np.testing.assert_allclose((high - low) / 1.349, deviations, atol=0.01)
    assert spreads.asd.max() == 104 and spreads.zsd.max() <= 52
    correlation = np.corrcoef([*logs, spreads.k_db, given.shadowing])
    np.testing.assert_allclose(correlation[0, [1, 3]], [0.5, asd_with_shadowing], atol=0.02)
    if los:
        assert (spreads.k_db.mean(), spreads.k_db.std()) == pytest.approx((9, 5), abs=0.1)
        np.testing.assert_allclose(correlation[2, [0, 1, 3]], [-0.2, 0, 0.5], atol=0.02)


def test_each_pair_has_the_paths_of_its_own_los_state(rng):
    los, bearing = np.arange(600) % 2 == 0, rng.uniform(0, 2 * np.pi, 600)
    power, azimuth, zenith = clustered_paths(bearing, links(rng, 600, los, 8.5), rng)
    np.testing.assert_allclose(power.sum(axis=1), 1)
    np.testing.assert_array_equal((power > 0).sum(axis=1), np.where(los, 1 + 12 * 20, 19 * 20))
    k_db = 10 * np.log10(power[los, 0] / (1 - power[los, 0]))
    assert k_db.mean() == pytest.approx(9, abs=1)
    assert ((zenith >= 0) & (zenith <= np.pi)).all()
    # The direct path points at the UE, 45° below the horizon, and the first cluster lies on it.
    np.testing.assert_allclose(zenith[:, 0], 3 * np.pi / 4)
    first_cluster = azimuth[:, 1:21]
    np.testing.assert_allclose(azimuth[:, 0], bearing)
    np.testing.assert_allclose(first_cluster[los].mean(axis=1), bearing[los])
    np.testing.assert_allclose(np.degrees(first_cluster.std(axis=1)), np.where(los, 3, 10), 1e-3)


def test_blocked_waves_come_from_above_the_direct_path(rng):
    """At 100 m, by 10^(3.3 − 1.5·2) = 2°."""
    power, _, zenith = clustered_paths(np.zeros(2000), links(rng, 2000, False, 100.0), rng)
    mean_zenith = np.degrees((power * zenith).sum(axis=1).mean())
    assert mean_zenith == pytest.approx(90 + 4.858 - 1.995, abs=0.05)


@pytest.mark.parametrize(("distance_m", "rise_m"), [(0.0, 0.0), (0.0, -8.5), (1e6, 900.0)])
def test_extreme_geometry_gives_finite_modes(distance_m, rise_m, rng):
    given = links(rng, (2, 20), rng.random((2, 20)) < 0.5, distance_m, rise_m)
    modes = clustered_modes(
        np.zeros((2, 20)), channel_context(AntennaArray(6, 2), rng, large_scale=given, **OPTIONS)
    )
    assert np.isfinite(modes.basis).all()
    np.testing.assert_allclose(modes.share.sum(axis=-1), 1)


def test_below_2_ghz_the_spreads_are_those_of_2_ghz(rng):
    given = links(rng, (50,), rng.random(50) < 0.5)
    low, at_two, above = (
        draw_spreads(given._replace(carrier_ghz=carrier), np.random.default_rng(1)).asd
        for carrier in (0.7, 2, 2.1)
    )
    assert (low == at_two).all() and (above != at_two).any()
