"""The duality gap of a point of the factored problem.

Any W with ‖W‖₂ ≤ 1 and column norms ≤ λ gives the lower bound Re⟨W, Y⟩ on the optimum.
"""

import math

from cfmimo.model.arrays import ComplexArray
from cfmimo.model.fast.jit import inlined, subroutine
from cfmimo.model.fast.pursuit.eigen import count_above, leading_axes, spectrum_of
from cfmimo.model.fast.pursuit.factored import Iterate, Problem, divided_by_weights, outside_part
from cfmimo.model.fast.pursuit.small_matrices import (
    adjoint,
    column_dots,
    eigenvalues_below,
    empty,
    mix,
    product,
    row_powers,
    scaled_rows,
    smaller_gram,
    zero_vector,
)


@subroutine
def dual_variable(iterate: Iterate, y: ComplexArray) -> ComplexArray:
    """W, for the y that the iterate was evaluated on."""
    dual = product(adjoint(iterate.basis, len(y)), iterate.inside)
    if iterate.is_thin:
        mix(dual, 1.0, dual, 1.0, outside_part(iterate, y))
    return dual


@inlined
def low_rank_part(iterate: Iterate, antennas: int) -> ComplexArray:
    """H = PW."""
    stretched = scaled_rows(iterate.eigenvalues, iterate.basis)
    return product(adjoint(stretched, antennas), iterate.inside)


@subroutine
def spectral_floor(iterate: Iterate) -> float:
    """A lower bound on ‖W‖₂² that costs nearly nothing: the largest ‖WWᴴu_i‖. At least 1."""
    largest = 1.0
    powers = row_powers(iterate.image)
    for i in range(len(powers)):
        largest = powers[i] if powers[i] > largest else largest
    return math.sqrt(largest)


@subroutine
def _difference(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    result = empty(len(first), first.shape[1])
    mix(result, 1.0, first, -1.0, second)
    return result


@subroutine
def _objective(iterate: Iterate, problem: Problem, low_rank: ComplexArray) -> float:
    """The objective at H, with ‖H‖_* bounded from above by the triangle inequality."""
    total = 0.0
    eigenvalues = iterate.eigenvalues
    for i in range(len(eigenvalues)):
        total += eigenvalues[i] * math.sqrt(iterate.inside_gram[i, i].real)
    outliers = _difference(problem.y, low_rank)
    powers = column_dots(outliers, outliers)
    for s in range(len(powers)):
        total += problem.lam * math.sqrt(powers[s])
    return total


@subroutine
def _lower_bound(dual: ComplexArray, problem: Problem) -> float:
    """Re⟨W, Y⟩ once the columns of W are cut down to λ. It holds if ‖W‖₂ ≤ 1."""
    y, lam = problem.y, problem.lam
    total = 0.0
    overlaps = column_dots(dual, y)
    powers = column_dots(dual, dual)
    for s in range(len(powers)):
        norm = math.sqrt(powers[s])
        total += overlaps[s] * lam / (norm if norm > lam else lam)
    return total


@inlined
def certified_gap(
    iterate: Iterate, problem: Problem, low_rank: ComplexArray, y: ComplexArray, tol: float
) -> float:
    """A proven relative gap of H = `low_rank` if it is at most `tol`, else infinity.

    The iterate was evaluated on `y`. As y_s = h_s + d_s w_s, W then costs no product.
    """
    dual = divided_by_weights(_difference(y, low_rank), iterate)
    ratio = _lower_bound(dual, problem) / _objective(iterate, problem, low_rank)
    allowed = ratio / (1 - 0.999 * tol)
    least = spectral_floor(iterate)
    if (
        ratio > 0
        and allowed * allowed > least
        and eigenvalues_below(iterate.inside_gram, allowed * allowed)
    ):
        gram = smaller_gram(dual)
        for share in (0.25, 1.0):
            norm_squared = least + share * (allowed * allowed - least)
            if eigenvalues_below(gram, norm_squared):
                return abs(1 - ratio / math.sqrt(norm_squared))
    return math.inf


@subroutine
def exact_gap(
    iterate: Iterate, problem: Problem, low_rank: ComplexArray, dual: ComplexArray
) -> float:
    """The relative gap however large it is, at the price of an eigenproblem.

    `dual` is overwritten. It is made feasible by scaling it as a whole, or by cutting only its
    singular values above 1, which loses far less where these belong to weak columns.
    """
    spectrum = spectrum_of(smaller_gram(dual))
    bound = _lower_bound(dual, problem)
    values = spectrum.values
    if values[0] > 1:
        count = count_above(values, 1.0)
        axes = leading_axes(dual, spectrum, count)
        cuts = zero_vector(count)
        for i in range(count):
            cuts[i] = 1 - 1 / math.sqrt(values[i])
        excess = product(adjoint(axes, len(dual)), scaled_rows(cuts, product(axes, dual)))
        mix(dual, 1.0, dual, -1.0, excess)
        scaled = bound / math.sqrt(values[0])
        cut = _lower_bound(dual, problem)
        bound = cut if cut > scaled else scaled
    return abs(1 - bound / _objective(iterate, problem, low_rank))
