import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, gaussian, stages_of

from cfmimo import InputError, outlier_pursuit
from cfmimo.model.arrays import unit_columns
from cfmimo.model.estimation.pursuit import solvers as pursuit
from cfmimo.model.estimation.pursuit.solvers import SOLVERS, duality_gap

CASES = np.load(DATA / "pursuit_cases.npz")


def objective(y, low_rank, lam):
    return np.linalg.norm(low_rank, "nuc") + lam * np.linalg.norm(y - low_rank, axis=0).sum()


def planted(rng, antennas, slots, rank=2, noise=0.1):
    y = gaussian(rng, antennas, rank) @ gaussian(rng, rank, slots)
    y[:, ::5] += 30 * gaussian(rng, *y[:, ::5].shape)
    return y + noise * gaussian(rng, antennas, slots)


def optimum(y, lam):
    if lam >= 1:  # then Ĥ = Y. At the tie λ = 1, SCS can take minutes to say so
        return np.linalg.norm(y, "nuc")
    return objective(y, SOLVERS["cvxpy"](y[None] + 0j, np.array([lam]), 1e-6, 0.0).low_rank[0], lam)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("case", range(28))
def test_the_gap_is_met_and_truly_bounds_the_distance_to_the_reference_optimum(case, tol):
    y, lam, best = CASES[f"y{case}"], CASES["lam"][case], CASES["objective"][case]
    found = outlier_pursuit(y, lam, tol)
    np.testing.assert_allclose(found.low_rank + found.outliers, y, atol=1e-12 * abs(y).max())
    assert found.gap <= tol
    assert -1e-7 <= 1 - best / objective(y, found.low_rank, lam) <= found.gap + 1e-7


@pytest.mark.parametrize(("shape", "lam"), [((6, 12), 0.45), ((6, 12), 0.8), ((10, 5), 0.7)])
def test_the_three_solvers_agree(rng, shape, lam):
    y = planted(rng, *shape)
    found = {name: solve(y[None], np.array([lam]), 1e-4, 0.0) for name, solve in SOLVERS.items()}
    values = {name: objective(y, solution.low_rank[0], lam) for name, solution in found.items()}
    assert found["fast"].singular[0, 0] > 0
    assert found["cvxpy"].gap[0] <= 1e-4
    assert values["fast"] == pytest.approx(values["cvxpy"], rel=1e-4)
    assert values["published"] == pytest.approx(values["cvxpy"], rel=1e-3)
    assert 1 - values["cvxpy"] / values["published"] <= found["published"].gap[0] + 1e-7


def test_a_misfit_budget_against_cvxpys_own_complex_form(rng):
    import cvxpy as cp

    y, lam, epsilon = planted(rng, 4, 8), 0.6, 1.5
    h, e = cp.Variable(y.shape, complex=True), cp.Variable(y.shape, complex=True)
    cost = cp.normNuc(h) + lam * sum(cp.norm(e[:, s]) for s in range(8))
    cp.Problem(cp.Minimize(cost), [cp.norm(y - h - e, "fro") <= epsilon]).solve(cp.SCS, eps=1e-8)
    found = SOLVERS["cvxpy"](y[None], np.array([lam]), 1e-5, epsilon)
    assert found.gap[0] <= 1e-5
    assert found.singular.sum() == pytest.approx(np.linalg.norm(h.value, "nuc"), rel=1e-3)
    assert not SOLVERS["cvxpy"](y[None], np.array([lam]), 1e-4, 1e3).low_rank.any()


def test_a_poor_solution_gets_no_certificate(rng):
    y = planted(rng, 6, 12)
    assert duality_gap(y, y, 5 * y, 0.45) >= 1 - optimum(y, 0.45) / objective(y, y, 0.45) > 0.1


@given(st.integers(0, 999), st.integers(1, 12), st.integers(1, 25))
def test_the_solution_is_zero_exactly_up_to_the_threshold(seed, antennas, slots):
    y = planted(np.random.default_rng(seed), antennas, slots)
    threshold = 1 / np.linalg.norm(unit_columns(y), 2)
    assert not outlier_pursuit(y, 0.999 * threshold).low_rank.any()
    assert outlier_pursuit(y, 1.01 * threshold).low_rank.any()


@given(
    st.integers(0, 9999),
    st.integers(1, 20),
    st.integers(1, 40),
    st.floats(0.1, 1.5),
    st.sampled_from([0, 1e-6, 0.1]),
    st.sampled_from([0, 2, 6]),
)
@settings(max_examples=300)
def test_any_problem_meets_its_gap(seed, antennas, slots, lam, noise, decades):
    rng = np.random.default_rng(seed)
    y = planted(rng, antennas, slots, rng.integers(1, 4), noise)
    y *= 10 ** rng.uniform(-decades, decades, slots)
    y[:, rng.random(slots) < 0.1] *= rng.choice([0, 1e-20, 1e-100, 1e-200])
    assert outlier_pursuit(y, lam).gap <= 1e-4


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200, 1e305])
def test_scale_does_not_matter(rng, scale):
    y = planted(rng, 8, 20)
    scaled = outlier_pursuit(scale * y, 0.4).low_rank / scale
    np.testing.assert_allclose(scaled, outlier_pursuit(y, 0.4).low_rank, atol=1e-6)


DEGENERATE = {
    "zero columns": lambda y: y * (np.arange(10) % 3 > 0),
    "repeated columns": lambda y: y[:, [1, 1, 1, 2, 2, 0, 0, 3]],
    "one column repeated": lambda y: y[:, [1] * 6],
    "one slot": lambda y: y[:, :1],
    "one antenna": lambda y: y[:1],
    "more antennas than slots": lambda y: y[:, :3],
    "zero rows": lambda y: y * (np.arange(5) < 2)[:, None],
    "real": lambda y: y.real,
    "identity": lambda y: np.eye(4, dtype=int),
}


@pytest.mark.parametrize("lam", [0.6, 1.0, 3.0])
@pytest.mark.parametrize("kind", DEGENERATE)
def test_degenerate_input(rng, kind, lam):
    y = DEGENERATE[kind](planted(rng, 5, 10))
    found = outlier_pursuit(y, lam)
    assert np.iscomplexobj(found.low_rank) == np.iscomplexobj(y)
    assert objective(y, found.low_rank, lam) == pytest.approx(optimum(y, lam), rel=1.1e-4)


@pytest.mark.parametrize("shape", [(0, 4, 5), (2, 0, 3, 3), (2, 4, 0), (3, 4, 5)])
def test_empty_batches_and_zero_matrices(shape):
    found = outlier_pursuit(np.zeros(shape, complex), 0.5)
    assert (found.low_rank.shape, found.gap.shape) == (shape, shape[:-2])
    assert not found.low_rank.any() and not found.gap.any()


def test_a_batch_gives_what_its_matrices_give_alone(rng):
    ys = np.array([[planted(rng, 6, 15) for _ in range(3)] for _ in range(2)])
    np.testing.assert_array_equal(
        outlier_pursuit(ys, 0.5).low_rank[1, 2], outlier_pursuit(ys[1, 2], 0.5).low_rank
    )


@pytest.mark.parametrize(
    ("y", "lam", "words"),
    [
        ([[1, np.nan]], 0.5, "NaN or infinity"),
        ([[1, np.inf]], 0.5, r"index \(0, 1\)"),
        ([1, 2], 0.5, "shape"),
        ([["a"]], 0.5, "numbers"),
        *(
            ([[1, 2]], lam, "lam")
            for lam in (0, -1, np.nan, np.inf, "big", [1, 2], None, 1j, "0.5")
        ),
        ([[1, 2], [3]], 0.5, "no regular array"),
        ([[True, False]], 0.5, "bool"),
    ],
)
def test_bad_input_is_refused(y, lam, words):
    with pytest.raises(InputError, match=words):
        outlier_pursuit(y, lam)


@pytest.mark.parametrize("tol", [None, "tight", 0, 1, np.nan, 1j, [0.1, 0.2], np.ones(2) / 2])
def test_a_bad_tolerance_is_refused(tol):
    with pytest.raises(InputError, match="tol = "):
        outlier_pursuit(np.eye(2), 0.5, tol)


@given(
    st.integers(0, 9999),
    st.integers(1, 8),
    st.integers(1, 12),
    st.floats(0.2, 1.2),
    st.sampled_from([1e-200, 1, 1e200]),
)
@settings(max_examples=20)
def test_the_plain_solver_reaches_the_kernels_optimum(seed, antennas, slots, lam, scale):
    y, lams = planted(np.random.default_rng(seed), antennas, slots), np.array([lam])
    plain = pursuit.solve_plain(scale * y[None], lams, 1e-4, 0.0)
    fast = pursuit.solve_fast(y[None], lams, 1e-4)
    assert plain.gap[0] <= 1e-4
    assert objective(y, plain.low_rank[0] / scale, lam) == pytest.approx(
        objective(y, fast.low_rank[0], lam), rel=1.1e-4
    )


def test_a_missed_gap_warns_and_stays_visible(rng, monkeypatch):
    monkeypatch.setattr(pursuit, "solve_fast", lambda *given: SOLVERS["published"](*given, 0.0))
    with pytest.warns(RuntimeWarning, match="1 of 1 problems missed"):
        assert outlier_pursuit(planted(rng, 6, 12), 0.5, 1e-9).gap > 1e-9


@pytest.mark.parametrize(("subcarriers", "lam"), [(61, 0.4), (61, 0.5), (19, 0.9)])
def test_gaps_of_the_pipelines_problems_hold_against_a_tighter_solve(subcarriers, lam):
    ys = stages_of({"srs.subcarriers": subcarriers})["observations"]["snapshots"][::8]
    loose, tight = outlier_pursuit(ys, lam), outlier_pursuit(ys, lam, 1e-7)
    assert loose.gap.max() <= 1e-4 and tight.gap.max() <= 1e-7
    for y, found, better, gap in zip(ys, loose.low_rank, tight.low_rank, loose.gap, strict=True):
        assert 1 - objective(y, better, lam) / objective(y, found, lam) <= gap + 1e-9


@pytest.mark.parametrize("solver", ["fast", "published"])
@pytest.mark.parametrize("shape", [(6, 11), (11, 6), (1, 3), (3, 1)])
def test_a_zero_solution_points_along_the_leading_direction(rng, shape, solver):
    y = gaussian(rng, 4, *shape)
    y[3] = 0
    found = SOLVERS[solver](y, np.full(4, 0.05), 1e-4, 0.0)
    wanted = np.linalg.svd(unit_columns(y[:3]))[0][..., 0]
    assert not found.singular.any()
    np.testing.assert_allclose(abs(np.sum(wanted.conj() * found.left[:3, :, 0], axis=1)), 1)
    np.testing.assert_allclose(np.linalg.norm(found.left[..., 0], axis=1), 1)
