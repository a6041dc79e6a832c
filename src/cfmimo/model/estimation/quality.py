"""How good a subspace estimate is: the paper's eqs. (16) and (17), and the captured power.

The truth is a covariance, given by its eigenvectors `modes` (..., antenna, mode) and the
`share` (..., mode) of the power in each. Estimates have orthonormal or zero columns.
"""

import numpy as np

from cfmimo.model.arrays import Basis, ComplexArray, FloatArray, abs_squared, hermitian
from cfmimo.model.estimation.bases import rank


def estimated_covariance(estimate: Basis, beta: FloatArray) -> ComplexArray:
    """Eq. (16): the power βM spread evenly over the estimated subspace."""
    level = beta * estimate.shape[-2] / np.maximum(rank(estimate), 1)
    return level[..., None, None] * (estimate @ hermitian(estimate))


def captured_power(modes: Basis, share: FloatArray, estimate: Basis) -> FloatArray:
    """Share of the channel's power that projection onto `estimate` keeps."""
    return (share * abs_squared(hermitian(modes) @ estimate).sum(axis=-1)).sum(axis=-1)


def power_efficiency(modes: Basis, share: FloatArray, estimate: Basis) -> FloatArray:
    """Eq. (17): tr(ΣΣ̂)/tr(ΣΣ). For DFT channels it is ‖FᴴF̂‖²_F / r̂, a precision."""
    overlap = captured_power(modes, share, estimate) / np.maximum(rank(estimate), 1)
    return overlap / (share**2).sum(axis=-1)
