"""A sweep's table with 95 % intervals: lines over numbers, and bars for named categories."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from cfmimo.analysis.plots import bars, style
from cfmimo.analysis.plots.presentation import Look, Presentation

_MOST_TICKS = 10


def _as_in_paper(looks: Sequence[Look], references: int) -> list[dict[str, Any]]:
    """The first `references` are plain lines, and the others nested markers without a line."""
    drawn = [look.of_line() | {"marker": ""} for look in looks[:references]]
    for index, look in enumerate(looks[references:]):
        nested = {"marker": looks[index].marker, "markersize": max(7 - 1.5 * index, 4)}
        drawn.append(look.of_line() | {"linestyle": ""} | nested)
    return drawn


def _set_x_axis(axes: Axes, values: np.ndarray, x: str, presentation: Presentation) -> None:
    is_wide = len(values) > 2 and values.min() > 0 and values.max() >= 8 * values.min()
    is_level = x.endswith(("_db", "_dbm"))  # already a logarithm
    scale = presentation.scales.get(x, "log" if is_wide and not is_level else "linear")
    axes.set_xscale(scale)
    presentation.adjust(axes, "x", x)
    if scale == "log" or (len(values) <= 6 and not is_wide):
        limits = axes.get_xlim()
        ticks = np.sort(values)[:: -(-len(values) // _MOST_TICKS)]
        axes.set_xticks(ticks, [presentation.names.value(x, value) for value in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlim(limits)  # ticks outside them would widen them


def _draw_panel(
    axes: Axes,
    lines: Sequence[xr.Dataset],
    looks: Sequence[dict[str, Any]],
    name: str,
    x: str,
    presentation: Presentation,
) -> list[Any]:
    handles = []
    for line, look in zip(lines, looks, strict=True):
        where, values = line[x].values, presentation.values(line, name)
        handles += axes.plot(where, values.mean, **look)
        if presentation.intervals:
            values.draw_intervals(axes, where, look["color"])
    if all(line[name].isnull().all() for line in lines):
        style.say_empty(axes)
    elif name == "lead":
        axes.axhline(0, color="black", linewidth=0.6, zorder=1)
    return handles


def _draw_lines(
    table: xr.Dataset,
    metric: Sequence[str],
    x: str,
    lines: str | None,
    panels: str | None,
    presentation: Presentation,
    references: int,
) -> Figure:
    """One row of panels for each metric."""
    columns = presentation.slices(table.sortby(x), panels)
    looks = [look.of_line() for look in presentation.looks(table, lines)]
    if references and table.sizes[x] > 1:
        looks = _as_in_paper(presentation.looks(table, lines), references)
    own = style.COLUMN_INCHES if len(columns) == 1 else max(style.PAGE_INCHES, 1.4 * len(columns))
    width = presentation.width(own)
    heights = [1.9 if len(metric) > 1 else 2.2, *[1.15] * (len(metric) - 1)]
    figure = Figure(figsize=(width, (sum(heights) + 0.4) * style.text_scale()))
    grid = figure.subplots(
        len(metric), len(columns), sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    for row, name in zip(grid, metric, strict=True):
        for axes, (_, panel) in zip(row, columns, strict=True):
            series = [line for _, line in presentation.slices(panel, lines)]
            handles = _draw_panel(axes, series, looks, name, x, presentation)
        presentation.adjust(row[0], "y", name)
        inches = (1.9 if name == metric[0] else 1.1) * style.text_scale()
        row[0].set_ylabel(style.wrapped(presentation.quantity(table, name), inches))
    _set_x_axis(grid[-1, 0], table[x].values, x, presentation)
    panel_inches = (width - 0.6) / len(columns)
    for top, bottom, (heading, _) in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(style.wrapped(heading, panel_inches))
        bottom.set_xlabel(style.wrapped(presentation.names.axis(x), panel_inches))
    figure.align_ylabels()
    if lines:
        style.legend_below(figure, handles, [name for name, _ in presentation.slices(table, lines)])
    return figure


def draw(
    table: xr.Dataset,
    presentation: Presentation,
    *,
    metric: Sequence[str],
    x: str,
    lines: str | None,
    panels: str | None,
    references: int = 0,
) -> Figure:
    table = presentation.shown(table, x, lines, panels)
    if table[x].dtype.kind in "iuf":
        figure = _draw_lines(table, metric, x, lines, panels, presentation, references)
    else:
        figure = bars.draw(table, presentation, metric=metric, x=x, lines=lines, panels=panels)
    return presentation.finish(figure)
