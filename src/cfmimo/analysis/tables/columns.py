"""The described variables that tables hold their numbers in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.analysis.tables.statistics import ci95, mean
from cfmimo.model.arrays import FloatArray


def column(dims: Any, values: Any, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})


def cells(values: Sequence[Any]) -> np.ndarray:
    """Numbers if all are, else text. None is an empty cell."""
    if all(isinstance(value, int | float | np.number | None) for value in values):
        return np.array([np.nan if value is None else value for value in values])
    return np.array(["" if value is None else str(value) for value in values])


def with_bounds(table: xr.Dataset, dims: Sequence[str], bounds: Sequence[str]) -> xr.Dataset:
    """With a last column `bound_used`, unless it holds no rates, or a study has taken the name."""
    if "bound_used" in table or not any(bounds):
        return table
    values = np.reshape(bounds, [table.sizes[dim] for dim in dims])
    return table.assign(bound_used=column(dims, values, "the bound that the rates have"))


def estimate(
    name: str, dims: Sequence[str], samples: FloatArray, long_name: str, units: str = "1"
) -> dict[str, xr.Variable]:
    """The mean of `samples` (*dims, layout), and its interval."""
    interval = f"{long_name}: half-width of the 95 % interval"
    return {
        name: column(dims, mean(samples), long_name, units),
        f"{name}_ci95": column(dims, ci95(samples), interval, units),
    }
