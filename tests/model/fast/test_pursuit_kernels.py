"""Each compiled step of the solver against the same formula in plain NumPy."""

from functools import partial

import numpy as np
import pytest
from numba.core.runtime import rtsys
from support import gaussian, projector

from cfmimo import outlier_pursuit
from cfmimo.model.estimation.pursuit.solvers import duality_gap
from cfmimo.model.fast.blocks import BLOCK
from cfmimo.model.fast.pursuit import certificate, curvature, eigen, factored, small_matrices

pytestmark = pytest.mark.slow  # a step that Python calls is compiled apart, in every run
LAM = 0.4
M, S = 6, 11


def padded(matrix):
    return np.pad(np.ascontiguousarray(matrix, complex), [(0, 0), (0, -matrix.shape[1] % BLOCK)])


def assert_equal_with_padding(found, wanted):
    np.testing.assert_allclose(found, padded(wanted), atol=1e-10)


@pytest.fixture
def problem(rng):
    y = padded(gaussian(rng, M, S))
    return factored.problem_of(y, LAM, np.where(y.any(axis=0), 1e-6, 1e-100))


def at(problem, factor):
    return factored.evaluate(problem, padded(factor), np.ones(len(problem.floor)), False)


def plain_dual(problem, factor, weights):
    p, columns = projector(factor.conj().T), zip(problem.y.T, weights[:S], strict=False)
    return np.array([np.linalg.solve(p + d * np.eye(M), y) for y, d in columns]).T


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 9, 16])
@pytest.mark.parametrize(("inner", "columns"), [(1, 1), (3, 4), (7, 9), (16, 19)])
def test_products(rng, rows, inner, columns):
    left, right = gaussian(rng, rows, inner), gaussian(rng, inner, columns)
    assert_equal_with_padding(small_matrices.product(padded(left), padded(right)), left @ right)
    left_adjoint = small_matrices.adjoint(padded(left), inner)
    assert_equal_with_padding(left_adjoint, left.conj().T)
    gram = small_matrices.hermitian_product(padded(left), left_adjoint)
    assert_equal_with_padding(gram, projector(left))


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (2, 2), (5, 9), (9, 3), (16, 16), (33, 40)])
def test_eigenvalues_and_eigenvectors(rng, size, rank):
    matrix = projector(gaussian(rng, size, rank))
    spectrum, wanted = eigen.spectrum_of(padded(matrix)), np.linalg.eigvalsh(matrix)[::-1]
    np.testing.assert_allclose(spectrum.values, wanted, atol=1e-13 * wanted[0])
    for count in {1, size // 2 + 1, size}:
        vectors = eigen.eigenvectors(spectrum, count)[:, :count]
        np.testing.assert_allclose(matrix @ vectors, vectors * wanted[:count], atol=1e-10)
        np.testing.assert_allclose(projector(vectors.conj().T), np.eye(count), atol=1e-12)
    assert small_matrices.eigenvalues_below(padded(matrix), 1.0001 * wanted[0])
    assert not small_matrices.eigenvalues_below(padded(matrix), 0.9999 * wanted[0])


@pytest.mark.parametrize("rank", [1, 3, M])
def test_value_dual_and_solution_at_a_factor(problem, rng, rank):
    factor = 0.3 * gaussian(rng, rank, M)
    iterate, p = at(problem, factor), projector(factor.conj().T)
    dual = plain_dual(problem, factor, iterate.weights)
    np.testing.assert_allclose(np.linalg.norm(dual, axis=0), LAM)
    assert_equal_with_padding(certificate.dual_variable(iterate, problem.y), dual)
    assert_equal_with_padding(certificate.low_rank_part(iterate, M), p @ dual)
    twice = np.trace(p).real + LAM**2 * iterate.weights.sum() + np.vdot(problem.y[:, :S], dual).real
    assert iterate.value == pytest.approx(twice / 2)
    assert certificate.spectral_floor(iterate) <= max(np.linalg.norm(dual, 2) ** 2, 1)


@pytest.mark.parametrize("rank", [1, 3, M])
def test_gradient_against_finite_differences_and_the_step_descends(problem, rng, rank):
    factor, move = 0.3 * gaussian(rng, rank, M), 1e-6 * gaussian(rng, rank, M)
    iterate = at(problem, factor)
    slope = factored.gradient(iterate)
    change = (at(problem, factor + move).value - at(problem, factor - move).value) / 2
    assert np.vdot(slope, padded(move)).real == pytest.approx(change, rel=1e-5)
    assert np.vdot(slope, curvature.precondition(iterate, problem.floor, slope)).real > 0


def test_the_certificate_is_true_and_tight(problem, rng):
    iterate, y = at(problem, 0.7 * gaussian(rng, 3, M)), problem.y[:, :S]
    found = certificate.low_rank_part(iterate, M)
    whole_dual = certificate.dual_variable(iterate, problem.y)
    dual, low_rank = whole_dual[:, :S], found[:, :S]
    bound, outliers = np.vdot(dual, y).real, LAM * np.linalg.norm(y - low_rank, axis=0).sum()
    scaled = bound / max(np.linalg.norm(dual, 2), 1)
    plain = min(
        duality_gap(y, low_rank, dual, LAM),
        1 - scaled / (np.linalg.norm(low_rank, "nuc") + outliers),
    )
    # The solver bounds ‖H‖_* by the row norms of UᴴH, and may give nothing else away.
    cost = np.linalg.norm(iterate.basis[:, :M] @ low_rank, axis=1).sum() + outliers
    best, exact = 1 - scaled / cost, certificate.exact_gap(iterate, problem, found, whole_dual)
    assert 0 < plain - 1e-12 <= exact <= best + 1e-12
    certified = partial(certificate.certified_gap, iterate, problem, found, problem.y)
    assert best <= certified(1.01 * best) <= 1.01 * best
    assert certified(0.99 * best) == np.inf


@pytest.mark.parametrize("size", [4, 5, 7])
def test_results_do_not_depend_on_where_arrays_are_allocated(rng, size):
    y = gaussian(rng, 100, size, size) * rng.lognormal(0, 1, (100, 1, size))
    first, held = outlier_pursuit(y, 0.8), []
    for _ in range(150):
        held += [rtsys.meminfo_alloc(int(length)) for length in rng.integers(8, 300, 30)]
        rng.shuffle(held)
        del held[rng.integers(len(held)) :]
        again = outlier_pursuit(y, 0.8)
        assert (again.low_rank == first.low_rank).all() and (again.gap == first.gap).all()
