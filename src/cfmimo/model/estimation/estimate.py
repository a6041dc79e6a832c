"""Every estimator is f(snapshots (U, M, S) at unit noise, Context) → an estimate.

It gives subspaces, unless it declares that it returns covariances.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, FloatArray, IntArray
from cfmimo.model.estimation.bases import orthonormalise


@dataclass(frozen=True)
class Context:
    """What an RU knows besides its snapshots. It never holds the true subspaces."""

    subcarriers: IntArray  # (U, S): two UEs with the same entry in a slot collide there
    rank: int | None  # the rank that spread and array imply, or None if it is to be estimated
    grid: ComplexArray | None = None  # (S, N, M), every cell; for estimators of covariances only
    rows: int = 1  # of the nominal array. Antenna n is column·rows + row
    spacing: float = 0.5  # in wavelengths
    rng: np.random.Generator = field(default_factory=np.random.default_rng)  # one for all RUs


class Estimate(NamedTuple):
    """Estimates for U UEs. Only R-PCA fills in the rest."""

    basis: Basis  # (U, M, column)
    lam: FloatArray | None = None
    gap: FloatArray | None = None
    zero: BoolArray | None = None  # where Ĥ = 0


class CovarianceEstimate(NamedTuple):
    """Covariances at one RU, at unit noise and without the noise itself."""

    covariance: ComplexArray  # (U, M, M)
    floor: ComplexArray  # (M, M), all other UEs together


Estimator = Callable[[ComplexArray, Context], Any]


def subspaces_from(estimator: Estimator, snapshots: ComplexArray, context: Context) -> Estimate:
    """The function returns columns that span each UE's subspace, or a finished `Estimate`."""
    name, given = estimator.__name__, estimator(snapshots.copy(), context)
    if isinstance(given, Estimate):
        return given
    if isinstance(given, CovarianceEstimate):
        raise InputError(f"{name} returned covariances. Annotate it with `-> CovarianceEstimate`.")
    ues, antennas, _ = snapshots.shape
    columns = checks.shaped(f"{name} returned", given, ue=ues, antenna=antennas, rank=None)
    checks.finite(f"{name} returned", columns)
    if not columns.any(axis=(1, 2)).all():
        raise InputError(f"{name} returned only zeros for a UE. Give each a direction.")
    return Estimate(orthonormalise(columns.astype(complex)))


def _part(name: str, part: str, given: Any, **axes: int) -> ComplexArray:
    subject = f"{name} returned, as `{part}`,"
    return checks.covariances(subject, checks.shaped(subject, given, **axes))


def covariances_from(
    estimator: Estimator, snapshots: ComplexArray, context: Context
) -> CovarianceEstimate:
    """The function returns each UE's covariance, and the floor."""
    name, given = estimator.__name__, estimator(snapshots.copy(), context)
    if not isinstance(given, tuple) or len(given) != 2:
        raise InputError(
            f"{name} returned {checks.described(given)}. As declared, it must return "
            "CovarianceEstimate(covariance, floor)."
        )
    ues, antennas, _ = snapshots.shape
    return CovarianceEstimate(
        _part(name, "covariance", given[0], ue=ues, antenna=antennas, antenna2=antennas),
        _part(name, "floor", given[1], antenna=antennas, antenna2=antennas),
    )
