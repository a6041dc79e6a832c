"""Outlier pursuit in plain NumPy and in CVXPY: the twin of our kernel, and the baselines."""

import warnings
from collections.abc import Iterator

import numpy as np

from cfmimo.model.arrays import ComplexArray

_ROUNDS, _STEPS_A_ROUND = 2000, 10
_IMBALANCE = 3.0  # of the two residuals, beyond which the step size changes
MAX_STEPS = 1000


def admm_rounds(y: ComplexArray, lam: float) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Ever better Ĥ and dual W for one (M, S) matrix, by ADMM. The caller says when to stop."""
    outliers, dual = np.zeros_like(y), np.zeros_like(y)
    step = np.linalg.norm(y) / y.shape[1]
    for _ in range(_ROUNDS):
        for _ in range(_STEPS_A_ROUND):
            left, singular, right = np.linalg.svd(y - outliers + step * dual, full_matrices=False)
            low_rank = (left * np.maximum(singular - step, 0)) @ right
            columns = y - low_rank + step * dual
            norms = np.maximum(np.linalg.norm(columns, axis=0), lam * step)
            outliers_before, outliers = outliers, columns * (1 - lam * step / norms)
            misfit = y - low_rank - outliers
            dual = dual + misfit / step
        yield low_rank, dual

        primal_residual = np.linalg.norm(misfit) / np.linalg.norm(y)
        dual_residual = np.linalg.norm(outliers - outliers_before) / (step * np.linalg.norm(dual))
        if primal_residual > _IMBALANCE * dual_residual:
            step /= 2
        elif dual_residual > _IMBALANCE * primal_residual:
            step *= 2


def proximal_gradient(y: ComplexArray, lam: float) -> tuple[ComplexArray, ComplexArray]:
    """The accelerated proximal gradient of Xu, Caramanis and Sanghavi.

    It gives Ĥ and a dual estimate W for one (M, S) matrix, and stops by its own rule, not on a gap.
    """
    mu = 0.99 * np.linalg.norm(y, 2)
    mu_min, stop = 1e-5 * mu, 1e-6 * np.linalg.norm(y)
    low_rank = outliers = low_rank_before = outliers_before = np.zeros_like(y)
    t = t_before = 1.0
    for _ in range(MAX_STEPS):
        momentum = (t_before - 1) / t
        low_rank_ahead = low_rank + momentum * (low_rank - low_rank_before)
        outliers_ahead = outliers + momentum * (outliers - outliers_before)
        half_misfit = (low_rank_ahead + outliers_ahead - y) / 2
        low_rank_before, outliers_before = low_rank, outliers

        left, singular, right = np.linalg.svd(low_rank_ahead - half_misfit, full_matrices=False)
        low_rank = (left * np.maximum(singular - mu / 2, 0)) @ right
        columns = outliers_ahead - half_misfit
        norms = np.maximum(np.linalg.norm(columns, axis=0), lam * mu / 2)
        outliers = columns * (1 - lam * mu / 2 / norms)

        # Both subgradients are ± this difference.
        imbalance = (low_rank_ahead - low_rank) - (outliers_ahead - outliers)
        if np.sqrt(2) * np.linalg.norm(imbalance) <= stop:
            break
        t_before, t = t, (1 + np.sqrt(4 * t * t + 1)) / 2
        mu = max(0.9 * mu, mu_min)
    return low_rank, lam * columns / norms


def conic_pursuit(
    y: ComplexArray, lam: float, epsilon: float, accuracy: float
) -> tuple[ComplexArray, ComplexArray]:
    """Ĥ and the dual W of the paper's eq. (12) for one (M, S) matrix, through CVXPY and SCS.

    It is slow and independent, and the only solver for ε > 0.
    """
    import cvxpy as cp

    # CVXPY's own real embedding of a complex nuclear norm, written out to get at the dual.
    antennas = len(y)
    stacked = np.vstack([y.real, y.imag])
    low_rank, outliers, misfit = (cp.Variable(stacked.shape) for _ in range(3))
    real, imag = low_rank[:antennas], low_rank[antennas:]
    nuclear = cp.normNuc(cp.bmat([[real, -imag], [imag, real]])) / 2
    fit = low_rank + outliers + misfit == stacked
    small = cp.norm(misfit, "fro") <= epsilon if epsilon > 0 else misfit == 0
    problem = cp.Problem(
        cp.Minimize(nuclear + lam * cp.sum(cp.norm(outliers, axis=0))), [fit, small]
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the gap will tell
        problem.solve(solver=cp.SCS, eps_abs=accuracy, eps_rel=accuracy)

    def joined(parts: np.ndarray) -> ComplexArray:
        return parts[:antennas] + 1j * parts[antennas:]

    return joined(low_rank.value), -joined(fit.dual_value)
