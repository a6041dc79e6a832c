"""The covariance estimator for a user's own arrays, which are checked first."""

from __future__ import annotations

import math
import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import ComplexArray, IntArray, abs_squared
from cfmimo.model.estimation.angular_power import AngularPower, effort, fit_angular_power
from cfmimo.model.estimation.estimate import CovarianceEstimate

# Beyond these mean powers of a cell's antenna, the grid cannot be at unit noise.
_QUIETEST, _LOUDEST = 0.1, 1e20
_MOST_BYTES = 4e9


def checked_grid(grid: ArrayLike) -> ComplexArray:
    samples = checks.shaped("grid holds", grid, slot=None, subcarrier=None, antenna=None)
    samples = checks.measured("grid holds", samples).astype(complex)
    with np.errstate(over="ignore"):
        level = abs_squared(samples).mean()
    if not _QUIETEST <= level <= _LOUDEST:
        raise InputError(
            f"grid has a mean power of {level:.3g}, so its noise cannot have the power 1. "
            "Divide it by the square root of the noise power of one sample."
        )
    return samples


def checked_hopping(subcarriers: ArrayLike, shape: tuple[int, ...], first: int = 0) -> IntArray:
    """The sequences (U, S) counted from 0, for a grid of this `shape`. They count from `first`."""
    slots, count = shape[:2]
    subject, allowed = "subcarriers holds", range(first, first + count)
    hopping = checks.measured(subject, checks.shaped(subject, subcarriers, ue=None, slot=slots))
    return checks.indices(subject, hopping, "subcarrier", allowed, ue=None, slot=slots) - first


def _check_array(antennas: int, rows: Any, spacing: Any, calibrate: Any) -> None:
    if isinstance(rows, bool) or not isinstance(rows, Integral) or rows < 1 or antennas % int(rows):
        raise InputError(f"rows = {rows!r}: it must be a divisor of the {antennas} antennas.")
    if isinstance(spacing, bool) or not (
        isinstance(spacing, Real) and 0 < float(spacing) < math.inf
    ):
        raise InputError(f"spacing = {spacing!r}: it must be a number of wavelengths above 0.")
    if not isinstance(calibrate, bool | np.bool_):
        raise InputError(f"calibrate = {calibrate!r}: it must be True or False.")


def _check_size(shape: tuple[int, ...], ues: int, rows: int, calibrate: bool) -> None:
    slots, subcarriers, antennas = shape
    planar = 1 < rows < antennas
    directions = antennas * effort(slots, planar)[0] ** (1 + planar)
    cells, groups = slots * subcarriers, min(slots * subcarriers, 2**ues) if calibrate else 0
    per_direction = 2 * ues * (2 * antennas + slots) + 3 * cells + (0 if planar else 3 * directions)
    if (size := 8 * (directions * per_direction + 6 * groups * antennas**2)) > _MOST_BYTES:
        raise InputError(
            f"{ues} UEs on a grid of {slots} slots, {subcarriers} subcarriers and {antennas} "
            f"antennas need about {size / 1e9:.0f} GB. Check the order of the axes, or fit a part."
        )


def checked_fit(
    grid: ComplexArray, hopping: IntArray, rows: int, spacing: float, calibrate: bool
) -> AngularPower:
    """For a grid and sequences that have passed their own checks."""
    _check_array(grid.shape[2], rows, spacing, calibrate)
    _check_size(grid.shape, len(hopping), rows, calibrate)
    return fit_angular_power(grid, hopping, int(rows), float(spacing), bool(calibrate))


def fit_covariances(
    grid: ArrayLike,
    subcarriers: ArrayLike,
    *,
    rows: int = 1,
    spacing: float = 0.5,
    calibrate: bool = False,
) -> CovarianceEstimate:
    """Fit the covariance of each UE, and a floor of all others, to one RU's SRS grid.

    Args:
        grid: (slot, subcarrier, antenna), scaled so that the noise of one sample has the power 1.
        subcarriers: (ue, slot), where each UE sends, counted from 0.
        rows: of the array. Antenna n is column·rows + row.
        spacing: between neighbouring antennas, in wavelengths.
        calibrate: also find each antenna's unknown phase.

    Returns:
        `covariance` (ue, antenna, antenna), and `floor` (antenna, antenna) for all unlisted UEs
        together. Neither includes the noise.

    Raises:
        InputError: for a wrong shape or value, which it names.
    """
    samples = checked_grid(grid)
    hopping = checked_hopping(subcarriers, samples.shape)
    if not samples.imag.any():
        warnings.warn(
            "grid is real, so each wave has a mirror image. Give the complex samples I + jQ.",
            stacklevel=2,
        )
    return checked_fit(samples, hopping, rows, spacing, calibrate).covariances(samples.shape[1])
