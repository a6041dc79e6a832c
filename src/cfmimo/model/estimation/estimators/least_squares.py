"""The least-squares baseline of Neumann, Joham and Utschick (arXiv 1705.02895).

Covariances are taken to be diagonal in the DFT beams. A cell's mean power in a beam is then the
sum of its senders' powers, which is a linear system for each beam.
"""

import numpy as np

from cfmimo.model.arrays import ComplexArray, power
from cfmimo.model.declaring import declare
from cfmimo.model.estimation.estimate import Context, CovarianceEstimate
from cfmimo.model.estimation.likelihood import cell_senders
from cfmimo.model.estimation.steering import direction_grid, mixture


@declare(returns="covariances")
def least_squares(snapshots: ComplexArray, context: Context) -> CovarianceEstimate:
    """The beam powers that fit all cells best in squared error, with negative ones set to 0."""
    assert context.grid is not None
    _, subcarriers, antennas = context.grid.shape
    beams = direction_grid(antennas, context.rows, 1).vectors
    above_noise = power(context.grid.reshape(-1, antennas) @ beams.conj()) - 1
    senders = cell_senders(context.subcarriers, subcarriers).astype(float)
    fitted = mixture(np.maximum(np.linalg.lstsq(senders, above_noise)[0], 0), beams)
    return CovarianceEstimate(fitted[:-1], subcarriers * fitted[-1])
