from functools import partial

import numpy as np
import pytest
from support import channel_context, gaussian, projector

from cfmimo.model.arrays import dft_matrix, unit_columns
from cfmimo.model.channels.antenna_array import AntennaArray
from cfmimo.model.channels.one_ring import one_ring_modes
from cfmimo.model.estimation import bases
from cfmimo.model.estimation.estimate import Context, Estimate
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.estimation.joint import best_window
from cfmimo.model.estimation.quality import captured_power, estimated_covariance, power_efficiency
from cfmimo.model.estimation.rpca import adapt_lam, robust_pca
from cfmimo.model.fast.estimation import fit_powers
from cfmimo.model.fast.sounding import sound
from cfmimo.model.sounding.grid import grid_cells
from cfmimo.model.sounding.latin import latin_sequences

F = dft_matrix(16)
SEQUENCES = latin_sequences(31, np.arange(4), np.arange(4))
SUPPORTS = [[0, 1], [4, 5], [15, 0], [9, 10]]
TRUTH = np.array([F[:, support] for support in SUPPORTS])
METHODS = {
    name: partial(robust_pca, lam=0.45) if name == "rpca" else function
    for name, function in ESTIMATORS.items()
    if function.__annotations__["return"] is Estimate
}


@pytest.fixture
def observed(rng):
    """Three UEs that each collide once with a far stronger one."""
    return sound(TRUTH * np.array([10, 10, 10, 3000])[:, None, None], SEQUENCES, np.arange(4), rng)


def test_rank_by_largest_gap_counts_the_drop_to_zero():
    assert bases.largest_gap_rank(np.array([[9, 8, 1], [9, 3, 1], [9, 8, 7.0]])).tolist() == [
        2,
        1,
        3,
    ]


def test_projection_takes_the_nearest_beams():
    basis = bases.orthonormalise((F[:, [3, 7]] + 0.4 * F[:, [1, 2]])[None] * [1e-30, 1e30])
    assert np.flatnonzero(bases.best_beams(basis)).tolist() == [3, 7]
    np.testing.assert_allclose(bases.beam_basis(bases.best_beams(basis))[0], F[:, [3, 7]])


def test_pe_is_a_precision_and_captured_power_a_recall():
    truth = F[:, :4], np.full(4, 0.25)
    assert (power_efficiency(*truth, F[:, :1]), captured_power(*truth, F[:, :1])) == pytest.approx(
        (1, 0.25)
    )
    assert (power_efficiency(*truth, F[:, :8]), captured_power(*truth, F[:, :8])) == pytest.approx(
        (0.5, 1)
    )


def test_pe_and_captured_power_against_the_covariances(rng):
    modes, estimate = (np.linalg.qr(gaussian(rng, 16, rank))[0] for rank in (3, 2))
    share, beta = np.array([0.6, 0.3, 0.1]), np.array(1e-9)
    true = 16 * beta * projector(modes * np.sqrt(share))
    estimated = estimated_covariance(estimate, beta)
    assert np.trace(estimated).real / beta == pytest.approx(16)
    assert power_efficiency(modes, share, estimate) == pytest.approx(
        np.trace(true @ estimated) / np.trace(true @ true)
    )
    assert captured_power(modes, share, estimate) == pytest.approx(
        np.trace(projector(estimate) @ true) / np.trace(true)
    )


@pytest.mark.parametrize("method", [name for name in METHODS if name != "pca"])
def test_robust_estimators_find_the_support_through_collisions(observed, method):
    basis = METHODS[method](observed, Context(SEQUENCES, 2)).basis
    assert [set(np.flatnonzero(b)) for b in bases.best_beams(basis)] == list(map(set, SUPPORTS))
    collided = SEQUENCES[0] == SEQUENCES[3]
    assert bases.outlier_slots(observed, basis)[0, collided].all()


def test_plain_pca_follows_the_strong_collider(observed):
    basis = METHODS["pca"](observed, Context(SEQUENCES, None)).basis
    assert (captured_power(TRUTH[3], np.full(2, 0.5), basis[:3]) > 0.49).all()


def test_joint_finds_the_width_unaided_and_at_any_scale(observed):
    for scale in (1, 1e-6):
        basis = METHODS["joint"](scale * observed, Context(SEQUENCES, None)).basis
        np.testing.assert_allclose(projector(basis), projector(TRUTH), atol=1e-12)


def test_oversampling_captures_what_leaks_between_beams(rng):
    bearing = np.array([[0.2, 0.9, 2.5, 5.0]])
    modes = one_ring_modes(
        bearing, channel_context(AntennaArray(16), rng, spread_deg=22.5, power_share=0.99)
    )
    y = sound(
        30 * (modes.basis * np.sqrt(modes.share)[..., None, :])[0], SEQUENCES, np.arange(4), rng
    )
    on_grid, between = (
        captured_power(
            modes.basis[0], modes.share[0], METHODS[name](y, Context(SEQUENCES, 4)).basis
        )
        for name in ("joint", "joint_oversampled")
    )
    assert (between > on_grid).all() and between.min() > 0.97


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_a_zero_solution_falls_back_on_the_unit_columns(observed, rank):
    estimate = robust_pca(observed, Context(SEQUENCES, rank), lam=0.1)
    leading = np.linalg.svd(unit_columns(observed))[0][..., : rank or 1]
    assert estimate.zero.all()
    np.testing.assert_allclose(projector(estimate.basis), projector(leading), atol=1e-8)


def test_the_fallback_is_the_limit_of_the_solution(observed):
    y, context = observed[:1], Context(SEQUENCES[:1], None)
    threshold = 1 / np.linalg.norm(unit_columns(y[0]), 2)
    below, above = (robust_pca(y, context, lam=f * threshold, tol=1e-8) for f in (0.999, 1.001))
    assert below.zero[0] and not above.zero[0]
    np.testing.assert_allclose(projector(below.basis), projector(above.basis), atol=0.01)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_adaptive_lam_reaches_the_expected_rank(observed, rank):
    solution, lam = adapt_lam(observed[:3], rank, "fast", 1e-6, 0.0)
    exact = robust_pca(observed[:1], Context(SEQUENCES[:1], rank), lam=lam[0], tol=1e-6)
    assert np.linalg.matrix_rank(solution.low_rank, tol=0.02).tolist() == [rank] * 3
    np.testing.assert_allclose(
        projector(exact.basis[0]), projector(solution.left[0, :, :rank]), atol=1e-6
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("antennas", "slots", "rank"), [(1, 5, None), (8, 1, None), (8, 2, 4), (2, 5, 2)]
)
def test_estimates_are_orthonormal_at_extreme_sizes(rng, method, antennas, slots, rank):
    context = Context(np.arange(3)[:, None].repeat(slots, axis=1), rank)
    basis = METHODS[method](gaussian(rng, 3, antennas, slots), context).basis
    np.testing.assert_allclose(projector(basis) @ basis, basis, atol=1e-8)
    assert bases.rank(basis).min() >= 1


def test_the_joint_fit_against_plain_updates(rng):
    cell, cells = grid_cells(SEQUENCES)
    visits = np.vstack([(cell[:, :, None] == np.arange(cells)).any(axis=1), np.ones(cells)])
    observed, powers = rng.exponential(size=(cells, 5)), rng.uniform(0.1, 2, (5, 5))
    plain = powers.copy()
    for _ in range(3):
        variance = visits.T @ plain
        plain *= (visits @ (observed / variance**2)) / (visits @ (1 / variance))
    np.testing.assert_allclose(fit_powers(observed, cell, powers, 3), visits.T @ plain)
    np.testing.assert_allclose(powers, plain)


def test_the_best_window_wraps_around():
    score = np.array([[5.0, -1, 2, -9, -9, 3]])
    assert np.flatnonzero(best_window(score, np.arange(1, 7))).tolist() == [0, 1, 2, 5]
    assert np.flatnonzero(best_window(score, np.array([2]))).tolist() == [0, 5]


def test_the_sample_covariance_takes_off_the_background_and_clips_a_collision(rng):
    slots, direction = 4000, np.array([3, 3j])
    grid = np.sqrt(2) * gaussian(rng, slots, 3, 2)  # noise, and as much of weak UEs
    grid[:, 0] += gaussian(rng, slots, 1) * direction
    context = Context(np.zeros((1, slots), int), None, grid)

    def estimate(**options):
        return ESTIMATORS["sample_covariance"](grid[:, 0].T[None], context, **options)

    own, floor = estimate(clip=100, shrink=0)
    np.testing.assert_allclose(own[0], np.outer(direction, direction.conj()), atol=0.6)
    np.testing.assert_allclose(floor, 3 * np.eye(2), atol=0.3)
    np.testing.assert_allclose(estimate(clip=100, shrink=1)[0][0], 9 * np.eye(2), atol=0.6)
    before = estimate().covariance
    grid[0, 0] = 1e4
    np.testing.assert_allclose(estimate().covariance, before, atol=0.02)
