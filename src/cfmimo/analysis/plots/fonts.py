"""Finding fonts for users' labels, such as Chinese ones, which the figures' own fonts lack."""

import os
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FAMILIES = ("STIXGeneral", "DejaVu Sans")  # Matplotlib ships both
_MOST_NAMED = 8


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


def use_installed_families() -> list[str]:
    """Keep the style's fonts that exist, with ours behind them. Warns if none does."""
    wanted = rcParams["font.family"]
    installed = [family for family in wanted if _font_of(family)]
    rcParams["font.family"] = list(dict.fromkeys([*installed, *FAMILIES]))
    if installed:
        return []
    return [f"plot.style: Matplotlib finds no font {', '.join(wanted)}, so ours is used."]


def cover_labels(figure: Figure) -> list[str]:
    """Give the figure's text the installed fonts that it needs. Warns of what none can draw."""
    texts = figure.findobj(Text)
    missing = {c for text in texts for c in text.get_text() if c.isprintable() and not c.isascii()}
    families = list(rcParams["font.family"])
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
    named = " ".join(sorted(missing)[:_MOST_NAMED]) + " …" * (len(missing) > _MOST_NAMED)
    return [
        f"no installed font has {named}, so the figure shows boxes there. Install one "
        "(Noto Sans CJK has Chinese, Japanese and Korean) and run again with --forcerun plot, or "
        "change the label."
    ]
