"""What a study and the user's style say about how a table is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from cfmimo.analysis.names import Names, label_key
from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.palette import DASHES, HATCHES, MARKERS, colours_of
from cfmimo.model.arrays import FloatArray

_FAR_BELOW_DB = -400


class Look(NamedTuple):
    """How one line, or one series of bars, differs from the others."""

    color: Any
    linestyle: Any
    marker: str
    hatch: str

    def of_line(self) -> dict[str, Any]:
        return {"color": self.color, "linestyle": self.linestyle, "marker": self.marker}


class Values(NamedTuple):
    """Means as they are drawn, and the ends of their intervals."""

    mean: FloatArray
    low: FloatArray
    high: FloatArray

    def draw_intervals(self, axes: Axes, where: FloatArray, colour: Any, along: str = "y") -> None:
        """In dB, an interval that reaches zero has no lower end, and runs off the axes."""
        arms = np.array([self.mean - self.low, self.high - self.mean])
        order = slice(None, None, 1 if along == "y" else -1)
        look = {f"{along}err": arms, "ecolor": colour, **style.ERROR_BARS}
        axes.errorbar(*(where, self.mean)[order], **look)
        is_open = np.isnan(self.low) & np.isfinite(self.mean + self.high)
        if is_open.any():
            ends = zip(where[is_open], self.high[is_open], strict=True)
            strokes = [[(at, high)[order], (at, _FAR_BELOW_DB)[order]] for at, high in ends]
            width = style.ERROR_BARS["elinewidth"]
            axes.add_collection(LineCollection(strokes, colors=colour, lw=width), autolim=False)


@dataclass(frozen=True)
class Presentation:
    """The fields are the keys of a study's `figure`, with its title and the style's parameters."""

    title: str | None = None
    hide: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    limits: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    scales: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    markers: Mapping[str, str] = field(default_factory=dict)
    line_styles: Mapping[str, str] = field(default_factory=dict)
    titles: bool = True
    intervals: bool = True
    best_pilots: bool = False
    style: Mapping[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> Names:
        return Names(self.labels)

    def shown(self, table: xr.Dataset, *axes: str | None) -> xr.Dataset:
        """The table without the hidden values of these axes."""
        for axis in filter(None, axes):
            is_shown = [label_key(value) not in self.hide for value in table[axis].values]
            table = table.isel({axis: is_shown})
        return table

    def slices(self, table: xr.Dataset, axis: str | None) -> list[tuple[str, xr.Dataset]]:
        """The table at each value of an axis, with its name. With no axis, the whole table."""
        if axis is None:
            return [("", table)]
        return [
            (self.names.entry(axis, value), table.isel({axis: index}))
            for index, value in enumerate(table[axis].values.tolist())
        ]

    def looks(self, table: xr.Dataset, axis: str | None) -> list[Look]:
        """One for each value of an axis. The study wins over the style, and that over us."""
        values = table[axis].values.tolist() if axis else [""]
        colours = colours_of([self.scheme_names(axis or "", value) for value in values])
        cycle = list(mpl.rcParams["axes.prop_cycle"]) if "axes.prop_cycle" in self.style else [{}]
        looks = []
        for index, (value, colour) in enumerate(zip(values, colours, strict=True)):
            styled, key = cycle[index % len(cycle)], label_key(value)
            look = Look(
                self.colours.get(key, styled.get("color", colour)),
                self.line_styles.get(key, styled.get("linestyle", DASHES[index % len(DASHES)])),
                self.markers.get(key, styled.get("marker", MARKERS[index % len(MARKERS)])),
                styled.get("hatch", HATCHES[index % len(HATCHES)]),
            )
            looks.append(look)
        return looks

    def scheme_names(self, axis: str, value: Any) -> tuple[str, str]:
        """The names that may give a value a scheme's colour: as it is shown, and as it is given."""
        return self.names.value(axis, value), Names().value(axis, value)

    def values(self, table: xr.Dataset, name: str) -> Values:
        mean = table[name].values
        half = table[f"{name}_ci95"].values if self.intervals else np.full_like(mean, np.nan)
        linear = Values(mean, mean - half, mean + half)
        if self.scales.get(name) != "db":
            return linear
        return Values(*(10 * np.log10(np.where(part > 0, part, np.nan)) for part in linear))

    def quantity(self, table: xr.Dataset, name: str) -> str:
        return self.names.quantity(table[name], in_db=self.scales.get(name) == "db")

    def adjust(self, axes: Axes, which: Literal["x", "y"], name: str) -> None:
        """Give an axis that has its data the study's scale and limits for `name`."""
        axis, is_log = getattr(axes, f"{which}axis"), self.scales.get(name) == "log"
        if is_log:
            axes.set(**{f"{which}scale": "log"})
        if name in self.limits:
            ends = zip(self.limits[name], getattr(axes, f"get_{which}lim")(), strict=True)
            axes.set(**{f"{which}lim": [now if end is None else end for end, now in ends]})
        if is_log:
            low, high = sorted(axis.get_view_interval())
            steps = (1, 2, 5) if high < 300 * low else (1,)
            axis.set_major_locator(MaxNLocator(5) if high < 5 * low else LogLocator(subs=steps))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))  # the usual ones are formulas
            axis.set_minor_formatter(NullFormatter())

    def width(self, own: float) -> float:
        """The figure's width in inches: the style's, or else the figure's own."""
        return self.style["figure.figsize"][0] if "figure.figsize" in self.style else own

    def finish(self, figure: Figure) -> Figure:
        if self.title and self.titles:
            style.title_above(figure, self.title)
        if not self.titles:
            for axes in figure.axes:
                for place in ("left", "center", "right"):
                    axes.set_title("", loc=place)
        if "figure.figsize" in self.style:
            figure.set_size_inches(*self.style["figure.figsize"])
        return figure
