"""Estimators that look at one UE at a time: the paper's R-PCA, and two plain rivals."""

import numpy as np

from cfmimo.arrays import Basis, ComplexArray, FloatArray, IntArray, hermitian
from cfmimo.subspace.bases import largest_gap_rank, leading, principal_axes
from cfmimo.subspace.direction import leading_direction
from cfmimo.subspace.estimate import Context, Estimate
from cfmimo.subspace.pursuit import SOLVERS, Solution, unit_columns

FIRST_LAM = 0.25
_BISECTIONS = 12


def _dominant(vectors: Basis, singular: FloatArray, rank: int | None) -> Basis:
    ranks = largest_gap_rank(singular) if rank is None else np.full(len(singular), rank)
    return leading(vectors, ranks)


def plain_pca(snapshots: ComplexArray, context: Context) -> Estimate:
    """The dominant left singular vectors of Y."""
    return Estimate(_dominant(*principal_axes(snapshots), context.rank))


def normalised_pca(snapshots: ComplexArray, context: Context) -> Estimate:
    """The dominant left singular vectors of Z, which is Y with unit-norm columns."""
    return plain_pca(unit_columns(snapshots), context)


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
        rest, own = unit_columns(y[short]), basis[short]
        if have:
            rest -= own @ (hermitian(own) @ rest)
        own[..., have:] = principal_axes(rest)[0][..., : basis.shape[2] - have]
        # If Z has no more directions either, the added ones need not be orthogonal to Ĥ's.
        basis[short] = np.linalg.qr(own)[0] if have else own
    return basis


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
        basis[zero, :, 0] = leading_direction(unit_columns(snapshots[zero]))
    else:
        found = np.maximum(numerical_rank(snapshots, solution.singular), ~zero)
        basis = _filled_up(snapshots, solution, found, context.rank)
    return Estimate(basis, lams, solution.gap, zero)
