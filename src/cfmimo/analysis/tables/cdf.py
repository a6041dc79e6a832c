"""Empirical CDFs of the PE and of per-user values: the mean of the layouts' own CDFs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.analysis.metrics import DISTRIBUTIONS, METRICS
from cfmimo.analysis.tables.columns import cells, column, estimate, with_bounds
from cfmimo.analysis.tables.points import ScenarioResults, sweep_axes
from cfmimo.analysis.tables.statistics import mean
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray

_STEPS = {"pe": 0.005, "rate": 0.1, "se": 0.05, "throughput": 0.05}
_DECIMALS = 5
# A step is halved while a CDF rises by more than this in it, down to that share of its place.
_LARGEST_RISE, _FINEST_STEP = 0.025, 0.001
_BASES = {"projected": "pe", "unprojected": "pe_unprojected"}


def share_up_to(values: FloatArray, grid: FloatArray) -> FloatArray:
    """The CDF on a grid. Rounding puts a PE of 1, or of 1/2, on its grid point."""
    if not len(values):
        return np.full(len(grid), np.nan)
    ordered = np.sort(values.astype(float), axis=None).round(_DECIMALS)
    return np.searchsorted(ordered, grid, "right") / values.size


def _grid(top: float, step: float) -> FloatArray:
    return (np.arange(np.ceil(round(top / step, 3)) + 1) * step).round(_DECIMALS)


def _refined(grid: FloatArray, lines: Sequence[FloatArray]) -> FloatArray:
    """The grid, with further points wherever the CDF of one of the lines is steep."""
    rises = np.max([np.diff(share_up_to(values, grid)) for values in lines], axis=0)
    is_coarse = (rises > _LARGEST_RISE) & (np.diff(grid) > _FINEST_STEP * grid[1:])
    middles = (grid[:-1] + grid[1:]) / 2
    finer = np.union1d(grid, middles[is_coarse].round(_DECIMALS))
    return _refined(finer, lines) if len(finer) > len(grid) else grid


def _pe(points: Sequence[ScenarioResults], axis: str) -> xr.Dataset:
    def largest(pairs: Arrays) -> float:  # off the DFT grid, eq. (17) can exceed 1
        return max(np.max(pairs[name], initial=1) for name in _BASES.values())

    def cdfs(pairs: Arrays) -> list[FloatArray]:
        return [share_up_to(pairs[name], grid) for name in _BASES.values()]

    grid = _grid(max(point.each(largest, "efficiency").max() for point in points), _STEPS["pe"])
    samples = np.array([point.each(cdfs, "efficiency") for point in points])
    table = xr.Dataset(
        estimate("cdf", (axis, "basis", "pe"), samples, "Empirical CDF"),
        {
            "basis": column("basis", list(_BASES), "after or before DFT projection"),
            "pe": column("pe", grid, "Power efficiency, PE"),
        },
    )
    zero = [mean(point.metric("zero_share")) for point in points]
    return table.assign(zero_share=column(axis, zero, METRICS["zero_share"].long_name))


def _per_user(
    points: Sequence[ScenarioResults], axes: Mapping[str, Sequence[Any]], of: str
) -> xr.Dataset:
    quantity = DISTRIBUTIONS[of]
    values = [point.measured(quantity) for point in points]  # each (ue, layout)
    top, unit = max(each.max() for each in values), 1
    if of == "throughput" and top > 0:  # it may have any size, so its grid counts in a power of ten
        unit = 10 ** np.floor(np.log10(top))
    values = [each / unit for each in values]
    grid = _refined(_grid(max(1, top / unit), _STEPS[of]), values)
    cdfs = [np.transpose([share_up_to(layout, grid) for layout in each.T]) for each in values]
    samples = np.full((len(points), len(grid), max(cdf.shape[1] for cdf in cdfs)), np.nan)
    for row, cdf in zip(samples, cdfs, strict=True):  # a sweep may vary the number of layouts
        row[:, : cdf.shape[1]] = cdf
    samples = samples.reshape(*map(len, axes.values()), *samples.shape[1:])
    links = {"DL " if point.is_downlink else "UL " for point in points}
    long_name = f"Per-user {links.pop() if len(links) == 1 else ''}{quantity.long_name}"
    return xr.Dataset(
        estimate("cdf", (*axes, of), samples, "Empirical CDF"),
        {of: column(of, grid * unit, long_name, quantity.units)},
    )


def tabulate(points: Sequence[ScenarioResults], *, of: str) -> xr.Dataset:
    axes = sweep_axes(points)
    table = _pe(points, *axes) if of == "pe" else _per_user(points, axes, of)
    labels = {axis: column(axis, cells(values), axis) for axis, values in axes.items()}
    table = table.assign_coords(labels).assign_attrs(title="Empirical CDFs.")
    return with_bounds(table, list(axes), [point.bound_used for point in points])
