"""A sweep over named categories as horizontal bars, with their values and 95 % intervals."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cfmimo.analysis.names import is_written_out, label_key
from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.palette import NEUTRAL, scheme_colour
from cfmimo.analysis.plots.presentation import Presentation

# Lengths in inches, at our own font size.
_BAR, _LONE_BAR, _GAP, _TEXT_LINE, _LETTER = 0.115, 0.17, 0.085, 0.125, 0.053
_NARROWEST_SCALE = 0.85
_TALLEST = 60
_LONGEST_LABEL = 30


def _format(values: np.ndarray, name: str) -> str:
    """Three digits for the largest value, and as many decimals for all. Shares get three."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1
    if name == "lead":
        return "z.1f" if largest >= 1 else "z.2f"
    if not is_written_out(largest):
        return "z.3g"
    decimals = 3 if 0.1 <= largest < 2 else max(2 - math.floor(math.log10(largest)), 0)
    return f"z.{decimals}f"


def _captions(table: xr.Dataset, name: str, presentation: Presentation) -> xr.DataArray:
    """The text beside each bar: its value, and on request the τ_p that the search chose."""
    means = presentation.values(table, name).mean
    form, pilots = _format(means, name), np.full(means.shape, np.nan)
    if presentation.best_pilots and "best_pilots" in table:
        pilots = table["best_pilots"].values
    captions = [
        f"{value:{form}}".replace("-", "−") + ("" if np.isnan(tau) else f" (τₚ = {tau:g})")
        for value, tau in zip(means.flat, pilots.flat, strict=True)
    ]
    return table[name].copy(data=np.reshape(captions, means.shape))


def _fills(
    table: xr.Dataset, x: str, lines: str | None, presentation: Presentation
) -> list[dict[str, Any]]:
    """The colour and hatch of each series. In a lone series, each scheme has its own colour."""
    if lines:
        return [{"color": k.color, "hatch": k.hatch} for k in presentation.looks(table, lines)]
    is_styled = "axes.prop_cycle" in presentation.style
    usual = presentation.looks(table, None)[0].color if is_styled else NEUTRAL
    colours = []
    for value, look in zip(table[x].values, presentation.looks(table, x), strict=True):
        is_scheme = scheme_colour(presentation.scheme_names(x, value)) is not None
        colours.append(
            look.color if is_scheme or label_key(value) in presentation.colours else usual
        )
    return [{"color": colours}]


def _draw_panel(
    axes: Axes,
    series: Sequence[xr.Dataset],
    fills: Sequence[dict[str, Any]],
    name: str,
    presentation: Presentation,
) -> list[Any]:
    thickness = _BAR / (len(series) * _BAR + _GAP) if len(series) > 1 else 0.68
    handles = []
    for index, (line, fill) in enumerate(zip(series, fills, strict=True)):
        values = presentation.values(line, name)
        where = np.arange(len(values.mean)) + thickness * (index - (len(series) - 1) / 2)
        bars = axes.barh(where, values.mean, thickness, edgecolor="white", linewidth=0.4, **fill)
        handles.append(bars)
        if presentation.intervals:
            values.draw_intervals(axes, where, "black", along="x")
        ends = np.fmax(values.mean, values.high).clip(min=0)
        for y, end, caption in zip(where, ends, line[_caption_of(name)].values, strict=True):
            if np.isfinite(end):
                _write_beside(axes, str(caption), end, y, 7 if len(series) > 1 else 8)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.grid(False)  # it would cross the values
    axes.tick_params(which="both", left=False, right=False, top=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if all(line[name].isnull().all() for line in series):
        axes.text(0.5, 0.5, "Undefined", ha="center", transform=axes.transAxes)
    return handles


def _wrapped(label: str) -> str:
    return label if style.may_hold_formula(label) else textwrap.fill(label, _LONGEST_LABEL)


def _caption_of(name: str) -> str:
    return f"caption/{name}"  # no axis or column can have this name


def _write_beside(axes: Axes, text: str, x: float, y: float, points: float) -> None:
    size = points * style.text_scale()
    axes.annotate(text, (x, y), (2, -0.5), textcoords="offset points", va="center", fontsize=size)


def _set_scale(
    axes: Axes, table: xr.Dataset, name: str, presentation: Presentation, inches: float, room: float
) -> None:
    """From zero, and the same in every panel of a metric. `room` of the `inches` holds captions."""
    drawn = np.ravel(presentation.values(table, name))
    drawn = drawn[np.isfinite(drawn)]
    stretch = inches / max(inches - room, 0.3 * inches)
    low, high = drawn.min(initial=0), drawn.max(initial=0)
    axes.set_xlim(1.03 * low, low + ((high - low) or 1) * stretch)
    axes.xaxis.set_major_locator(MaxNLocator(max(round(2.2 * inches), 4), steps=[1, 2, 5, 10]))
    if presentation.scales.get(name) == "log" and high > 0:
        low = drawn[drawn > 0].min() / 2
        axes.set_xlim(low, low * (high / low) ** stretch)
    presentation.adjust(axes, "x", name)


def draw(
    table: xr.Dataset,
    presentation: Presentation,
    *,
    metric: Sequence[str],
    x: str,
    lines: str | None,
    panels: str | None,
) -> Figure:
    """All metrics side by side if they fit on a page, and otherwise one row of panels each."""
    names, scale = presentation.names, style.text_scale()
    table = table.assign({_caption_of(n): _captions(table, n, presentation) for n in metric})
    longest = max(len(text) for n in metric for text in table[_caption_of(n)].values.flat)
    room = scale * max(0.3, 0.05 + 0.9 * _LETTER * longest)
    narrowest = scale * _NARROWEST_SCALE + room

    labels = [_wrapped(names.value(x, value)) for value in table[x].values]
    label_inches = scale * (0.3 + _LETTER * max(map(len, "\n".join(labels).split("\n"))))
    cells = [(name, *panel) for name in metric for panel in presentation.slices(table, panels)]
    fits = label_inches + narrowest * len(cells) <= presentation.width(style.PAGE_INCHES)
    rows = 1 if fits else len(metric)
    columns = len(cells) // rows
    usual = style.COLUMN_INCHES if columns == 1 else style.PAGE_INCHES
    width = presentation.width(max(usual, label_inches + narrowest * columns))
    panel_inches = max((width - label_inches) / columns - 0.08, 0.3)

    fills = _fills(table, x, lines, presentation)
    bars_inches = len(fills) * _BAR if len(fills) > 1 else _LONE_BAR
    label_lines = max(label.count("\n") + 1 for label in labels)
    group_inches = max(bars_inches + _GAP, label_lines * _TEXT_LINE + 0.02)
    height = rows * (len(labels) * group_inches + 0.6) + (0.25 if panels else 0)
    figure = Figure(figsize=(width, min(scale * height, _TALLEST)))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for index, (axes, (name, heading, panel)) in enumerate(zip(grid.flat, cells, strict=True)):
        series = [line for _, line in presentation.slices(panel, lines)]
        handles = _draw_panel(axes, series, fills, name, presentation)
        _set_scale(axes, table, name, presentation, panel_inches, room)
        axes.set_xlabel(style.wrapped(presentation.quantity(table, name), panel_inches))
        if index < columns:
            axes.set_title(style.wrapped(heading, panel_inches), loc="left")
    grid[0, 0].set_yticks(range(len(labels)), labels)
    grid[0, 0].set_ylim(len(labels) - 0.5, -0.5)
    if names.axis(x) != x or not (x.isidentifier() and x.islower()):  # "scheme" adds nothing
        for axes in grid[:, 0]:
            axes.set_ylabel(names.axis(x))
    if lines:
        entries = [entry for entry, _ in presentation.slices(table, lines)]
        style.legend_below(figure, handles, entries, handle_length=2)
    return figure
