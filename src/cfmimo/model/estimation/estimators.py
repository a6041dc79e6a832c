"""Estimators. The table gives `subspace.method` its choices.

A function's keyword-only parameters are its options. One that declares that it needs `pursuit`
gets the config's λ, solver, tolerance and ε there instead.
"""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import (
    Basis,
    ComplexArray,
    FloatArray,
    abs_squared,
    hermitian,
    quotient,
    semidefinite,
    to_beams,
    traces,
    unit_columns,
)
from cfmimo.model.choices import Choices, declare
from cfmimo.model.estimation.angular_power import fit_angular_power
from cfmimo.model.estimation.bases import beam_basis, largest_gap_rank, leading, principal_axes
from cfmimo.model.estimation.estimate import Context, CovarianceEstimate, Estimate
from cfmimo.model.estimation.joint import best_window, joint_estimate, oversampled_estimate
from cfmimo.model.estimation.likelihood import cell_senders
from cfmimo.model.estimation.rpca import robust_pca
from cfmimo.model.estimation.steering import direction_grid, mixture


def _dominant(vectors: Basis, singular: FloatArray, rank: int | None) -> Basis:
    ranks = largest_gap_rank(singular) if rank is None else np.full(len(singular), rank)
    return leading(vectors, ranks)


def plain_pca(snapshots: ComplexArray, context: Context) -> Estimate:
    """The dominant left singular vectors of Y."""
    return Estimate(_dominant(*principal_axes(snapshots), context.rank))


def normalised_pca(snapshots: ComplexArray, context: Context) -> Estimate:
    """PCA that gives every slot the same weight: that of Z, which is Y with unit-norm columns."""
    return plain_pca(unit_columns(snapshots), context)


def median_window(snapshots: ComplexArray, context: Context) -> Estimate:
    """The window of adjacent DFT beams with the most median power. A median resists collisions.

    Like the joint estimator it knows that a support is a window, but it looks at one UE at a time.
    """
    amplitude = np.median(abs(to_beams(snapshots, axis=1)), axis=2)
    if context.rank is None:
        widths = largest_gap_rank(np.sort(amplitude)[:, ::-1])
    else:
        widths = np.full(len(amplitude), context.rank)
    support = np.zeros(amplitude.shape, bool)
    for width in np.unique(widths):
        support[widths == width] = best_window(amplitude[widths == width] ** 2, np.array([width]))
    return Estimate(beam_basis(support))


@declare(returns="covariances")
def fitted_covariances(
    snapshots: ComplexArray, context: Context, *, calibrate: bool = False
) -> CovarianceEstimate:
    """Our estimator for real channels: each UE's covariance and a floor, fitted to the whole grid.

    `calibrate` also finds the antennas' phases.
    """
    grid = context.grid
    assert grid is not None
    fit = fit_angular_power(grid, context.subcarriers, context.rows, context.spacing, calibrate)
    return fit.covariances(grid.shape[1])


@declare(returns="covariances")
def least_squares(snapshots: ComplexArray, context: Context) -> CovarianceEstimate:
    """The least-squares baseline of Neumann, Joham and Utschick (arXiv 1705.02895).

    Covariances are taken to be diagonal in the DFT beams. A cell's mean power in a beam is then the
    sum of its senders' powers, which is a linear system for each beam. Negative powers become 0.
    """
    assert context.grid is not None
    _, subcarriers, antennas = context.grid.shape
    beams = direction_grid(antennas, context.rows, 1).vectors
    above_noise = abs_squared(context.grid.reshape(-1, antennas) @ beams.conj()) - 1
    senders = cell_senders(context.subcarriers, subcarriers).astype(float)
    fitted = mixture(np.maximum(np.linalg.lstsq(senders, above_noise)[0], 0), beams)
    return CovarianceEstimate(fitted[:-1], subcarriers * fitted[-1])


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
    white = traces(own)[:, None, None] / antennas * identity
    floor = subcarriers * semidefinite(background - identity)
    return CovarianceEstimate((1 - shrink) * own + shrink * white, floor)


ESTIMATORS = Choices(
    {
        "rpca": robust_pca,
        "pca": plain_pca,
        "normalised_pca": normalised_pca,
        "median_window": median_window,
        "joint": joint_estimate,
        "joint_oversampled": oversampled_estimate,
        "covariance": fitted_covariances,
        "least_squares": least_squares,
        "sample_covariance": sample_covariance,
    },
    declarable={"returns": ("subspaces", "covariances"), "needs": ("pursuit",)},
)
