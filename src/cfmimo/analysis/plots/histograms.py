"""The distribution of a dataset's quantities, for datasets with no picture of their own."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cfmimo.analysis.plots.palette import COLOURS
from cfmimo.errors import InputError

_MOST_PANELS = 4


def draw(dataset: xr.Dataset) -> Figure:
    arrays = [array for array in dataset.values() if array.dtype.kind in "fc"][:_MOST_PANELS]
    if not arrays:
        raise InputError("--plot: this dataset holds no quantity to draw.")
    figure = Figure(figsize=(2.8 * len(arrays) + 0.5, 2.6))
    for axes, array in zip(figure.subplots(1, len(arrays), squeeze=False)[0], arrays, strict=True):
        is_complex, units = array.dtype.kind == "c", array.attrs.get("units", "1")
        values = abs(array.values) if is_complex else array.values
        values = values[np.isfinite(values)].astype(float).round(6)
        axes.hist(values, bins=40, color=COLOURS[1])
        name = f"|{array.name}|" if is_complex else str(array.name)
        axes.set(xlabel=name if units == "1" else f"{name} ({units})", ylabel="Count")
    return figure
