"""R-PCA on recorded snapshots, whose scale, noise level and hopping are unknown."""

from typing import NamedTuple

import numpy as np

from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, FloatArray
from cfmimo.model.estimation.bases import outlier_slots
from cfmimo.model.estimation.estimate import Context
from cfmimo.model.estimation.rpca import robust_pca


class Recorded(NamedTuple):
    basis: Basis  # (n, M, column), zero for a matrix of zeros
    outlier: BoolArray  # (n, S)
    gap: FloatArray  # (n,)
    zero: BoolArray  # (n,), where Ĥ = 0


def default_lam(antennas: int, slots: int) -> float:
    """Two thirds of the way, on a log scale, from 1/√S to √(min(M, S)/S).

    At the first every Ĥ is zero, and from the second on Ĥ takes in noise and outliers. For the
    paper's M = 16 and S = 101 this gives its λ = 0.25.
    """
    return float(f"{min(antennas, slots) ** (1 / 3) / slots**0.5:.3g}")


def estimate_stack(snapshots: ComplexArray, lam: float, rank: int | None) -> Recorded:
    """Of (n, M, S) matrices, each at any scale."""
    parts = np.ascontiguousarray(snapshots, complex).view(float)
    peak = abs(parts).max(axis=(1, 2), keepdims=True)
    y = (parts / np.where(peak > 0, peak, 1)).view(complex)
    estimate = robust_pca(y, Context(np.zeros((len(y), y.shape[2]), int), rank), lam=lam)
    assert estimate.gap is not None and estimate.zero is not None
    basis = estimate.basis * (peak > 0)
    return Recorded(basis, outlier_slots(y, basis), estimate.gap, estimate.zero)
