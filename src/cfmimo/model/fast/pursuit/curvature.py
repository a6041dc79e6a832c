"""An approximate inverse Hessian of the factored problem, to precondition its descent."""

import math

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.fast.jit import inlined
from cfmimo.model.fast.pursuit.eigen import eigenvectors, spectrum_of
from cfmimo.model.fast.pursuit.factored import Iterate
from cfmimo.model.fast.pursuit.small_matrices import (
    abs2,
    adjoint,
    column_dots,
    hermitian_product,
    mix,
    product,
    row_powers,
    scaled_columns,
    scaled_rows,
)


@inlined
def _divide_inside(iterate: Iterate, floor: FloatArray, moves: ComplexArray) -> None:
    """Divide moves (r, r) of the factor within its own span by the Hessian's diagonal."""
    inside, eigenvalues, weights = iterate.inside, iterate.eigenvalues, iterate.weights
    rank, slots = inside.shape
    inverse, powers = np.empty((rank, slots)), np.empty((rank, slots))
    slope, excess = np.empty(slots), np.empty(rank)
    for s in range(slots):
        slope[s] = iterate.power_outside[s] / (weights[s] * weights[s] * weights[s] + 1e-300)
    for i in range(rank):
        # This term lets a row that is nearly zero vanish, or at most double, in one step.
        eigenvalue, excess[i] = eigenvalues[i], abs(1 - iterate.inside_gram[i, i].real) + 1e-12
        for s in range(slots):
            inverse[i, s], powers[i, s] = 1 / (eigenvalue + weights[s]), abs2(inside[i, s])
        for s in range(slots):
            slope[s] += powers[i, s] * inverse[i, s]
    for s in range(slots):
        # A free weight follows the factor and flattens f. A tenth of that is kept for safety.
        is_free = (weights[s] > floor[s]) & (slope[s] > 1e-200)  # not that of a zero column
        slope[s] = 0.9 / slope[s] if is_free else 0.0
    for i in range(rank):
        for j in range(i + 1):
            total = 0.0
            if j < i:
                for s in range(slots):
                    total += inverse[i, s] * powers[j, s] + inverse[j, s] * powers[i, s]
            else:
                for s in range(slots):
                    term = inverse[i, s] * powers[i, s]
                    total += 2 * term * (1 - slope[s] * term)
            larger = excess[i] if excess[i] > excess[j] else excess[j]
            scale = 1 / ((eigenvalues[i] + eigenvalues[j]) * total + larger)
            moves[i, j], moves[j, i] = moves[i, j] * scale, moves[j, i] * scale


@inlined
def _solve_outside(iterate: Iterate, moves: ComplexArray) -> ComplexArray:
    """Solve for moves (r, M) off the factor's span with the Hessian of reweighted least squares.

    That is I + BBᴴ, with B = diag(√eigenvalues) · UᴴW · diag(1/√d). Its diagonal serves as well,
    unless a single slot stands out.
    """
    rank, slots = iterate.inside.shape
    inverse_roots, roots = np.empty(slots), np.empty(rank)
    for s in range(slots):
        inverse_roots[s] = 1 / math.sqrt(iterate.weights[s])
    for i in range(rank):
        roots[i] = math.sqrt(iterate.eigenvalues[i])
    weighted = scaled_columns(iterate.inside, inverse_roots)
    by_slot = column_dots(weighted, weighted)
    total = 0.0
    largest = 0.0
    for s in range(slots):
        total = total + by_slot[s]
        largest = by_slot[s] if by_slot[s] > largest else largest
    if largest * rank < 2 * total:
        scales = row_powers(weighted)
        for i in range(rank):
            scales[i] = 1 / (1 + iterate.eigenvalues[i] * scales[i])
        return scaled_rows(scales, moves)
    weighted = scaled_rows(roots, weighted)
    spectrum = spectrum_of(hermitian_product(weighted, adjoint(weighted, slots)))
    vectors = eigenvectors(spectrum, rank)
    scales = spectrum.values
    for i in range(rank):
        scales[i] = 1 / (1 + abs(scales[i]))
    return product(vectors, scaled_rows(scales, product(adjoint(vectors, rank), moves)))


@inlined
def precondition(iterate: Iterate, floor: FloatArray, slope: ComplexArray) -> ComplexArray:
    basis = iterate.basis
    rows = product(adjoint(iterate.rotation, len(basis)), slope)
    within = product(rows, adjoint(basis, basis.shape[1]))
    is_thin = iterate.is_thin
    if is_thin:
        mix(rows, 1.0, rows, -1.0, product(within, basis))
        rows = _solve_outside(iterate, rows)
    _divide_inside(iterate, floor, within)
    mix(rows, 1.0 if is_thin else 0.0, rows, 1.0, product(within, basis))
    return product(iterate.rotation, rows)
