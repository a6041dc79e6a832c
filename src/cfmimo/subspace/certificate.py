"""The duality gap of a point of the factored problem.

Any W with ‖W‖₂ ≤ 1 and column norms ≤ λ gives the lower bound Re⟨W, Y⟩ on the optimum.
"""

import numpy as np

from cfmimo.arrays import ComplexArray
from cfmimo.compiled.jit import step
from cfmimo.subspace.factored import Point
from cfmimo.subspace.small_matrices import (
    abs2,
    add_scaled,
    column_powers,
    conjugate,
    eigenvalues_below,
    gram,
    scale_columns,
)


@step
def dual_variable(point: Point) -> ComplexArray:
    dual = point.basis.T @ point.inside
    add_scaled(dual, 1.0, point.outside)
    return dual


@step
def low_rank_part(point: Point) -> ComplexArray:
    """H = PW."""
    stretched = point.basis.copy()
    for i in range(len(stretched)):
        for m in range(stretched.shape[1]):
            stretched[i, m] *= point.roots[i] ** 2
    return stretched.T @ point.inside


@step
def spectral_floor(point: Point) -> float:
    """A lower bound on ‖W‖₂² that costs nearly nothing: the largest ‖WWᴴu_i‖."""
    largest = 0.0
    for i in range(len(point.roots)):
        total = 0.0
        for j in range(len(point.roots)):
            total += abs2(point.inside_gram[i, j])
        for m in range(point.cross_gram.shape[1]):
            total += abs2(point.cross_gram[i, m])
        largest = max(largest, total)
    return np.sqrt(largest)


@step
def bound_ratio(point: Point, dual: ComplexArray, y: ComplexArray, lam: float) -> float:
    """Lower bound over objective, if ‖W‖₂ were at most 1."""
    objective = 0.0
    for i in range(len(point.roots)):  # the triangle inequality bounds ‖H‖_* from above
        objective += point.roots[i] ** 2 * np.sqrt(point.inside_gram[i, i].real)
    negated_outliers = low_rank_part(point)
    add_scaled(negated_outliers, -1.0, y)
    outlier_powers, dual_powers = column_powers(negated_outliers), column_powers(dual)
    overlaps = np.zeros(y.shape[1])
    for m in range(y.shape[0]):
        for s in range(y.shape[1]):
            overlaps[s] += dual[m, s].real * y[m, s].real + dual[m, s].imag * y[m, s].imag
    bound = 0.0
    for s in range(y.shape[1]):
        objective += lam * np.sqrt(outlier_powers[s])
        bound += overlaps[s] * lam / max(np.sqrt(dual_powers[s]), lam)
    return bound / objective


@step
def certified_gap(point: Point, y: ComplexArray, lam: float, tol: float) -> float:
    """A proven relative gap if it is at most `tol`, else infinity."""
    dual = dual_variable(point)
    ratio = bound_ratio(point, dual, y, lam)
    allowed, least = (ratio / (1 - 0.999 * tol)) ** 2, max(spectral_floor(point), 1.0)
    if allowed > least:
        outer = gram(dual)
        for norm_squared in (least + (allowed - least) / 4, allowed):
            if eigenvalues_below(outer, norm_squared):
                return max(1 - ratio / np.sqrt(norm_squared), 0.0)
    return np.inf


@step
def exact_gap(point: Point, y: ComplexArray, lam: float) -> float:
    """The relative gap however large it is, at the price of an eigenproblem.

    W is made feasible by scaling it as a whole, or by cutting only its singular values above 1,
    which loses far less where these belong to weak columns.
    """
    dual = dual_variable(point)
    values, vectors = np.linalg.eigh(gram(dual))
    scaled = bound_ratio(point, dual, y, lam) / np.sqrt(max(values[-1], 1.0))
    turn, shrink = conjugate(vectors.T.copy()), np.empty(len(values))
    for i in range(len(values)):
        shrink[i] = 1 / np.sqrt(max(values[i], 1.0))
    back = vectors.copy()
    scale_columns(back, shrink)
    return max(1 - max(scaled, bound_ratio(point, back @ (turn @ dual), y, lam)), 0.0)
