"""The baseline that practice would try first: a robust sample covariance of each UE's slots."""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import ComplexArray, hermitian, quotient, semidefinite
from cfmimo.model.declaring import declare
from cfmimo.model.estimation.estimate import Context, CovarianceEstimate


@declare(returns="covariances")
def sample_covariance(
    snapshots: ComplexArray, context: Context, *, clip: float = 1.0, shrink: float = 0.2
) -> CovarianceEstimate:
    """Each UE's sample covariance, less that of the cells in which none of the RU's UEs sends.

    Against collisions, a slot's norm is clipped at `clip` times the UE's median. The share
    `shrink` of each covariance's power is then spread evenly over all directions. The defaults
    were chosen on layouts of seed 7. With `shrink` = 1, `fitted_scaled` knows the gains alone.
    """
    if not (clip > 0 and 0 <= shrink <= 1):
        raise InputError("subspace.options: clip must be above 0, and shrink from 0 to 1.")
    assert context.grid is not None
    slots, subcarriers, antennas = context.grid.shape
    identity = np.eye(antennas)
    is_empty = np.ones((slots, subcarriers), bool)
    is_empty[np.arange(slots), context.subcarriers] = False
    empty = context.grid[is_empty].T
    background = empty @ hermitian(empty) / is_empty.sum() if is_empty.any() else identity + 0j

    norms = np.linalg.norm(snapshots, axis=1, keepdims=True)
    limit = clip * np.median(norms, axis=2, keepdims=True)
    clipped = snapshots * np.minimum(1, quotient(limit, norms))
    own = semidefinite(clipped @ hermitian(clipped) / slots - background)
    white = np.trace(own, axis1=1, axis2=2).real[:, None, None] / antennas * identity
    floor = subcarriers * semidefinite(background - identity)
    return CovarianceEstimate((1 - shrink) * own + shrink * white, floor)
