"""Our joint estimator: the beam powers of all UEs of an RU, fitted together by maximum likelihood.

In DFT beam m, grid cell c is CN(0, v) with v = floor[m] + Σ powers[u, m] over the UEs u that
hop through c. Each UE's support is then the window of adjacent beams with the highest likelihood.
"""

from dataclasses import replace

import numpy as np

from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, abs_squared, to_beams
from cfmimo.model.estimation.bases import beam_basis, dominant_subspace
from cfmimo.model.estimation.estimate import Context, Estimate
from cfmimo.model.sounding.grid import grid_cells

_UPDATES = 12
# The likelihood, in nats, that a beam must add to enter a support of unknown width.
_PRICE = 3.0
_OVERSAMPLING = 4
_OVERSAMPLED_UPDATES = 8


def plain_fit_powers(
    received: FloatArray, cell: IntArray, powers: FloatArray, updates: int
) -> FloatArray:
    """Multiplicative updates of `powers` (U + 1, M), whose last row is the floor, in place.

    `received` (cell, M) is the power, and `cell` (U, S) each UE's path. Returns v (cell, M).
    """
    sends = np.zeros((len(powers), len(received)))
    sends[np.arange(len(cell))[:, None], cell] = 1
    sends[-1] = 1
    for _ in range(updates):
        variance = sends.T @ powers
        ratio = (sends @ (received / variance**2)) / (sends @ (1 / variance))
        powers[:] = np.maximum(powers * ratio, 1e-30)
    return sends.T @ powers


def evidence(received: FloatArray, others: FloatArray, level: FloatArray) -> FloatArray:
    """Log-likelihood ratio (U, M) for a UE having the power `level` in a beam, against none.

    `received` and `others` (U, S, M) are the power along its path and the variance without it.
    """
    share = level / (others + level)
    return (received / others * share - np.log1p(level / others)).sum(axis=1)


def best_window(score: FloatArray, widths: IntArray) -> BoolArray:
    """The circular window (U, M), of one of the `widths`, with the largest summed score."""
    ues, beams = score.shape
    running = np.cumsum(np.hstack([np.zeros((ues, 1)), score, score]), axis=1)
    sums = running[:, widths[:, None] + np.arange(beams)] - running[:, None, :beams]
    width, start = np.divmod(sums.reshape(ues, -1).argmax(axis=1), beams)
    return (np.arange(beams) - start[:, None]) % beams < widths[width, None]


def joint_support(snapshots: ComplexArray, context: Context) -> tuple[BoolArray, FloatArray]:
    """Each UE's DFT support (U, M), and the fitted powers (U + 1, M) with the floor last."""
    from cfmimo.model.fast.estimation import fit_powers
    from cfmimo.model.fast.jit import compiling

    cell, cells = grid_cells(context.subcarriers)
    along = abs_squared(to_beams(snapshots.swapaxes(1, 2), axis=2))
    _, slots, beams = along.shape
    received = np.empty((cells, beams))
    received[cell] = along
    # The median of an exponential variable is ln 2 of its mean.
    start = np.sort(along, axis=1)[:, slots // 2] / np.log(2) + 1e-30
    floor = np.full(beams, np.median(start))
    powers = np.vstack([np.maximum(start - floor, 0.1 * floor), floor])
    fit = fit_powers if compiling() else plain_fit_powers
    variance = fit(received, cell, powers, _UPDATES)
    # The fit gives a little of the floor to beams that are empty, as most are. Left like that, it
    # would make them look occupied at an RU with few UEs.
    ue_power, floor = powers[:-1, None], powers[-1] + 2 * np.median(powers[:-1])
    score = evidence(along, np.maximum(variance[cell] - ue_power, floor), ue_power) - _PRICE
    widths = np.arange(1, beams + 1) if context.rank is None else np.array([context.rank])
    return best_window(score, widths), powers


def joint_estimate(snapshots: ComplexArray, context: Context) -> Estimate:
    """Each UE's DFT support from one RU's snapshots and its UEs' hopping sequences."""
    return Estimate(beam_basis(joint_support(snapshots, context)[0]))


def oversampled_estimate(snapshots: ComplexArray, context: Context) -> Estimate:
    """The joint estimator for channels off the DFT grid: each UE's dominant eigenvectors.

    It refines the joint fit on steering vectors between the DFT beams. These are not orthogonal,
    so each grid cell has a full covariance, Σ_g (floor[g] + Σ_u powers[u, g]) a_g a_gᴴ, to invert.
    """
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

    for _ in range(_OVERSAMPLED_UPDATES):
        covariance = ((visits.T @ powers + floor) @ outer).view(complex)
        inverse = np.linalg.inv(covariance.reshape(cells, antennas, antennas))
        observed = abs_squared((inverse @ received[..., None])[..., 0] @ steering.conj().T)
        expected = inverse.reshape(cells, -1).view(float) @ outer.T
        powers *= (visits @ observed) / (visits @ expected)
        floor *= observed.sum(axis=0) / expected.sum(axis=0)

    fitted = (powers @ outer).view(complex).reshape(ues, antennas, antennas)
    # A mode counts if S slots can tell it from the floor.
    level = _OVERSAMPLING * np.median(floor) / np.sqrt(slots)
    return Estimate(dominant_subspace(fitted, level, context.rank))
