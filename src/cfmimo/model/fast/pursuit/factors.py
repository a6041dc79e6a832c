"""The factor that the solver starts from, and how it gains and loses rows."""

import math

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray
from cfmimo.model.fast.blocks import BLOCK, plus, read, write, zeros
from cfmimo.model.fast.jit import inlined, subroutine
from cfmimo.model.fast.pursuit.eigen import Spectrum, count_above, leading_axes, spectrum_of
from cfmimo.model.fast.pursuit.factored import Iterate, outside_part
from cfmimo.model.fast.pursuit.small_matrices import (
    abs2,
    empty,
    product,
    scaled_columns,
    scaled_rows,
    smaller_gram,
)

# Directions this near to the level get a row too: a spare row costs less than a missing one.
_MARGIN = 0.85


@subroutine
def water_level(values: FloatArray) -> float:
    """The t ≤ 1 with Σ min(v/t, 1) = Σ v, for the falling eigenvalues v of WWᴴ at Ĥ = 0.

    Cutting W's singular values down to 1 shortens its columns, and the weights then restore
    their norms. If all columns were alike, the directions with v > t would make up Ĥ.
    """
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    level = 1.0
    rest = total
    for i in range(len(values)):
        if values[i] <= level or total <= i + 1:
            break
        rest -= values[i]
        level = abs(rest) / (total - i - 1)
    return level


@subroutine
def new_rows(
    dual: ComplexArray, weights: FloatArray, spectrum: Spectrum, level: float
) -> ComplexArray:
    """A row for each direction u of W above the level, sized by a Newton step on 1/‖Wᴴu‖."""
    values = spectrum.values
    count = count_above(values, _MARGIN * level + 1e-14 * values[0])
    axes = leading_axes(dual, spectrum, count)
    roots = np.empty(count)
    along = product(axes, dual)
    for i in range(count):
        slope = 0.0
        for s in range(len(weights)):
            slope += abs2(along[i, s]) / weights[s]
        excess = 1 - math.sqrt(level / values[i])
        excess = math.sqrt(values[i]) * (excess if excess > 0.02 else 0.02)
        roots[i] = math.sqrt(excess * values[i] / slope)
    return scaled_rows(roots, axes)


@inlined
def full_factor(y: ComplexArray, weights: FloatArray, lam: float) -> ComplexArray:
    """The factor of H = Y. Below λ = 1, strong columns are first cut to four times the typical."""
    logs = count = 0.0
    for s in range(len(weights)):
        if weights[s] > 1e-30:
            logs, count = logs + math.log(weights[s]), count + 1
    cuts = np.empty(len(weights))
    limit = 4 * math.exp(logs / count) if lam < 1 else math.inf
    for s in range(len(weights)):
        cuts[s] = limit / weights[s] if weights[s] > limit else 1.0
    clipped = scaled_columns(y, cuts)
    spectrum = spectrum_of(smaller_gram(clipped))
    values = spectrum.values
    roots = np.empty(count_above(values, 1e-14 * values[0]))
    for i in range(len(roots)):
        roots[i] = math.sqrt(math.sqrt(values[i]))
    return scaled_rows(roots, leading_axes(clipped, spectrum, len(roots)))


@subroutine
def _copy_row(into: ComplexArray, at: int, scale: float, source: ComplexArray, row: int) -> None:
    for column in range(0, into.shape[1], BLOCK):
        write(into, at, column, plus(zeros(), scale, read(source, row, column)))


@inlined
def next_factor(iterate: Iterate, y: ComplexArray, must_grow: bool, most: int) -> ComplexArray:
    """The factor without rows that have died, and with the directions where ‖Wᴴu‖ nears 1."""
    rank, width = iterate.basis.shape
    weights, smallest = iterate.weights, math.inf
    for s in range(len(weights)):
        smallest = weights[s] if 1e-30 < weights[s] < smallest else smallest
    factor = empty(most, width)
    count = 0
    for i in range(rank):
        eigenvalue = iterate.eigenvalues[i]
        use = iterate.inside_gram[i, i].real
        has_died = use == 0 or (eigenvalue < 1e-6 * smallest and use < 0.99)
        if count < most and (i == 0 or not has_died):
            _copy_row(factor, count, math.sqrt(eigenvalue), iterate.basis, i)
            count += 1
    if must_grow:
        outside = outside_part(iterate, y)
        rows = new_rows(outside, weights, spectrum_of(smaller_gram(outside)), 1.0)
        for i in range(len(rows)):
            if count < most:
                _copy_row(factor, count, 1.0, rows, i)
                count += 1
    return factor[:count]
