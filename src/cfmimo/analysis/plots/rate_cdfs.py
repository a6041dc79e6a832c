"""A study's CDFs of the per-user rate or SE, with 95 % bands."""

import xarray as xr
from matplotlib.figure import Figure

from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.presentation import Presentation


def draw(
    table: xr.Dataset, presentation: Presentation, *, x: str, lines: str, panels: str | None
) -> Figure:
    table = presentation.shown(table, lines, panels)
    columns, grid = presentation.slices(table, panels), table[x].values
    own = style.COLUMN_INCHES if len(columns) == 1 else max(style.PAGE_INCHES, 1.8 * len(columns))
    width = presentation.width(own)
    figure = Figure(figsize=(width, 2.8 * style.text_scale()))
    (row,) = figure.subplots(1, len(columns), sharex=True, sharey=True, squeeze=False)
    looks, panel_inches = presentation.looks(table, lines), (width - 0.6) / len(columns)
    for axes, (heading, panel) in zip(row, columns, strict=True):
        handles = []
        for index, (_, line) in enumerate(presentation.slices(panel, lines)):
            look, (cdf, low, high) = looks[index], presentation.values(line, "cdf")
            handles += axes.plot(grid, cdf, markevery=(0.02 * index, 0.15), **look.of_line())
            if presentation.intervals:
                axes.fill_between(grid, low, high, color=look.color, alpha=0.15, linewidth=0)
        axes.set_title(style.wrapped(heading, panel_inches))
        axes.set_xlabel(style.wrapped(presentation.quantity(table, x), panel_inches))
    lowest = table["cdf"].values.reshape(-1, len(grid)).min(axis=0)
    end = max(grid[lowest < 0.995].max(initial=0), 1)  # cut the long tail
    is_log = {name: presentation.scales.get(name) == "log" for name in (x, "cdf")}
    row[0].set_xlim(grid[1] if is_log[x] else 0, end)
    row[0].set_ylim(1e-3 if is_log["cdf"] else -0.02, 1.02)
    presentation.adjust(row[0], "x", x)
    presentation.adjust(row[0], "y", "cdf")
    row[0].set_ylabel(presentation.quantity(table, "cdf"))
    style.legend_below(figure, handles, [name for name, _ in presentation.slices(table, lines)])
    return presentation.finish(figure)
