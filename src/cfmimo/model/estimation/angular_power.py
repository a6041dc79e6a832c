"""Each UE's power over direction, fitted to one RU's whole SRS grid.

A cell holds y ~ CN(0, I + Σ_g (floor[g] + Σ_u powers[u, g]) a_g a_gᴴ), where u runs over the UEs
that hop through it. The floor stands for all UEs whose sequences are not given.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray
from cfmimo.model.estimation.calibration import first_phases, phase_corrections
from cfmimo.model.estimation.estimate import CovarianceEstimate
from cfmimo.model.estimation.likelihood import Groups, group_cells, plain_cell_sums
from cfmimo.model.estimation.smoothing import neighbourhood_mean, smoothed, towards_common_zenith
from cfmimo.model.estimation.steering import direction_grid, grid_shape, mixture, to_real_form

# One set of constants serves all channels. They were chosen on layouts of seed 7.
_PER_BEAM, _PER_BEAM_OF_PLANE = 4, 6  # directions; a plane has fewer modes to spare for a ray
_STEPS = 5  # more would fit the noise of weak UEs
_SLOTS = 19  # up to which those hold
_START_EXPONENT = 1.5  # a beam's width blurs the first powers, and this sharpens them
_MOMENTUM = 0.5
_LONGEST_STEP = 5.0  # in the logarithm of a power
_START_LEVEL = 0.6  # no power starts below this share of the floor and the noise
_OWN_EXPONENT, _POOLED_EXPONENT = 0.5, 1.4  # of the two ratios, in a weak direction
_STRONG = 5.0  # a direction this far above floor and noise counts as half strong
_POOLED_BEAMS = 2.0  # standard deviation of the window that pools neighbouring directions
_MOST_POOLED = 3.0  # keeps one strong path from lifting its neighbours
_ZENITH_EXPONENT, _KERNEL_VARIANCE = 1.5, 0.05  # of the two priors, which fade beyond _SLOTS
_CALIBRATION_STEPS = 3  # of the rough fit against which the phases are refined


class AngularPower(NamedTuple):
    frequency: FloatArray  # (direction, 2), in turns from column to column and from row to row
    vectors: ComplexArray  # (M, direction), steering vectors times the antennas' phase factors
    powers: FloatArray  # (U + 1, direction), with the floor of one cell last
    phases: ComplexArray  # (M,), the phase factors: all 1 without calibration

    def covariances(self, subcarriers: int) -> CovarianceEstimate:
        """Each slot spreads the UEs of the floor over the grid's N `subcarriers`."""
        fitted = mixture(self.powers, self.vectors)
        return CovarianceEstimate(fitted[:-1], subcarriers * fitted[-1])


def effort(slots: int, planar: bool) -> tuple[int, int]:
    """Directions a beam, and steps. Both grow with S, so that the bias falls with the noise."""
    relative_length = min(max(slots / _SLOTS, 1), 100)
    per_beam = _PER_BEAM_OF_PLANE if planar else _PER_BEAM
    return round(per_beam * min(relative_length**0.25, 2)), round(_STEPS * relative_length**0.5)


def _start(vectors: FloatArray, samples: FloatArray, visited: IntArray) -> FloatArray:
    """Median powers along each UE's cells `visited` (U, S), which few collisions do not move."""
    antennas, directions = vectors.shape
    received = np.square(samples[:, 0] @ vectors)
    received += np.square(samples[:, 1] @ vectors)
    # The median of an exponential variable is ln 2 of its mean.
    along = np.sort(received[visited], axis=1)[:, visited.shape[1] // 2] / np.log(2)
    ordered = np.sort(received.T.astype(np.float32, order="C"))  # twice as fast, and only a start
    floor = np.maximum(ordered[:, len(samples) // 2].astype(float) / np.log(2), 1.1)
    blurred = np.maximum(along - floor, _START_LEVEL * floor)
    sharp = blurred**_START_EXPONENT
    sharp *= (blurred.sum(axis=1) / sharp.sum(axis=1))[:, None]
    powers = np.vstack([sharp, floor - 1])
    return np.ascontiguousarray(powers * antennas / directions)


def _weak_share(powers: FloatArray, antennas: int) -> FloatArray:
    """From 1 for a direction that the floor and the noise bury, to 0 for one far above them."""
    level = _STRONG * (powers[-1] + antennas / powers.shape[1])
    return level / (powers + level)


def _fit(
    cells: ComplexArray,
    visited: IntArray,
    groups: Groups,
    vectors: ComplexArray,
    pool: Callable[[FloatArray], FloatArray],
    steps: int,
) -> FloatArray:
    """Multiplicative steps with momentum, by the ratio of the likelihood's two sums.

    A weak direction has little evidence of its own. So its step also follows the mean
    ratio of its neighbours: power comes in clusters, and empty sectors then empty as a whole.
    """
    from cfmimo.model.fast.jit import compiling
    from cfmimo.model.fast.likelihood import cell_sums

    rotated, real_vectors = to_real_form(cells), vectors.real + vectors.imag
    samples = np.stack([rotated.real, rotated.imag], axis=1)
    powers = _start(real_vectors, samples, visited)
    change = np.zeros_like(powers)
    sums = cell_sums if compiling() else plain_cell_sums
    for step in range(steps):
        observed, expected = sums(powers, real_vectors, samples, groups)
        ratio = np.maximum(observed / expected, 1e-6)
        pooled = pool(np.minimum(ratio, _MOST_POOLED))
        change *= _MOMENTUM if step > 1 else 0  # the first step only mends the start
        weak = _weak_share(powers, len(vectors))
        change += (_OWN_EXPONENT + 1 - weak) * np.log(ratio)
        change += _POOLED_EXPONENT * weak * np.log(pooled)
        powers *= np.exp(np.minimum(np.maximum(change, -_LONGEST_STEP), _LONGEST_STEP))
    return powers


def fit_angular_power(
    grid: ComplexArray, hopping: IntArray, rows: int, spacing: float, calibrate: bool
) -> AngularPower:
    """From the grid (S, N, M) at unit noise and the UEs' subcarriers (U, S)."""
    slots, subcarriers, antennas = grid.shape
    if calibrate:
        spacing = np.inf  # an unknown phase ramp can move a wave to any spatial frequency
    planar = 1 < rows < antennas
    per_beam, steps = effort(slots, planar)
    shape = grid_shape(antennas, rows, per_beam)
    frequency, vectors = direction_grid(antennas, rows, per_beam, spacing)
    pool = neighbourhood_mean(frequency, shape, _POOLED_BEAMS * per_beam, len(hopping) + 1)
    groups = group_cells(hopping, subcarriers)
    cells = grid.reshape(-1, antennas)[groups.cells].astype(complex)
    visited = np.argsort(groups.cells)[np.arange(slots) * subcarriers + hopping]

    phases = np.ones(antennas, complex)
    if calibrate:
        phases = first_phases(cells, rows)
        aligned = cells * phases.conj()
        powers = _fit(aligned, visited, groups, vectors, pool, _CALIBRATION_STEPS)
        phases *= phase_corrections(aligned, mixture(powers, vectors), groups)
    powers = _fit(cells * phases.conj(), visited, groups, vectors, pool, steps)

    share, smoothing_strength = _weak_share(powers, antennas), min(_SLOTS / slots, 1)
    weak: FloatArray = powers * share
    if planar:
        weak = towards_common_zenith(powers, weak, frequency, smoothing_strength * _ZENITH_EXPONENT)
    weak = smoothed(powers, weak, frequency, shape, smoothing_strength * _KERNEL_VARIANCE)
    return AngularPower(frequency, phases[:, None] * vectors, powers * (1 - share) + weak, phases)
