"""Outlier pursuit by the alternating direction method of multipliers, in plain NumPy."""

from collections.abc import Iterator

import numpy as np

from cfmimo.model.arrays import ComplexArray

_ROUNDS, _STEPS_A_ROUND = 2000, 10
_IMBALANCE = 3.0  # of the two residuals, beyond which the step size changes


def admm_rounds(y: ComplexArray, lam: float) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Ever better Ĥ and dual W for one (M, S) matrix. The caller stops when it is content."""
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
