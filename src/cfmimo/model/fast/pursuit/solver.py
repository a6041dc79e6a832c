"""Our solver for outlier pursuit: preconditioned L-BFGS on a factor that grows on demand."""

import math

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.fast.jit import inlined, kernel, subroutine
from cfmimo.model.fast.pursuit.certificate import (
    certified_gap,
    dual_variable,
    exact_gap,
    low_rank_part,
    spectral_floor,
)
from cfmimo.model.fast.pursuit.curvature import precondition
from cfmimo.model.fast.pursuit.eigen import leading_axes, spectrum_of
from cfmimo.model.fast.pursuit.factored import (
    Iterate,
    Problem,
    evaluate,
    gradient,
    outside_part,
    problem_of,
)
from cfmimo.model.fast.pursuit.factors import full_factor, new_rows, next_factor, water_level
from cfmimo.model.fast.pursuit.small_matrices import (
    column_dots,
    eigenvalues_below,
    empty,
    falling_places,
    mix,
    real_dot,
    row_powers,
    scaled_columns,
    smaller_gram,
    zero_vector,
)

_MEMORY = 6  # L-BFGS pairs
_FIRST_STEPS, _LATER_STEPS = 9, 6  # in a round. Later rounds grow longer, for tight tolerances
_ROUNDS = 90
# The floor on d_s, relative to ‖y_s‖. It costs at most a quarter of this in relative gap.
_SMOOTHING = 1e-4
# Where that is slow, the floor rises by this share of P's median eigenvalue, then sinks again.
_RAISED = 0.15


@inlined
def _descent(
    iterate: Iterate,
    floor: FloatArray,
    slope: ComplexArray,
    history: ComplexArray,
    stored: int,
) -> ComplexArray:
    """The L-BFGS two-loop recursion. `history` holds moves and gradient changes in turn."""
    oldest = stored - _MEMORY if stored > _MEMORY else 0
    shares, scales = np.empty(_MEMORY), np.empty(_MEMORY)
    direction = empty(len(slope), slope.shape[1])
    mix(direction, 1.0, slope, 0.0, slope)
    for age in range(stored - 1, oldest - 1, -1):
        k = age % _MEMORY
        move, change = history[2 * k], history[2 * k + 1]
        scales[k] = 1 / real_dot(move, change)
        shares[k] = scales[k] * real_dot(move, direction)
        mix(direction, 1.0, direction, -shares[k], change)
    direction = precondition(iterate, floor, direction)
    for age in range(oldest, stored):
        k = age % _MEMORY
        share = shares[k] - scales[k] * real_dot(history[2 * k + 1], direction)
        mix(direction, 1.0, direction, share, history[2 * k])
    return direction


@inlined
def _line_search(
    problem: Problem, iterate: Iterate, direction: ComplexArray, fall: float
) -> tuple[Iterate, float]:
    """Backtrack along −direction, where f falls at the rate `fall`, until f has fallen enough."""
    length = 1.0
    while True:
        factor = empty(len(direction), direction.shape[1])
        mix(factor, 1.0, iterate.factor, -length, direction)
        trial = evaluate(problem, factor, iterate.weights, False)
        rise = trial.value - iterate.value
        if rise <= 1e-14 * iterate.value - 1e-4 * length * fall or length < 1e-8:
            return trial, length
        best = length * fall / (2 * (rise + length * fall))
        best = best if best > 0.1 else 0.1
        length *= best if best < 0.5 else 0.5


@inlined
def _minimise(
    problem: Problem, shifted: Problem, iterate: Iterate, tol: float, steps: int
) -> tuple[Iterate, ComplexArray, float, bool]:
    """Descend on `shifted` at one rank. Returns the iterate, H, the gap, and whether to grow."""
    rank, width = iterate.factor.shape
    history = np.empty((2 * _MEMORY, rank, width), np.complex128)
    slope = gradient(iterate)
    stored = 0
    fall = 0.0
    length = 1.0
    taken = 0
    low_rank = slope
    gap = math.inf
    while True:
        least = spectral_floor(iterate)
        has_stalled = length < 1e-8 or taken == steps
        has_stalled |= taken > 0 and not fall > 1e-6 * tol * tol * iterate.value
        is_near = least < 1 + 2 * tol and fall < 10 * tol * iterate.value
        is_near = is_near and eigenvalues_below(iterate.inside_gram, 1 + 2 * tol)
        if is_near or has_stalled:
            low_rank = low_rank_part(iterate, len(problem.y))
            if has_stalled:
                gap = exact_gap(iterate, problem, low_rank, dual_variable(iterate, shifted.y))
            else:
                gap = certified_gap(iterate, problem, low_rank, shifted.y, tol)
        must_grow = False
        if gap > tol and iterate.is_thin and taken > 0 and (is_near or has_stalled):
            gram = smaller_gram(outside_part(iterate, shifted.y))
            must_grow = not eigenvalues_below(gram, least + tol / 2)
        if gap <= tol or must_grow or has_stalled:
            return iterate, low_rank, gap, must_grow

        direction = _descent(iterate, shifted.floor, slope, history, stored)
        fall = real_dot(direction, slope)
        taken = taken + 1
        iterate, length = _line_search(shifted, iterate, direction, fall)
        former = slope
        slope = gradient(iterate)
        if real_dot(direction, former) > real_dot(direction, slope):
            k, stored = stored % _MEMORY, stored + 1
            mix(history[2 * k], length, direction, 0.0, direction)
            mix(history[2 * k + 1], 1.0, former, -1.0, slope)


@inlined
def _shifted(problem: Problem, iterate: Iterate, dual: ComplexArray, share: float) -> Problem:
    """A step of the method of multipliers. At its fixed point the floor causes no bias.

    So the floor may rise, which rounds off the kinks that f has where a column becomes an inlier.
    """
    floor = np.empty(len(problem.floor))
    raised = iterate.eigenvalues[len(iterate.basis) // 2]
    for s in range(len(floor)):
        norm = math.sqrt(problem.powers[s])
        floor[s] = problem.floor[s] + share * (raised if raised < norm else norm)
    moved = scaled_columns(dual, floor)
    mix(moved, 1.0, moved, 1.0, problem.y)
    return problem_of(moved, problem.lam, floor)


@inlined
def _solve(
    problem: Problem, factor: ComplexArray, weights: FloatArray, tol: float, most: int
) -> tuple[Iterate, ComplexArray, float]:
    """From a first factor to a certified iterate, its H and its gap."""
    shifted = problem
    rounds = 0
    while True:
        iterate = evaluate(shifted, factor, weights, rounds == 0)
        steps = _LATER_STEPS + rounds * rounds // 32 if rounds > 0 else _FIRST_STEPS
        iterate, low_rank, gap, must_grow = _minimise(problem, shifted, iterate, tol, steps)
        rounds += 1
        if gap <= tol:
            return iterate, low_rank, gap
        dual = dual_variable(iterate, shifted.y)
        if rounds == _ROUNDS:
            return iterate, low_rank, exact_gap(iterate, problem, low_rank, dual)
        factor = next_factor(iterate, shifted.y, must_grow, most)
        weights = iterate.weights
        if not must_grow:
            shifted = _shifted(problem, iterate, dual, _RAISED * math.exp(-rounds * rounds / 50))


@subroutine
def _scale(given: ComplexArray) -> float:
    """A number of the size of the entries, whose squares might not fit in a float."""
    total = 0.0
    for m in range(len(given)):
        for s in range(given.shape[1]):
            total += abs(given[m, s].real) + abs(given[m, s].imag)
    return total / given.size if total < 1e308 else 1e305


@inlined
def _posed(given: ComplexArray, scale: float, lam: float) -> tuple[ComplexArray, FloatArray]:
    """Y = given/scale, padded, and its weights ‖y_s‖/λ at Ĥ = 0."""
    antennas, slots = given.shape
    y = empty(antennas, slots)
    inverse = 1 / scale
    for m in range(antennas):
        for s in range(slots):
            y[m, s] = complex(given[m, s].real * inverse, given[m, s].imag * inverse)
        for s in range(slots, y.shape[1]):
            y[m, s] = 0
    weights = column_dots(y, y)
    for s in range(len(weights)):
        if weights[s] <= 1e-28:  # a column below the others' rounding counts as zero
            weights[s] = 1e-200
            for m in range(antennas):
                y[m, s] = 0
        weights[s] = math.sqrt(weights[s]) / lam
    return y, weights


@subroutine
def _floor(weights: FloatArray, lam: float, slots: int, tol: float) -> FloatArray:
    """Columns too weak to count in the gap get a higher floor, as P cannot resolve them."""
    floor = np.empty(len(weights))
    least = 0.0
    smoothing = _SMOOTHING / (lam * math.sqrt(slots)) if lam * lam * slots > 1 else _SMOOTHING
    for s in range(len(weights)):
        least += 0.01 * tol * weights[s] / (_SMOOTHING * slots)
    for s in range(len(weights)):
        floor[s] = smoothing * (least if 1e-30 < weights[s] < least else weights[s])
    return floor


@inlined
def _start(
    y: ComplexArray, lam: float, weights: FloatArray, most: int
) -> tuple[ComplexArray, bool]:
    """The first factor, and whether Ĥ = 0. In that case the factor is Z's leading direction."""
    inverses = np.empty(len(weights))
    budget = 0.0
    for s in range(len(weights)):
        inverses[s] = 1 / weights[s]
        budget += lam * lam * (weights[s] * lam > 1e-30)
    # ‖W‖²_F ≤ min(M, S): past that, not all columns can be outliers, and Ĥ nears Y.
    if budget <= most * (1 + 1e-13):
        dual = scaled_columns(y, inverses)
        spectrum = spectrum_of(smaller_gram(dual))
        if spectrum.values[0] <= 1 + 1e-13:  # W = λZ is feasible and proves Ĥ = 0
            return leading_axes(dual, spectrum, 1), True
        if lam < 1:
            return new_rows(dual, weights, spectrum, water_level(spectrum.values)), False
    return full_factor(y, weights, lam), False


@kernel
def solve_batch(
    ys: ComplexArray,
    lams: FloatArray,
    tol: float,
    low_rank: ComplexArray,
    left: ComplexArray,
    singular: FloatArray,
    gaps: FloatArray,
) -> None:
    """Solve ys (n, M, S) into outputs that start as zeros.

    `left` (n, R, M) and `singular` (n, R) receive Ĥ's left singular vectors, one a row, and
    values, falling. Where Ĥ = 0, the first row is Z's leading left singular vector.
    """
    count, antennas, slots = ys.shape
    most = singular.shape[1]
    for n in range(count):
        scale = _scale(ys[n])
        sizes = zero_vector(1)
        if scale < 1e-305:
            left[n, 0, 0] = 1
            continue
        y, weights = _posed(ys[n], scale, lams[n])
        axes, is_zero = _start(y, lams[n], weights, most)
        if not is_zero:
            problem = problem_of(y, lams[n], _floor(weights, lams[n], slots, tol))
            iterate, found, gaps[n] = _solve(problem, axes, weights, tol, most)
            axes = iterate.basis
            sizes = row_powers(iterate.inside)
            for i in range(len(sizes)):
                sizes[i] = scale * iterate.eigenvalues[i] * math.sqrt(sizes[i])
            for m in range(antennas):
                for s in range(slots):
                    low_rank[n, m, s] = complex(scale * found[m, s].real, scale * found[m, s].imag)
        places = falling_places(sizes)
        for i in range(len(sizes)):
            place = places[i]
            if place < most:
                singular[n, place] = sizes[i]
                for m in range(antennas):
                    left[n, place, m] = complex(axes[i, m].real, -axes[i, m].imag)
