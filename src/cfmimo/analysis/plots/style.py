"""The look of all figures: an IEEE column, readable in grey and by the colour-blind."""

import os
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from cfmimo.errors import InputError
from cfmimo.io.atomic import replacing

_FAMILIES = ("STIXGeneral", "DejaVu Sans")  # Matplotlib ships both
_MOST_NAMED = 8
COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16
_FONT_POINTS = 9
_LETTERS_PER_INCH = 17
ERROR_BARS: dict[str, Any] = {"fmt": "none", "elinewidth": 0.6, "capsize": 1.5, "capthick": 0.6}
_NO_DATES = {"pdf": {"CreationDate": None}, "png": {}}
_SETTINGS = {
    "font.family": list(_FAMILIES),
    "font.size": _FONT_POINTS,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "text.parse_math": False,  # users' labels stay text
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markerfacecolor": "none",
    "lines.markeredgewidth": 0.8,
    "hatch.linewidth": 0.4,
    "legend.handlelength": 2.8,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}
_SMALL_TEXT = ("legend.fontsize", "xtick.labelsize", "ytick.labelsize")
# No style can change these.
_FIXED = {
    "figure.constrained_layout.use": True,  # it places the legend
    "figure.autolayout": False,
    "text.usetex": False,  # LaTeX would run users' labels, and stop at our Greek letters
    "axes.formatter.use_mathtext": False,
}


def _covered(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if font.get_char_index(ord(character))}


def _installed_fonts() -> Iterator[FT2Font]:
    """Read afresh, since Matplotlib's own list misses fonts installed after its first use."""
    paths = font_manager.findSystemFonts()
    for path in sorted(paths, key=lambda path: ("regular" not in path.lower(), path)):
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            # A last-resort font has a box for every character.
            if font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
                yield font


def _font_of(family: str) -> FT2Font | None:
    wanted = font_manager.FontProperties(family=[family])
    try:
        return font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
    except ValueError:
        return None


def _use_installed_families() -> list[str]:
    """Keep the style's fonts that exist, with ours behind them. Warns if none does."""
    wanted = mpl.rcParams["font.family"]
    installed = [family for family in wanted if _font_of(family)]
    mpl.rcParams["font.family"] = list(dict.fromkeys([*installed, *_FAMILIES]))
    if installed:
        return []
    return [f"plot.style: Matplotlib finds no font {', '.join(wanted)}, so ours is used."]


def _cover_labels(figure: Figure) -> list[str]:
    """Give labels, such as Chinese ones, installed fonts that have their letters, or warn."""
    texts = figure.findobj(Text)
    missing = {c for text in texts for c in text.get_text() if c.isprintable() and not c.isascii()}
    families = list(mpl.rcParams["font.family"])
    for font in filter(None, map(_font_of, families)):
        missing -= _covered(font, missing)
    for font in _installed_fonts() if missing else ():
        if found := _covered(font, missing):
            font_manager.fontManager.addfont(os.fsdecode(font.fname))
            families.append(font.family_name)
            if not (missing := missing - found):
                break
    for text in texts:
        text.set_fontfamily(families)
    if not missing:
        return []
    named = textwrap.shorten(" ".join(sorted(missing)), 2 * _MOST_NAMED + 1, placeholder=" …")
    return [
        f"no installed font has {named}, so the figure shows boxes there. Install one "
        "(Noto Sans CJK has Chinese, Japanese and Korean) and run again with --forcerun plot, or "
        "change the label."
    ]


@contextmanager
def styled(users: Mapping[str, Any] | None = None) -> Iterator[list[str]]:
    """Our settings, and over them those of the user's style. Gives warnings about that style."""
    users = users or {}
    small = dict.fromkeys(_SMALL_TEXT, users.get("font.size", _FONT_POINTS) * 8 / _FONT_POINTS)
    settings: dict[Any, Any] = {**_SETTINGS, **small, **users, **_FIXED}
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        style_warnings = _use_installed_families()
        if users.get("text.usetex"):
            style_warnings.append("plot.style: text.usetex is ignored. Set font.family instead.")
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # `save` reports them
        warnings.filterwarnings("ignore", "cmr10 font should")  # ours supply its minus sign
        yield style_warnings


def text_scale() -> float:
    """The style's font size over ours. Whatever holds text grows with it."""
    return float(mpl.rcParams["font.size"]) / _FONT_POINTS


def may_hold_formula(text: str) -> bool:
    """A line break in such a text could cut a formula in two."""
    return "$" in text and mpl.rcParams["text.parse_math"]


def wrapped(text: str, inches: float) -> str:
    """The text in lines of about this width. The user's line breaks and formulas are kept."""
    if "\n" in text or may_hold_formula(text):
        return text
    return textwrap.fill(text, max(int(_LETTERS_PER_INCH * inches / text_scale()), 10))


def say_empty(axes: Axes) -> None:
    axes.text(0.5, 0.5, "Undefined for these settings", ha="center", transform=axes.transAxes)
    axes.tick_params(left=False, labelleft=False)  # the ticks may be shared with other panels
    axes.grid(False)


def title_above(figure: Figure, title: str) -> None:
    """The figure grows to hold it."""
    width, height = figure.get_size_inches()
    text = wrapped(title, width)
    figure.set_size_inches(width, height + 0.05 + 0.15 * len(text.splitlines()) * text_scale())
    figure.suptitle(text)


def legend_below(
    figure: Figure, handles: Sequence[Any], labels: Sequence[str], handle_length: float = 2.8
) -> None:
    """A legend under the panels, in as many columns as fit. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    em = FontProperties(size=mpl.rcParams["legend.fontsize"]).get_size_in_points() / 72  # inches
    entries = [em * (2.2 + handle_length + 0.47 * len(label)) for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(entries, columns)) <= width:
            break
    figure.set_size_inches(width, height + 1.45 * em * rows)
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=columns,
        handlelength=handle_length,
        columnspacing=1.2,
    )


def _check_formulas(text: str) -> None:
    """Under a style that sets text.parse_math, a faulty one would stop the drawing."""
    for line in text.splitlines() if mpl.rcParams["text.parse_math"] else ():
        try:
            if is_math_text(line):
                MathTextParser("path").parse(line)
        except ValueError:
            raise InputError(
                f"The label {line!r} is no formula that Matplotlib knows, and plot.style sets "
                "text.parse_math. Correct it, or write \\$ for a dollar sign."
            ) from None


def save(figure: Figure, path: Path, dpi: int = 200) -> list[str]:
    """Write the picture, and return the warnings that its reader should see."""
    kind = path.suffix.lower().removeprefix(".")
    for text in figure.findobj(Text):
        text.set_linespacing(1.1)  # STIX leaves room for formulas between its lines
        _check_formulas(text.get_text())
    font_warnings = _cover_labels(figure)
    try:
        with replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=dpi, metadata=_NO_DATES[kind])
    except MemoryError:
        width, height = figure.get_size_inches()
        raise InputError(
            f"A figure of {width:.3g} × {height:.3g} inches at {dpi} dpi does not fit in memory. "
            "Lower plot.dpi, or figure.figsize in plot.style."
        ) from None
    return font_warnings
