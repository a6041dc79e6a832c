"""Our joint estimator for channels off the DFT grid.

It refines the joint fit on steering vectors between the DFT beams. These are not orthogonal,
so each grid cell has a full covariance, Σ_g (floor[g] + Σ_u powers[u, g]) a_g a_gᴴ, to invert.
"""

from dataclasses import replace

import numpy as np

from cfmimo.model.arrays import ComplexArray, power
from cfmimo.model.estimation.bases import dominant_subspace
from cfmimo.model.estimation.estimate import Context, Estimate
from cfmimo.model.estimation.joint import joint_support
from cfmimo.model.sounding.grid import grid_cells

_OVERSAMPLING = 4
_UPDATES = 8


def oversampled_estimate(snapshots: ComplexArray, context: Context) -> Estimate:
    """The dominant eigenvectors of each UE's fitted covariance."""
    ues, antennas, slots = snapshots.shape
    support, coarse = joint_support(snapshots, replace(context, rank=None))
    cell, cells = grid_cells(context.subcarriers)
    received = np.empty((cells, antennas), complex)
    received[cell] = snapshots.swapaxes(1, 2)
    visits = np.zeros((ues, cells))
    visits[np.arange(ues)[:, None], cell] = 1

    beams = np.arange(antennas * _OVERSAMPLING) / _OVERSAMPLING
    steering = np.exp(-2j * np.pi * np.outer(beams, np.arange(antennas)) / antennas)
    steering /= np.sqrt(antennas)
    outer = (steering[:, :, None] * steering[:, None].conj()).reshape(len(beams), -1).view(float)
    nearest = np.round(beams).astype(int) % antennas
    powers = (coarse[:-1] * support)[:, nearest] / _OVERSAMPLING
    floor = coarse[-1, nearest] / _OVERSAMPLING

    for _ in range(_UPDATES):
        covariance = ((visits.T @ powers + floor) @ outer).view(complex)
        inverse = np.linalg.inv(covariance.reshape(cells, antennas, antennas))
        observed = power((inverse @ received[..., None])[..., 0] @ steering.conj().T)
        expected = inverse.reshape(cells, -1).view(float) @ outer.T
        powers *= (visits @ observed) / (visits @ expected)
        floor *= observed.sum(axis=0) / expected.sum(axis=0)

    fitted = (powers @ outer).view(complex).reshape(ues, antennas, antennas)
    # A mode counts if S slots can tell it from the floor.
    level = _OVERSAMPLING * np.median(floor) / np.sqrt(slots)
    return Estimate(dominant_subspace(fitted, level, context.rank))
