"""Our estimator for real channels: covariances fitted to the RU's whole SRS grid."""

from cfmimo.model.arrays import ComplexArray
from cfmimo.model.declaring import declare
from cfmimo.model.estimation.angular_power import fit_angular_power
from cfmimo.model.estimation.estimate import Context, CovarianceEstimate


@declare(returns="covariances")
def fitted_covariances(
    snapshots: ComplexArray, context: Context, *, calibrate: bool = False
) -> CovarianceEstimate:
    """Each UE's covariance and a floor, by likelihood. `calibrate` finds the antennas' phases."""
    grid = context.grid
    assert grid is not None
    fit = fit_angular_power(grid, context.subcarriers, context.rows, context.spacing, calibrate)
    return fit.covariances(grid.shape[1])
