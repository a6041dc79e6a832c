"""Outlier pursuit as a smooth function of a thin factor F, and that function's derivatives.

With P = FᴴF and one weight d_s ≥ floor_s a column,

    f(F) = min_d ½ [ tr P + λ² Σ d_s + Σ y_sᴴ (P + d_s I)⁻¹ y_s ]

has the same minimum as the paper's eq. (12) at ε = 0, up to the floor. Its dual variable is
w_s = (P + d_s I)⁻¹ y_s, the solution is H = PW, and the gradient is F(I − WWᴴ).
All is computed in the eigenbasis U of P.
"""

import math
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.fast.jit import inlined, subroutine
from cfmimo.model.fast.pursuit.eigen import eigenvectors, spectrum_of
from cfmimo.model.fast.pursuit.small_matrices import (
    abs2,
    adjoint,
    column_dots,
    empty,
    hermitian_product,
    mix,
    product,
    row_powers,
    scaled_columns,
    scaled_rows,
    zero_matrix,
    zero_vector,
)

_WEIGHT_STEPS = 40
# Below this share of P's largest eigenvalue, rounding spoils an eigenvector, and it is left out.
_RESOLVED = 1e-11


class Problem(NamedTuple):
    y: ComplexArray  # (M, S)
    lam: float
    floor: FloatArray  # (S,)
    y_adjoint: ComplexArray  # (S, M), Yᴴ
    powers: FloatArray  # (S,), ‖y_s‖²


@subroutine
def problem_of(y: ComplexArray, lam: float, floor: FloatArray) -> Problem:
    return Problem(y, lam, floor, adjoint(y, y.shape[1]), column_dots(y, y))


class Iterate(NamedTuple):
    """All that is known at one factor with r rows."""

    factor: ComplexArray  # (r, M)
    value: float
    rotation: ComplexArray  # (r, r), unitary, with factor = rotation · diag(√eigenvalues) · basis
    eigenvalues: FloatArray  # (r,), of P
    basis: ComplexArray  # (r, M), Uᴴ
    weights: FloatArray  # (S,)
    inside: ComplexArray  # (r, S), UᴴW
    is_thin: bool  # whether U leaves out any direction
    power_outside: FloatArray  # (S,), the power of y_s off U
    inside_gram: ComplexArray  # (r, r), UᴴWWᴴU
    image: ComplexArray  # (r, M), UᴴWWᴴ


@inlined
def fit_weights(
    along: FloatArray, eigenvalues: FloatArray, problem: Problem, start: FloatArray
) -> FloatArray:
    """The d_s with ‖w_s‖ = λ, or the floor where ‖w_s‖ < λ even there.

    `along` (r + 1, S) is each column's power along U, and last that off it, where P's eigenvalue
    is 0. Newton's method on 1/‖w_s‖, which is concave and nearly linear in d_s.
    """
    lam = problem.lam
    floor = problem.floor
    slots = len(start)
    weights = np.empty(slots)
    norm = zero_vector(slots)
    slope = zero_vector(slots)
    for s in range(slots):
        weights[s] = start[s]
    for _ in range(_WEIGHT_STEPS):
        for i in range(len(along)):
            eigenvalue = eigenvalues[i] if i < len(eigenvalues) else 0.0
            for s in range(slots):
                inverse = 1 / (eigenvalue + weights[s])
                term = along[i, s] * inverse * inverse
                norm[s] += term
                slope[s] += term * inverse
        moving = 0
        for s in range(slots):
            moved = weights[s] + (math.sqrt(norm[s]) / lam - 1) * norm[s] / (slope[s] + 1e-300)
            moved = moved if moved > floor[s] else floor[s]
            moving += abs(moved - weights[s]) > 1e-5 * moved  # the error left is about its square
            weights[s], norm[s], slope[s] = moved, 0.0, 0.0
        if moving == 0:
            break
    return weights


@inlined
def _eigenbasis(
    factor: ComplexArray, is_orthogonal: bool
) -> tuple[ComplexArray, FloatArray, ComplexArray, int]:
    """An iterate's rotation, eigenvalues and basis, and how many rows of the basis are not zero."""
    rank = len(factor)
    rows = factor
    if is_orthogonal or rank == 1:
        rotation = zero_matrix(rank, rank)
        for i in range(rank):
            rotation[i, i] = 1
    else:
        gram = hermitian_product(factor, adjoint(factor, factor.shape[1]))
        rotation = eigenvectors(spectrum_of(gram), rank)
        rows = product(adjoint(rotation, rank), factor)
    eigenvalues = row_powers(rows)
    inverse_roots = zero_vector(rank)
    resolved = 0
    for i in range(rank):
        if eigenvalues[i] > _RESOLVED * eigenvalues[0]:
            inverse_roots[i], resolved = 1 / math.sqrt(eigenvalues[i]), resolved + 1
    return rotation, eigenvalues, scaled_rows(inverse_roots, rows), resolved


@subroutine
def off_basis(y: ComplexArray, basis: ComplexArray) -> ComplexArray:
    """(I − UUᴴ)Y."""
    rest = product(adjoint(basis, len(y)), product(basis, y))
    mix(rest, 1.0, y, -1.0, rest)
    return rest


@inlined
def _power_off(problem: Problem, basis: ComplexArray, inside: ComplexArray) -> FloatArray:
    """Each column's power off U, by Pythagoras unless that would lose too many digits."""
    power_outside = column_dots(inside, inside)
    cancelled = 0
    for s in range(len(power_outside)):
        power_outside[s] = problem.powers[s] - power_outside[s]
        cancelled += power_outside[s] < 1e-5 * problem.powers[s]
    if cancelled > 0:
        rest = off_basis(problem.y, basis)
        power_outside = column_dots(rest, rest)
    return power_outside


@subroutine
def evaluate(
    problem: Problem, factor: ComplexArray, weights: FloatArray, is_orthogonal: bool
) -> Iterate:
    """f and W at `factor`, from a nearby point's `weights`. Orthogonal rows need no eigensolver."""
    rotation, eigenvalues, basis, resolved = _eigenbasis(factor, is_orthogonal)
    lam = problem.lam
    rank = len(factor)
    slots = len(weights)
    inside = product(basis, problem.y)
    is_thin = resolved < len(problem.y)
    power_outside = _power_off(problem, basis, inside) if is_thin else zero_vector(slots)
    along = np.empty((rank + 1, slots))
    for i in range(rank):
        for s in range(slots):
            along[i, s] = abs2(inside[i, s])
    for s in range(slots):
        along[rank, s] = power_outside[s]
    weights = fit_weights(along, eigenvalues, problem, weights)

    inverses = np.empty(slots)
    terms = np.empty(slots)
    twice_value = 0.0
    for s in range(slots):
        inverses[s] = 1 / weights[s]
        terms[s] = lam * lam * weights[s] + power_outside[s] * inverses[s]
    for i in range(rank):
        eigenvalue = eigenvalues[i]
        twice_value += eigenvalue
        for s in range(slots):
            inverse = 1 / (eigenvalue + weights[s])
            entry = inside[i, s]
            terms[s] += along[i, s] * inverse
            inside[i, s] = complex(entry.real * inverse, entry.imag * inverse)
    for s in range(slots):
        twice_value += terms[s]

    inside_gram = hermitian_product(inside, adjoint(inside, slots))
    if is_thin:
        # Off U, w_s is y_s/d_s. So W itself, which is far larger than UᴴW, is never formed.
        image = product(scaled_columns(inside, inverses), problem.y_adjoint)
        within = product(image, adjoint(basis, basis.shape[1]))
        mix(within, 1.0, inside_gram, -1.0, within)
        mix(image, 1.0, image, 1.0, product(within, basis))
    else:
        image = product(inside_gram, basis)
    return Iterate(
        factor,
        twice_value / 2,
        rotation,
        eigenvalues,
        basis,
        weights,
        inside,
        is_thin,
        power_outside,
        inside_gram,
        image,
    )


@subroutine
def divided_by_weights(matrix: ComplexArray, iterate: Iterate) -> ComplexArray:
    inverses = np.empty(len(iterate.weights))
    for s in range(len(inverses)):
        inverses[s] = 1 / iterate.weights[s]
    return scaled_columns(matrix, inverses)


@subroutine
def outside_part(iterate: Iterate, y: ComplexArray) -> ComplexArray:
    """(I − UUᴴ)W, for the y that the iterate was evaluated on."""
    return divided_by_weights(off_basis(y, iterate.basis), iterate)


@subroutine
def gradient(iterate: Iterate) -> ComplexArray:
    """F(I − WWᴴ)."""
    rank, width = iterate.factor.shape
    rows = empty(rank, width)
    roots = np.empty(rank)
    for i in range(rank):
        roots[i] = math.sqrt(iterate.eigenvalues[i])
    mix(rows, 1.0, iterate.basis, -1.0, iterate.image)
    return product(iterate.rotation, scaled_rows(roots, rows))
