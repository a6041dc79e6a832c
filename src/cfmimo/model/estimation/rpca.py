"""The paper's estimator: outlier pursuit on each UE's snapshots."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import (
    Basis,
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    hermitian,
    unit_columns,
)
from cfmimo.model.choices import declare
from cfmimo.model.estimation.bases import largest_gap_rank, leading, outlier_slots, principal_axes
from cfmimo.model.estimation.estimate import Context, Estimate
from cfmimo.model.estimation.pursuit.solvers import SOLVERS, Solution

FIRST_LAM = 0.25
_BISECTIONS = 12


def numerical_rank(y: ComplexArray, singular: FloatArray) -> IntArray:
    """The rank of Ĥ. What lies 60 dB below Y's median column is left over by the solver."""
    typical = np.median(np.linalg.norm(y, axis=1), axis=1, keepdims=True)
    return np.count_nonzero(singular > 1e-3 * typical, axis=1)


def adapt_lam(
    y: ComplexArray, rank: int, solver: str, tol: float, epsilon: float
) -> tuple[Solution, FloatArray]:
    """The paper's rule: raise λ while Ĥ's rank is below `rank`, and lower it while above.

    Bisects between 1/√S, where Ĥ = 0, and 1, where Ĥ = Y. If no λ gives that rank, the last
    one tried is kept.
    """
    low, high = np.full(len(y), y.shape[2] ** -0.5), np.full(len(y), 1.01)
    lam = np.clip(FIRST_LAM, low, high)
    solution = SOLVERS[solver](y, lam, tol, epsilon)
    for _ in range(_BISECTIONS):
        excess = numerical_rank(y, solution.singular) - rank
        if not (off := excess != 0).any():
            break
        low, high = np.where(excess < 0, lam, low), np.where(excess > 0, lam, high)
        lam = np.where(off, np.sqrt(low * high), lam)
        for kept, found in zip(
            solution, SOLVERS[solver](y[off], lam[off], tol, epsilon), strict=True
        ):
            kept[off] = found
    return solution, lam


def _filled_up(y: ComplexArray, solution: Solution, found: IntArray, rank: int) -> Basis:
    """Ĥ's `found` singular vectors, then the leading ones of Z off their span, up to `rank`.

    As λ passes 1/‖Z‖₂, Ĥ leaves zero along Z's leading singular vector, so that is its limit.
    """
    basis = leading(solution.left, np.full(len(y), rank))
    basis = basis * (np.arange(basis.shape[2]) < found[:, None, None])
    for have in np.unique(found[found < basis.shape[2]]):
        short = found == have
        rest, partial = unit_columns(y[short]), basis[short]
        if have:
            rest -= partial @ (hermitian(partial) @ rest)
        partial[..., have:] = principal_axes(rest)[0][..., : basis.shape[2] - have]
        # If Z has no more directions either, the added ones need not be orthogonal to Ĥ's.
        basis[short] = np.linalg.qr(partial)[0] if have else partial
    return basis


@declare(needs="pursuit")
def robust_pca(
    snapshots: ComplexArray,
    context: Context,
    *,
    lam: float | None,
    adapt_to: int = 1,
    solver: str = "fast",
    tol: float = 1e-4,
    epsilon: float = 0.0,
) -> Estimate:
    """The paper's estimator. With no `lam`, λ adapts until Ĥ has the rank `adapt_to`."""
    if lam is None:
        solution, lams = adapt_lam(snapshots, adapt_to, solver, tol, epsilon)
    else:
        lams = np.full(len(snapshots), lam)
        solution = SOLVERS[solver](snapshots, lams, tol, epsilon)
    zero = solution.singular[:, 0] == 0
    if context.rank is None:
        basis = leading(solution.left, largest_gap_rank(solution.singular))
    else:
        found = np.maximum(numerical_rank(snapshots, solution.singular), ~zero)
        basis = _filled_up(snapshots, solution, found, context.rank)
    return Estimate(basis, lams, solution.gap, zero)


class Recorded(NamedTuple):
    basis: Basis  # (n, M, column), zero for a matrix of zeros
    outlier: BoolArray  # (n, S)
    gap: FloatArray  # (n,)
    zero: BoolArray  # (n,), where Ĥ = 0


def default_lam(antennas: int, slots: int) -> float:
    """Two thirds of the way, on a log scale, from 1/√S to √(min(M, S)/S).

    At the first every Ĥ is zero, and from the second on Ĥ takes in noise and outliers. For the
    paper's M = 16 and S = 101 this gives its λ = 0.25.
    """
    return float(f"{min(antennas, slots) ** (1 / 3) / slots**0.5:.3g}")


def estimate_stack(snapshots: ComplexArray, lam: float, rank: int | None) -> Recorded:
    """R-PCA on recorded matrices (n, M, S), whose scale, noise level and hopping are unknown."""
    parts = np.ascontiguousarray(snapshots, complex).view(float)
    peak = abs(parts).max(axis=(1, 2), keepdims=True)
    y = (parts / np.where(peak > 0, peak, 1)).view(complex)
    estimate = robust_pca(y, Context(np.zeros((len(y), y.shape[2]), int), rank), lam=lam)
    assert estimate.gap is not None and estimate.zero is not None
    basis = estimate.basis * (peak > 0)
    return Recorded(basis, outlier_slots(y, basis), estimate.gap, estimate.zero)
