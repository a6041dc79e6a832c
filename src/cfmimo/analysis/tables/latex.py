"""A study's table as a LaTeX tabular with booktabs rules."""

import math
import textwrap
from collections.abc import Sequence
from decimal import Decimal
from itertools import product

import xarray as xr

from cfmimo.analysis.names import Names, is_written_out, spelt_out
from cfmimo.io.latex_text import LatexText

_DIGITS_WITHOUT_INTERVAL = 3
_NOISE = 1e-12  # of floating-point rounding
_LONGEST_HEADING_LINE = 15
_SEARCHED = {"best_pilots": "τₚ", "best_lam": "λ"}
_COMMENT = "% Means, and half their 95 % intervals over layouts. Needs \\usepackage{booktabs}.\n"
_MATHS_COMMENT = "% Formulas in labels may need amsmath and amssymb too.\n"


def rounded(mean: float, half: float) -> tuple[str, str]:
    """A mean and its interval, to the interval's first digit, or its second after a 1 or a 2."""
    if math.isnan(half) or half <= _NOISE * abs(mean):  # as for the baseline itself
        exponent = math.floor(math.log10(abs(mean))) if mean else 0
        text = f"{mean:z.{max(_DIGITS_WITHOUT_INTERVAL - 1 - exponent, 0)}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text, ""
    exponent = math.floor(math.log10(half))
    decimals = 1 - exponent if half < 2.95 * 10.0**exponent else -exponent
    shown = max(decimals, 0)
    return f"{round(mean, decimals):z.{shown}f}", f"{round(half, decimals):.{shown}f}"


def formula(mean: float, half: float) -> str:
    """A mean ± its interval. Tiny and huge ones share a power of ten."""
    size = max(abs(mean), half)  # which passes over a `half` of NaN
    exponent = 0 if is_written_out(size) else math.floor(math.log10(size))
    value, interval = rounded(*(float(Decimal(x).scaleb(-exponent)) for x in (mean, half)))
    text = rf"{value} \pm {interval}" if interval else value
    if not exponent:
        return f"${text}$"
    return rf"${f'({text})' if interval else text} \times 10^{{{exponent}}}$"


def _estimate(point: xr.Dataset, name: str) -> str:
    if not math.isfinite(mean := float(point[name])):
        return "--"
    text = formula(mean, float(point[f"{name}_ci95"]))
    if (counts := f"{name}_layouts") in point.data_vars:
        return f"{text} ($n = {int(point[counts])}$)"
    return text


def _heading(label: str, alignment: str, text: LatexText) -> str:
    """A long heading is broken into lines, so that its column stays narrow. A formula is not."""
    lines = textwrap.wrap(label, _LONGEST_HEADING_LINE, break_long_words=False)
    if len(lines) < 2 or (text.keeps_maths and "$" in label):
        return text(label)
    stacked = r"\\".join(map(text, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _body(
    panel: xr.Dataset,
    axes: Sequence[str],
    metric: Sequence[str],
    searched: Sequence[str],
    shows_bounds: bool,
    names: Names,
    text: LatexText,
) -> list[str]:
    """A row for each point. With two axes, the first is named once for each group of rows."""
    rows = []
    for position in product(*(range(panel.sizes[axis]) for axis in axes)):
        point = panel.isel(dict(zip(axes, position, strict=True)))
        cells = [text(names.value(axis, point[axis].item())) for axis in axes]
        if len(axes) > 1 and position[1] > 0:
            cells[0] = ""
        elif len(axes) > 1 and position[0] > 0:
            rows.append(r"\addlinespace")
        cells += ["--" if point[key].isnull() else f"{float(point[key]):.3g}" for key in searched]
        cells += [_estimate(point, name) for name in metric]
        if shows_bounds:
            cells.append(spelt_out(point["bound_used"].item()))
        rows.append(_row(cells))
    return rows


def tabular(
    table: xr.Dataset,
    names: Names,
    text: LatexText,
    *,
    metric: Sequence[str],
    axes: Sequence[str],
    panels: str | None,
) -> str:
    """`axes` give the first columns, and each value of `panels` gives a block of rows."""
    searched = [key for key in _SEARCHED if key in table]
    labels = [spelt_out(axis) if names.axis(axis) == axis else names.axis(axis) for axis in axes]
    labels += [_SEARCHED[key] for key in searched]
    labels += [names.quantity(table[name]) for name in metric]
    columns = "l" * len(axes) + "r" * (len(searched) + len(metric))
    has_bounds = "bound_used" in table.data_vars and "bound_used" not in metric
    bounds = sorted(set(table["bound_used"].values.flat)) if has_bounds else []
    if shows_bounds := len(bounds) > 1:
        labels, columns = [*labels, "Bound"], columns + "l"
    headings = [_heading(*column, text) for column in zip(labels, columns, strict=True)]
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", _row(headings)]
    for index in range(table.sizes[panels] if panels else 1):
        lines.append(r"\midrule")
        panel = table.isel({panels: index}) if panels else table
        if panels:
            heading = text(names.entry(panels, panel[panels].item()))
            lines.append(_row([rf"\multicolumn{{{len(columns)}}}{{l}}{{\itshape {heading}}}"]))
        lines += _body(panel, axes, metric, searched, shows_bounds, names, text)
    comment = _COMMENT + (_MATHS_COMMENT if text.keeps_maths else "")
    if bounds:
        comment += f"% bound_used: {', '.join(bounds)}\n"
    return comment + "\n".join([*lines, r"\bottomrule", "\\end{tabular}\n"])
