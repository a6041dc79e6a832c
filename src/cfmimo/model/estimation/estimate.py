"""Every estimator is f(snapshots (U, M, S) at unit noise, Context) → an estimate.

It gives subspaces, unless it declares that it returns covariances.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, FloatArray, IntArray


@dataclass(frozen=True)
class Context:
    """What an RU knows besides its snapshots. It never holds the true subspaces."""

    subcarriers: IntArray  # (U, S): two UEs with the same entry in a slot collide there
    rank: int | None  # the rank that spread and array imply, or None if it is to be estimated
    grid: ComplexArray | None = None  # (S, N, M), every cell; for estimators of covariances only
    rows: int = 1  # of the nominal array. Antenna n is column·rows + row
    spacing: float = 0.5  # in wavelengths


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
