"""Every setting that the searches tried, with its sum SE on the tuning layouts."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from cfmimo.analysis.tables.columns import cells, column, with_bounds
from cfmimo.analysis.tables.points import ScenarioResults
from cfmimo.analysis.tables.statistics import ci95, mean
from cfmimo.io.netcdf import open_dataset

_COLUMNS = {
    "pilots": ("τ_p, where it was searched", "1"),
    "lam": ("λ, where it was searched", "1"),
    "sum_se": ("Sum SE on the tuning layouts", "bit/s/Hz"),
    "sum_se_ci95": ("Sum SE: half-width of the 95 % interval", "bit/s/Hz"),
    "best": ("1 for the setting that was chosen", "1"),
}


def tabulate(points: Sequence[ScenarioResults]) -> xr.Dataset:
    rows, bounds = [], []
    for point in points:
        assert point.search
        scores, best = open_dataset(point.store / point.search)["sum_se"], point.best()
        grids = {str(dim): scores[dim].values for dim in scores.dims[:-1]}
        for index in np.ndindex(scores.shape[:-1]):
            tried = {name: grids[name][i] for name, i in zip(grids, index, strict=True)}
            samples = scores.values[index]
            chosen = all(best[f"best_{name}"] == value for name, value in tried.items())
            found = {"sum_se": mean(samples), "sum_se_ci95": ci95(samples), "best": int(chosen)}
            rows.append(point.labels | tried | found)
            bounds.append(point.bound_used)
    described = {axis: (axis, "1") for axis in points[0].labels} | _COLUMNS
    columns = {
        n: column("row", cells([row.get(n) for row in rows]), *d) for n, d in described.items()
    }
    table = xr.Dataset(columns, attrs={"title": "The searches for τ_p and λ."})
    return with_bounds(table, ["row"], bounds)
