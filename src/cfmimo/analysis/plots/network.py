"""Maps of one layout: its sites, its clusters, and its cells with their hopping."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cfmimo.analysis.plots.palette import COLOURS, MARKERS
from cfmimo.analysis.plots.style import PAGE_INCHES
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.geometry import distances

_MOST_NAMES = 60
_PIXELS = 300


def _area(axes: Axes, places: Arrays, title: str) -> None:
    side = float(places["side"])
    axes.set(xlim=(0, side), ylim=(0, side), xlabel="x (m)", ylabel="y (m)", title=title, aspect=1)
    axes.grid(False)


def _sites(axes: Axes, places: Arrays) -> None:
    for kind, marker, colour in (("ue", "o", COLOURS[1]), ("ru", "^", COLOURS[0])):
        positions = places[f"{kind}_position"]
        size = 6 if kind == "ru" else 3
        axes.plot(*positions.T, marker, label=kind.upper(), color=colour, mfc=colour, ms=size)
        if len(positions) <= _MOST_NAMES:
            for name, position in zip(places.get(f"{kind}_name", ()), positions, strict=False):
                axes.annotate(
                    name, position, (3, 3), textcoords="offset points", fontsize=7, color=colour
                )


def draw_map(places: Arrays, title: str) -> Figure:
    figure = Figure(figsize=(5, 5.2))
    axes = figure.subplots()
    _area(axes, places, title)
    _sites(axes, places)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def draw_clusters(places: Arrays, dmrs: Arrays, offset: FloatArray, title: str) -> Figure:
    """`offset` (L, K, 2) leads from RU to UE. A link across the edge is drawn from both ends."""
    figure = draw_map(places, title)
    axes, is_leader = figure.axes[0], np.arange(len(offset))[:, None] == dmrs["leader"]
    for links, colour, width, label in (
        (dmrs["serves"] & ~is_leader, "0.8", 0.4, "cluster"),
        (is_leader, COLOURS[2], 0.9, "leader"),
    ):
        ru, ue = np.nonzero(links)
        starts = np.concatenate(
            [places["ru_position"][ru], places["ue_position"][ue] - offset[links]]
        )
        ends = starts + np.tile(offset[links], (2, 1))
        segments = list(np.stack([starts, ends], axis=1))
        axes.add_collection(
            LineCollection(segments, colors=colour, linewidths=width, label=label, zorder=1)
        )
    axes.plot(
        *places["ue_position"][dmrs["leader"] < 0].T, "x", color="k", markersize=8, label="outage"
    )
    figure.legends.clear()
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def draw_cells(places: Arrays, srs: Arrays, subcarriers: int, title: str) -> Figure:
    figure = Figure(figsize=(PAGE_INCHES, 3.7))
    area, grid = figure.subplots(1, 2)
    side, centres = float(places["side"]), srs["cell_centre"]
    ticks = (np.arange(_PIXELS) + 0.5) * side / _PIXELS
    rows = (np.column_stack([ticks, np.full(_PIXELS, y)]) for y in ticks)
    nearest = np.array(
        [distances(row, centres, side, bool(places["wrap"])).argmin(1) for row in rows]
    )
    palette = ListedColormap(COLOURS[1:])
    shade = {"cmap": palette, "vmin": -0.5, "vmax": palette.N - 0.5}
    colour = srs["cell_square"] % palette.N
    area.imshow(
        colour[nearest],
        origin="lower",
        extent=(0, side, 0, side),
        alpha=0.25,
        interpolation="nearest",
        **shade,
    )
    area.scatter(*places["ue_position"].T, s=9, c=colour[srs["ue_cell"]], **shade)
    for centre, square in zip(centres, srs["cell_square"], strict=True):
        area.text(*centre, str(square), ha="center", va="center", fontsize=11)
    _area(area, places, f"{title}: cells by Latin square, and their UEs")

    load = np.array(
        [np.bincount(column, minlength=subcarriers) for column in srs["subcarrier"].T]
    ).T
    image = grid.imshow(
        load, origin="lower", aspect="auto", cmap="Greys", vmin=0, vmax=2 * load.max()
    )
    figure.colorbar(
        image,
        label="UEs that send",
        boundaries=np.arange(load.max() + 2) - 0.5,
        ticks=MaxNLocator(integer=True),
    )
    for index, ue in enumerate(np.unique(srs["ue_cell"], return_index=True)[1][:3]):
        grid.plot(
            srs["subcarrier"][ue],
            MARKERS[index],
            color=COLOURS[index + 1],
            markersize=5 + 2 * index,
            markeredgewidth=1.2,
            label=f"UE {ue}",
        )
    grid.set(xlabel="Slot", ylabel="Subcarrier", title="Hopping grid")
    grid.locator_params(integer=True)
    grid.grid(False)
    figure.legend(loc="outside lower right", ncols=3)
    return figure
