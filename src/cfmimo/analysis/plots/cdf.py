"""The paper's two panels of CDFs, as curves with 95 % bands."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.presentation import Presentation

# In the order of the table: ideal, SP, estimated, PM. The first three nearly coincide.
_SCHEME_STROKES: tuple[dict[str, Any], ...] = (
    {"linestyle": "-"},
    {"linestyle": ":", "linewidth": 1.8},
    {"linestyle": "", "marker": "o", "markevery": 0.05, "markersize": 5},
    {"linestyle": "--"},
)


def _curve(axes: Axes, line: xr.Dataset, x: str, label: str, steps: bool, **look: Any) -> None:
    at, cdf, interval = line[x].values, line["cdf"].values, line["cdf_ci95"].values
    axes.plot(at, cdf, label=label, drawstyle="steps-post" if steps else "default", **look)
    band = {"color": look["color"], "alpha": 0.18, "linewidth": 0}
    axes.fill_between(at, cdf - interval, cdf + interval, step="post" if steps else None, **band)


def _draw_pe(axes: Axes, table: xr.Dataset, axis: str, presentation: Presentation) -> None:
    looks = presentation.looks(table, axis)
    for index, (name, lines) in enumerate(presentation.slices(table, axis)):
        zero = float(lines["zero_share"])
        look = looks[index].of_line() | {"markevery": (0.03 + 0.05 * index, 0.12)}
        for basis, dashes in (("projected", "-"), ("unprojected", "--")):
            note = f" (Ĥ = 0: {100 * zero:.0f} %)" if dashes == "-" and not np.isnan(zero) else ""
            label, line = f"{name}, {basis}{note}", lines.sel(basis=basis)
            _curve(axes, line, "pe", label, dashes == "-", **look | {"linestyle": dashes})
    axes.legend(loc="upper left")


def _draw_rates(axes: Axes, table: xr.Dataset, axis: str, presentation: Presentation) -> None:
    lines, looks = presentation.slices(table, axis), presentation.looks(table, axis)
    for (name, line), look, stroke in zip(lines, looks, _SCHEME_STROKES, strict=True):
        _curve(axes, line, "rate", name, False, color=look.color, **stroke)
    axes.legend(loc="lower right")
    visible = table["rate"].values[table["cdf"].min(axis).values < 0.999]  # cut the long tail
    axes.set_xlim(0, max(visible.max(initial=0), 1))


def draw(table: xr.Dataset, presentation: Presentation) -> Figure:
    figure = Figure(figsize=(style.COLUMN_INCHES, 2.6 * style.text_scale()))
    axes = figure.subplots()
    axis, *_, x = map(str, table["cdf"].dims)
    if table["cdf"].isnull().all():
        style.say_empty(axes)
    elif x == "pe":
        _draw_pe(axes, table, axis, presentation)
    else:
        _draw_rates(axes, table, axis, presentation)
    axes.set(xlabel=presentation.quantity(table, x), ylabel="Empirical CDF", ylim=(-0.02, 1.02))
    return presentation.finish(figure)
