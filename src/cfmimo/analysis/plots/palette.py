"""Colours, of which a scheme has the same in every figure, and what tells lines apart in grey."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

# Okabe and Ito's palette, and two more.
COLOURS = (
    "#000000",
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
    "#882255",
)
NEUTRAL = "#5B7083"  # of bars that all show the same thing
SCHEME_COLOURS = {
    "Ideal CSI": "#444444",
    "SP": "#858585",
    "PM": "#E69F00",
    "R-PCA": "#D55E00",
    "PCA": "#8C510A",
    "Unit-norm PCA": "#999933",
    "Joint (ours)": "#6F4C9B",
    "Median window (ours)": "#33BBCC",
    "Least squares": "#CC79A7",
    "Least-squares covariances": "#CC79A7",
    "Gains only": "#B8B830",
    "Sample covariance": "#882255",
    "Ours": "#0072B2",
    "Ours, coloured": "#56B4E9",
    "Ours, overhearing": "#332288",
    "True covariances": "#009E73",
    "True, coloured": "#7DBB5B",
    "True, overhearing": "#11552B",
    "LMMSE": "#009E73",
    "Phase-aware MMSE": "#11552B",
    # Combiners are compared with each other, so they can share the schemes' colours.
    "Paper": "#999999",
    "Coloured": "#56B4E9",
    "Overhearing": "#332288",
    "MMSE": "#444444",
    "P-MMSE": "#0072B2",
    "P-RZF": "#009E73",
    "L-MMSE": "#D55E00",
    "LP-MMSE": "#E69F00",
    "MR": "#CC79A7",
}
DASHES: tuple[Any, ...] = ("-", ":", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "x", "+", "*", "<", ">", "p")
HATCHES = (
    "",
    "/" * 6,
    "." * 5,
    "\\" * 6,
    "x" * 6,
    "|" * 6,
    "-" * 6,
    "o" * 3,
    "+" * 6,
    "/" * 3,
    "\\" * 3,
    "x" * 3,
)


def scheme_colour(names: Sequence[str]) -> str | None:
    """That of the first name that is a scheme's. "R-PCA, N = 19" counts as "R-PCA"."""
    for name in names:
        for candidate in (name, name.rpartition(",")[0], name.partition(",")[0]):
            if candidate in SCHEME_COLOURS:
                return SCHEME_COLOURS[candidate]
    return None


def colours_of(lines: Sequence[Sequence[str]]) -> list[str]:
    """A colour for each line, given its names. Those that are no scheme get unused ones."""
    fixed = [scheme_colour(names) for names in lines]
    usual = [*COLOURS[1:], "#444444"]
    unused = cycle([colour for colour in usual if colour not in fixed] or usual)
    return [colour or next(unused) for colour in fixed]
