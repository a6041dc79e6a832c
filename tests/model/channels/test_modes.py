import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import channel_context

from cfmimo.model.arrays import hermitian
from cfmimo.model.channels.antenna_array import AntennaArray, antenna_factors, with_antenna_errors
from cfmimo.model.channels.models import dft_modes, path_modes
from cfmimo.model.channels.one_ring import one_ring_covariance, one_ring_modes
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.network.geometry import angles, distances

ARRAYS = st.builds(
    lambda rows, columns, spacing: AntennaArray(rows * columns, rows, spacing),
    st.integers(1, 4),
    st.integers(1, 6),
    st.floats(0.1, 3),
)


def projector(basis):
    return basis @ hermitian(basis)


def covariance_of(modes):
    return projector(modes.basis * np.sqrt(modes.share)[..., None, :])


def plain_steering(array, azimuth, zenith):
    """exp(+j2π r·u), from each element's position."""
    grid = [(0, -column, -row) for column in range(array.columns) for row in range(array.rows)]
    u = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
    return np.exp(2j * np.pi * array.spacing * np.stack(u, axis=-1) @ np.transpose(grid))


def plain_covariance(array, power, azimuth, zenith):
    a = plain_steering(array, azimuth, zenith)
    weights = power / power.sum(axis=-1, keepdims=True) / array.antennas
    return np.einsum("...p,...pm,...pn->...mn", weights, a, a.conj())


def assert_orthonormal_and_falling(modes, power_share):
    gram = hermitian(modes.basis) @ modes.basis
    assert abs(gram - np.eye(gram.shape[-1])).max() < 1e-5
    assert (np.diff(modes.share) <= 0).all() and (modes.share >= 0).all()
    np.testing.assert_allclose(modes.share.sum(axis=-1), 1)
    for pair, rank in np.ndenumerate(modes.rank):
        assert modes.share[pair][: rank - 1].sum() < power_share <= modes.share[pair][:rank].sum()


def test_the_shortest_way_crosses_the_edge_only_on_a_torus():
    ru, ue = np.array([[10.0, 50]]), np.array([[90.0, 50]])
    assert (distances(ru, ue, 100, True), angles(ru, ue, 100, True)) == (20, np.pi)
    assert (distances(ru, ue, 100, False), angles(ru, ue, 100, False)) == (80, 0)


@given(st.integers(0, 99), st.integers(1, 64), st.floats(0.01, 6.2))
def test_dft_support_is_the_angles_inside_the_spread_or_else_the_nearest(seed, antennas, spread):
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    off = abs(np.angle(np.exp(1j * (2 * np.pi * np.arange(antennas) / antennas - angle))))
    support = np.flatnonzero(off <= spread / 2) if off.min() <= spread / 2 else [off.argmin()]
    columns = np.exp(-2j * np.pi * np.outer(range(antennas), support) / antennas) / antennas**0.5
    modes = dft_modes(
        np.array([angle]), channel_context(AntennaArray(antennas), spread_deg=np.degrees(spread))
    )
    assert modes.rank[0] == len(support)
    np.testing.assert_allclose(projector(modes.basis[0]), projector(columns), atol=1e-6)
    np.testing.assert_allclose(modes.share[0, : len(support)], 1 / len(support))


@pytest.mark.parametrize(("antennas", "spread"), [(16, np.pi / 8), (64, 1.0), (4, 2 * np.pi)])
def test_one_ring_covariance_against_numerical_integration(antennas, spread):
    covariance = one_ring_covariance(np.array(0.7), antennas, spread)
    for m, n in ((0, 0), (1, 0), (0, antennas - 1), (3, 1)):
        integral, _ = quad(
            lambda a, lag=m - n: np.exp(-1j * np.pi * lag * np.sin(a)),
            0.7 - spread / 2,
            0.7 + spread / 2,
            complex_func=True,
            limit=400,
        )
        assert covariance[m, n] == pytest.approx(integral / spread / antennas, abs=1e-10)


def test_a_wave_reaches_the_first_column_and_the_top_row_first():
    array, level = AntennaArray(4, rows=2, spacing=0.25), np.array(np.pi / 2)
    np.testing.assert_allclose(array.steering(np.array(0.0), level), [1, 1, 1, 1])
    np.testing.assert_allclose(array.steering(level, level), [1, 1, -1j, -1j])
    np.testing.assert_allclose(array.steering(level, np.array(0.0)), [1, -1j, 1, -1j])


@given(ARRAYS, st.floats(-7, 7), st.floats(0, np.pi))
def test_steering_follows_from_the_positions(array, azimuth, zenith):
    direction = np.array(azimuth), np.array(zenith)
    np.testing.assert_allclose(array.steering(*direction), plain_steering(array, *direction))


@given(ARRAYS, st.integers(0, 99), st.floats(0.05, 6.2))
def test_one_ring_modes_give_the_mean_over_the_arc(array, seed, spread):
    bearing = np.random.default_rng(seed).uniform(0, 2 * np.pi, (2, 1))
    modes = one_ring_modes(
        bearing, channel_context(array, None, spread_deg=np.degrees(spread), power_share=0.95)
    )
    arc = bearing[..., None] + spread * ((np.arange(2000) + 0.5) / 2000 - 0.5)
    wanted = plain_covariance(array, np.ones_like(arc), arc, np.full_like(arc, np.pi / 2))
    np.testing.assert_allclose(covariance_of(modes), wanted, atol=1e-5)
    assert_orthonormal_and_falling(modes, 0.95)


def test_one_ring_modes_drop_next_to_nothing(rng):
    bearing = rng.uniform(0, 2 * np.pi, (3, 20))
    modes = one_ring_modes(
        bearing, channel_context(AntennaArray(16), None, spread_deg=22.5, power_share=0.95)
    )
    wanted = one_ring_covariance(bearing, 16, np.pi / 8)
    np.testing.assert_allclose(covariance_of(modes), wanted, atol=1e-6)
    assert modes.share.shape[-1] < 8


def random_paths(rng, *shape):
    return Paths(
        10 ** rng.uniform(-14, -9, shape), rng.uniform(-4, 4, shape), rng.uniform(0, np.pi, shape)
    )


def modes_of(paths, array):
    bearing = np.zeros(paths.power.shape[:2])
    return path_modes(
        bearing, channel_context(array, None, paths=paths, spread_deg=22.5, power_share=0.9)
    )


@given(ARRAYS, st.integers(0, 99), st.integers(1, 30))
def test_path_modes_give_the_sum_over_the_paths(array, seed, path_count):
    paths = random_paths(np.random.default_rng(seed), 2, 3, path_count)
    modes = modes_of(paths, array)
    np.testing.assert_allclose(covariance_of(modes), plain_covariance(array, *paths), atol=1e-6)
    assert modes.share.shape == (2, 3, min(array.antennas, path_count))
    assert_orthonormal_and_falling(modes, 0.9)


def test_many_ues_are_worked_through_in_blocks(rng):
    paths, array = random_paths(rng, 1, 70, 200), AntennaArray(12, 2)
    wanted = plain_covariance(array, *paths)
    np.testing.assert_allclose(covariance_of(modes_of(paths, array)), wanted, atol=1e-6)


def test_a_pair_without_a_path_has_valid_modes_and_disturbs_nothing(rng):
    paths, array = random_paths(rng, 1, 2, 5), AntennaArray(8)
    before = modes_of(paths, array)
    paths.power[0, 0] = 0
    after = modes_of(paths, array)
    assert_orthonormal_and_falling(after, 0.9)
    np.testing.assert_array_equal(after.share[0, 1], before.share[0, 1])
    assert not paths.power[0, 0].any()


def test_the_expected_rank_tells_nothing_of_the_paths(rng):
    array = AntennaArray(16)
    single, rich = (modes_of(random_paths(rng, 2, 9, count), array) for count in (1, 300))
    ring = one_ring_modes(
        np.zeros((1, 1)), channel_context(array, None, spread_deg=22.5, power_share=0.9)
    )
    assert single.rank.max() < ring.expected_rank < rich.rank.min()
    assert single.expected_rank == rich.expected_rank == ring.expected_rank


def test_antenna_errors_have_their_standard_deviations_and_keep_the_mean_gain(rng):
    factors = antenna_factors(10, 1000, 20, 1.5, rng)
    phase_deg, gain_db = np.angle(factors, deg=True), 20 * np.log10(abs(factors))
    assert (phase_deg.std(), gain_db.std()) == pytest.approx((20, 1.5), rel=0.03)
    assert abs(np.corrcoef(phase_deg.ravel(), gain_db.ravel())[0, 1]) < 0.04
    np.testing.assert_allclose((abs(factors) ** 2).mean(axis=1), 1)


@pytest.mark.parametrize("model", [dft_modes, one_ring_modes])
@pytest.mark.parametrize(("phase_deg", "gain_db"), [(60, 0), (0, 3), (10, 0.01)])
def test_antenna_errors_multiply_the_channel(model, phase_deg, gain_db, rng):
    nominal = model(
        rng.uniform(0, 2 * np.pi, (3, 9)),
        channel_context(AntennaArray(8), None, spread_deg=115, power_share=0.9),
    )
    factors = antenna_factors(3, 8, phase_deg, gain_db, rng)
    modes = with_antenna_errors(nominal, factors, 0.9)
    wanted = np.einsum("lm,lkmn,ln->lkmn", factors, covariance_of(nominal), factors.conj())
    np.testing.assert_allclose(covariance_of(modes), wanted, atol=1e-6)
    assert modes.beam is None
    if model is dft_modes:
        np.testing.assert_array_equal(modes.rank, (modes.share > 1e-9).sum(axis=-1))
    else:
        assert_orthonormal_and_falling(modes, 0.9)
