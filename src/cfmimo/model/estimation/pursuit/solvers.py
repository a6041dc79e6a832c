"""Outlier pursuit, the paper's eq. (12): min ‖H‖_* + λ‖E‖₂,₁ with ‖Y − H − E‖_F ≤ ε."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import Basis, ComplexArray, FloatArray, unit_columns
from cfmimo.model.estimation.pursuit.plain import admm_rounds, conic_pursuit, proximal_gradient

_SLICE_VALUES = 2**16  # entries of Y in one call of the kernel, to stay in the cache


class Solution(NamedTuple):
    """Solutions of n problems, with R = min(M, S).

    As λ passes 1/‖Z‖₂, Ĥ leaves zero along Z's leading left singular vector. So where Ĥ = 0,
    that vector is the first column of `left`.
    """

    low_rank: ComplexArray  # (n, M, S)
    left: Basis  # (n, M, R), the left singular vectors of low_rank
    singular: FloatArray  # (n, R), falling; all zero where Ĥ = 0
    gap: FloatArray  # (n,), certified and relative


def duality_gap(
    y: ComplexArray, low_rank: ComplexArray, dual: ComplexArray, lam: float, epsilon: float = 0.0
) -> float:
    """The relative gap that any `dual` proves for one (M, S) problem, once made feasible."""
    norms = np.linalg.norm(y - low_rank, axis=0)
    outlier_norms = np.maximum(norms - _shrink_level(norms, epsilon), 0)
    objective = np.linalg.norm(low_rank, "nuc") + lam * outlier_norms.sum()
    dual = dual * lam / np.maximum(np.linalg.norm(dual, axis=0), lam)
    left, singular, right = np.linalg.svd(dual, full_matrices=False)
    dual = (left * np.minimum(singular, 1)) @ right  # a contraction, so columns only shrink
    bound = max(np.vdot(dual, y).real - epsilon * np.linalg.norm(dual), 0)
    return float(max(1 - bound / objective, 0)) if objective > 0 else 0.0


def _shrink_level(norms: FloatArray, epsilon: float) -> float:
    """By how much all column norms of Y − H shrink when a misfit of ε is spent best."""
    used_up = np.append(0, np.cumsum(np.sort(norms) ** 2)[:-1])
    levels = np.sqrt(np.maximum(epsilon**2 - used_up, 0) / np.arange(len(norms), 0, -1))
    return float(levels.max())


def solve_fast(y: ComplexArray, lam: FloatArray, tol: float, epsilon: float = 0.0) -> Solution:
    """Our solver, for y (n, M, S) and lam (n,). It needs ε = 0."""
    from cfmimo.model.fast.jit import compiling
    from cfmimo.model.fast.pursuit.solver import solve_batch

    y = np.require(y, complex, ["C", "W"])
    # From λ = 1 on, Ĥ = Y. Just past 1 it is the only solution and the problem is well scaled.
    lam = np.minimum(np.maximum(lam, 1e-30), 2.0)
    if not compiling():
        return solve_plain(y, lam, tol, 0.0)
    count, antennas, slots = y.shape
    most = min(antennas, slots)
    low_rank, rows = np.zeros(y.shape, complex), np.zeros((count, most, antennas), complex)
    singular, gap = np.zeros((count, most)), np.zeros(count)
    solve_batch(y, lam, float(tol), low_rank, rows, singular, gap)
    return Solution(low_rank, rows.swapaxes(1, 2), singular, gap)


def _one_by_one(
    solve: Callable[[ComplexArray, float, float, float], tuple[ComplexArray, ComplexArray]],
) -> Callable[[ComplexArray, FloatArray, float, float], Solution]:
    """Give a plain solver, which returns Ĥ and W, the exact zero test and a certified gap."""

    def solve_each(y: ComplexArray, lam: FloatArray, tol: float, epsilon: float) -> Solution:
        low_rank, gap = np.zeros(y.shape, complex), np.zeros(len(y))
        for n, matrix in enumerate(y):
            scale = _norm(matrix)
            if scale <= epsilon:
                continue
            unit, misfit = matrix / scale, epsilon / scale
            # Left to a solver, Ĥ = 0 comes back as rounding noise with an arbitrary subspace.
            if not _zero_is_optimal(unit, lam[n], misfit):
                found, dual = solve(unit, lam[n], tol, misfit)
                low_rank[n] = scale * found
                gap[n] = duality_gap(unit, found, dual, lam[n], misfit)
        left, singular, _ = np.linalg.svd(low_rank, full_matrices=False)
        zero = singular[:, 0] == 0
        left[zero] = np.linalg.svd(unit_columns(y[zero]), full_matrices=False)[0]
        return Solution(low_rank, left, singular, gap)

    return solve_each


def _norm(y: ComplexArray) -> float:
    """‖Y‖_F, even where the squares of the entries would not fit in a float."""
    _, exponent = np.frexp(np.abs(y).max())
    power_of_two = np.ldexp(0.5, max(exponent, -1000))  # scales without rounding
    return float(np.linalg.norm(y / power_of_two) * power_of_two)


def _zero_is_optimal(y: ComplexArray, lam: float, epsilon: float) -> bool:
    """At ε = 0 this is λ‖Z‖₂ ≤ 1."""
    norms = np.linalg.norm(y, axis=0)
    dual = lam * y / np.maximum(norms, max(_shrink_level(norms, epsilon), 1e-300))
    return bool(np.linalg.norm(dual, 2) <= 1)


def _admm(
    y: ComplexArray, lam: float, tol: float, epsilon: float
) -> tuple[ComplexArray, ComplexArray]:
    for low_rank, dual in admm_rounds(y, lam):
        if duality_gap(y, low_rank, dual, lam) <= tol:
            break
    return low_rank, dual


def _published(
    y: ComplexArray, lam: float, tol: float, epsilon: float
) -> tuple[ComplexArray, ComplexArray]:
    return proximal_gradient(y, lam)


def _conic(
    y: ComplexArray, lam: float, tol: float, epsilon: float
) -> tuple[ComplexArray, ComplexArray]:
    return conic_pursuit(y, lam, epsilon, accuracy=tol / 100)


solve_plain = _one_by_one(_admm)  # the twin of our kernel: the same optimum, to the same gap

SOLVERS: dict[str, Callable[[ComplexArray, FloatArray, float, float], Solution]] = {
    "fast": solve_fast,
    "published": _one_by_one(_published),
    "cvxpy": _one_by_one(_conic),
}


@dataclass(frozen=True)
class Pursuit:
    """The split Y = low_rank + outliers, and the certified relative duality gap of each."""

    low_rank: np.ndarray
    outliers: np.ndarray
    gap: FloatArray


def _checked_lam(lam: ArrayLike, stack: tuple[int, ...]) -> FloatArray:
    """One λ for each matrix of the stack."""
    try:
        given = np.asarray(lam).astype(float, casting="same_kind")
        lams = np.broadcast_to(given, stack)
    except (TypeError, ValueError):
        raise InputError(f"lam = {lam!r}: give one real number, or one for each matrix") from None
    if not np.all(np.isfinite(given) & (given > 0)):
        raise InputError(f"lam = {lam!r}: it must be finite and above 0")
    return lams


def outlier_pursuit(y: ArrayLike, lam: ArrayLike, tol: float = 1e-4) -> Pursuit:
    """Split each matrix of y (..., M, S), real or complex, into low rank plus outlier columns.

    Minimises ‖H‖_* + lam·‖E‖₂,₁ with H + E = y until the relative duality gap is at most `tol`.
    Where the optimum is H = 0, `low_rank` is exactly zero. A problem that misses `tol` keeps its
    true gap and raises a RuntimeWarning. Non-finite input or lam ≤ 0 raises InputError.
    """
    y = checks.measured("y holds", checks.stacked("y holds", y, "M", "S"))
    lams = _checked_lam(lam, y.shape[:-2])
    if not isinstance(tol, Real | np.ndarray) or np.size(tol) != 1 or not 0 < tol < 1:
        raise InputError(f"tol = {tol!r}: it must lie between 0 and 1")
    low_rank = np.zeros(y.shape, complex if y.dtype.kind == "c" else float)
    gap = np.zeros(lams.size)
    if y.size:
        matrices, found = y.reshape(-1, *y.shape[-2:]), low_rank.reshape(-1, *y.shape[-2:])
        stride, lams = max(_SLICE_VALUES // matrices[0].size, 1), lams.ravel()
        for start in range(0, len(matrices), stride):
            part = slice(start, start + stride)
            solution = solve_fast(matrices[part].astype(complex, copy=False), lams[part], tol)
            # For real y, the real part of a solution is a solution at least as good.
            found[part] = solution.low_rank if y.dtype.kind == "c" else solution.low_rank.real
            gap[part] = solution.gap
    if missed := np.count_nonzero(~(gap <= tol)):
        message = f"{missed} of {gap.size} problems missed the gap {tol:g}; see .gap"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return Pursuit(low_rank, y - low_rank, gap.reshape(y.shape[:-2])[()])
