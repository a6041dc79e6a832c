"""CDFs as curves with 95 % bands: those of a study, and the paper's two panels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.presentation import Presentation

# In the order of the paper's table: ideal, SP, estimated, PM. The first three nearly coincide.
_SCHEME_STROKES: tuple[dict[str, Any], ...] = (
    {"linestyle": "-"},
    {"linestyle": ":", "linewidth": 1.8},
    {"linestyle": "", "marker": "o", "markevery": 0.05, "markersize": 5},
    {"linestyle": "--"},
)


def _curve(
    axes: Axes,
    line: xr.Dataset,
    presentation: Presentation,
    look: Mapping[str, Any],
    band_alpha: float = 0.18,
    step: Any = None,
) -> None:
    at, (cdf, low, high) = line[line["cdf"].dims[0]].values, presentation.values(line, "cdf")
    axes.plot(at, cdf, drawstyle="steps-post" if step else "default", **look)
    if presentation.intervals:
        band = {"color": look["color"], "alpha": band_alpha, "linewidth": 0}
        axes.fill_between(at, low, high, step=step, **band)


def _end_of_axis(table: xr.Dataset, x: str, share: float) -> float:
    """Just past where every CDF has reached `share`, which cuts off the long tail."""
    is_below = (table["cdf"] < share).values.reshape(-1, table.sizes[x]).any(axis=0)
    return 1.02 * table[x].values.take(is_below.sum(), mode="clip") or 1


def _as_in_paper(table: xr.Dataset, presentation: Presentation, x: str, lines: str) -> Figure:
    figure = Figure(figsize=(style.COLUMN_INCHES, 2.6 * style.text_scale()))
    axes, looks = figure.subplots(), presentation.looks(table, lines)
    if table["cdf"].isnull().all():
        style.say_empty(axes)
    elif x == "pe":
        for index, (name, bases) in enumerate(presentation.slices(table, lines)):
            look = looks[index].of_line() | {"markevery": (0.03 + 0.05 * index, 0.12)}
            zero = float(bases["zero_share"])
            note = "" if np.isnan(zero) else f" (Ĥ = 0: {100 * zero:.0f} %)"
            look |= {"label": f"{name}, projected{note}", "linestyle": "-"}
            _curve(axes, bases.sel(basis="projected"), presentation, look, step="post")
            look |= {"label": f"{name}, unprojected", "linestyle": "--"}
            _curve(axes, bases.sel(basis="unprojected"), presentation, look)
        axes.legend(loc="upper left")
    else:
        for index, (name, line) in enumerate(presentation.slices(table, lines)):
            look = {"label": name, "color": looks[index].color, **_SCHEME_STROKES[index]}
            _curve(axes, line, presentation, look)
        axes.legend(loc="lower right")
        axes.set_xlim(0, _end_of_axis(table, x, 0.999))
    axes.set(xlabel=presentation.quantity(table, x), ylabel="Empirical CDF", ylim=(-0.02, 1.02))
    return presentation.finish(figure)


def draw(
    table: xr.Dataset,
    presentation: Presentation,
    *,
    x: str,
    lines: str,
    panels: str | None = None,
    as_in_paper: bool = False,
) -> Figure:
    if as_in_paper:
        return _as_in_paper(table, presentation, x, lines)
    table = presentation.shown(table, lines, panels)
    columns = presentation.slices(table, panels)
    own = style.COLUMN_INCHES if len(columns) == 1 else max(style.PAGE_INCHES, 1.8 * len(columns))
    width = presentation.width(own)
    figure = Figure(figsize=(width, 2.8 * style.text_scale()))
    (row,) = figure.subplots(1, len(columns), sharex=True, sharey=True, squeeze=False)
    looks, panel_inches = presentation.looks(table, lines), (width - 0.6) / len(columns)
    for axes, (heading, panel) in zip(row, columns, strict=True):
        for index, (_, line) in enumerate(presentation.slices(panel, lines)):
            look = looks[index].of_line() | {"markevery": (0.02 * index, 0.15)}
            _curve(axes, line, presentation, look, band_alpha=0.15)
        axes.set_title(style.wrapped(heading, panel_inches))
        axes.set_xlabel(style.wrapped(presentation.quantity(table, x), panel_inches))
    start = table[x].values[1] if presentation.scales.get(x) == "log" else 0
    row[0].set_xlim(start, _end_of_axis(table, x, 0.995))
    row[0].set_ylim(1e-3 if presentation.scales.get("cdf") == "log" else -0.02, 1.02)
    presentation.adjust(row[0], "x", x)
    presentation.adjust(row[0], "y", "cdf")
    row[0].set_ylabel(presentation.quantity(table, "cdf"))
    style.legend_below(
        figure, row[0].lines, [name for name, _ in presentation.slices(table, lines)]
    )
    return presentation.finish(figure)
