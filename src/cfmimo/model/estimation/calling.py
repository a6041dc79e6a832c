"""Calling an estimator, ours or a user's, and checking what it returns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import returned
from cfmimo.model.arrays import ComplexArray
from cfmimo.model.estimation.bases import orthonormalise
from cfmimo.model.estimation.estimate import Context, CovarianceEstimate, Estimate

Estimator = Callable[[ComplexArray, Context], Any]


def subspaces_from(estimator: Estimator, snapshots: ComplexArray, context: Context) -> Estimate:
    """The function returns columns that span each UE's subspace, or a finished `Estimate`."""
    name, given = estimator.__name__, estimator(snapshots.copy(), context)
    if isinstance(given, Estimate):
        return given
    if isinstance(given, CovarianceEstimate):
        raise InputError(f"{name} returned covariances. Annotate it with `-> CovarianceEstimate`.")
    (ues, antennas, _), columns = snapshots.shape, returned.as_numbers(given)
    if columns is None or columns.shape[:-1] != (ues, antennas) or not columns.size:
        raise InputError(
            f"{name} returned {returned.described(given)}. It must return an array "
            f"(ue, antenna, rank), here ({ues}, {antennas}, rank ≥ 1)."
        )
    if not np.isfinite(columns).all():
        raise InputError(f"{name} returned NaN or infinity.")
    if not columns.any(axis=(1, 2)).all():
        raise InputError(f"{name} returned only zeros for a UE. Give each a direction.")
    return Estimate(orthonormalise(columns.astype(complex)))


def _part(name: str, part: str, given: Any, shape: tuple[int, ...]) -> ComplexArray:
    matrices = returned.as_numbers(given)
    if matrices is None or matrices.shape != shape:
        raise InputError(
            f"{name} returned {returned.described(given)} as `{part}`, which must have the shape "
            f"{shape}."
        )
    return returned.covariances(name, part, matrices)


def covariances_from(
    estimator: Estimator, snapshots: ComplexArray, context: Context
) -> CovarianceEstimate:
    """The function returns each UE's covariance, and the floor."""
    name, given = estimator.__name__, estimator(snapshots.copy(), context)
    if not isinstance(given, tuple) or len(given) != 2:
        raise InputError(
            f"{name} returned {returned.described(given)}. As declared, it must return "
            "CovarianceEstimate(covariance, floor)."
        )
    ues, antennas, _ = snapshots.shape
    return CovarianceEstimate(
        _part(name, "covariance", given[0], (ues, antennas, antennas)),
        _part(name, "floor", given[1], (antennas, antennas)),
    )
