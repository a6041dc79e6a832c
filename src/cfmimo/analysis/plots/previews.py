"""The pictures of one dataset that `cfmimo show --plot` and `cfmimo estimate --plot` draw."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cfmimo.analysis.plots.palette import COLOURS, MARKERS
from cfmimo.analysis.plots.style import PAGE_INCHES
from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import Basis, BoolArray, ComplexArray, FloatArray, abs_squared, to_beams
from cfmimo.model.network.geometry import distances

_MOST_NAMES = 60
_PIXELS = 300
_RANGE_DB = 50
_LOWEST_DB = -30
_MOST_PANELS = 4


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


def draw_snapshots(y: ComplexArray, basis: Basis, outlier: BoolArray, title: str) -> Figure:
    """One SRS matrix in the DFT beams, with its outlier slots and the estimated subspace.

    `y` is (M, S), `basis` (M, rank) and `outlier` (S,).
    """
    figure = Figure(figsize=(PAGE_INCHES, 3))
    matrix, estimate = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    received = abs_squared(to_beams(y / (abs(y).max() or 1), axis=0))
    level = 10 * np.log10(np.maximum(received / (received.max() or 1), 10 ** (-_RANGE_DB / 10)))
    image = matrix.imshow(level, origin="lower", aspect="auto", cmap="cividis", vmax=0)
    figure.colorbar(image, label="Power below the peak (dB)", ax=estimate)
    slots = np.flatnonzero(outlier)
    look = {"color": COLOURS[2], "markerfacecolor": COLOURS[2], "clip_on": False}
    matrix.plot(
        slots, np.full(len(slots), 1.03), "v", transform=matrix.get_xaxis_transform(), **look
    )
    matrix.set_title(f"{title}. Triangles mark outlier slots: {len(slots)}", pad=12)
    matrix.set(xlabel="Slot", ylabel="DFT beam")
    matrix.locator_params(integer=True)
    matrix.grid(False)
    estimate.barh(
        np.arange(len(y)), abs_squared(to_beams(basis, axis=0)).sum(axis=1), color=COLOURS[1]
    )
    estimate.set(xlim=(0, 1), ylim=(-0.5, len(y) - 0.5), xlabel="Share in the\nestimate")
    return figure


def draw_angular_power(fitted: xr.Dataset, title: str) -> Figure:
    """Each UE's fitted power over angle, with the floor of all other UEs above them.

    `fitted` has `power` (ue, angle) and `floor_power` (angle,), as ratios to the noise.
    """
    angle, ues = fitted["angle"].values, fitted.sizes["ue"]
    power = np.vstack([fitted["power"].values, fitted["floor_power"].values])
    level = 10 * np.log10(np.maximum(power, 10 ** (_LOWEST_DB / 10)))
    edges = np.r_[-90, (angle[1:] + angle[:-1]) / 2, 90]
    figure = Figure(figsize=(PAGE_INCHES, min(1.4 + 0.18 * ues, 8)))
    axes = figure.subplots()
    image = axes.pcolormesh(edges, np.arange(ues + 2) - 0.5, level, cmap="cividis")
    image.set_clim(_LOWEST_DB, max(level.max(), 0))
    figure.colorbar(image, label="Power over the noise (dB)")
    axes.axhline(ues - 0.5, color="white")
    named = range(0, ues - ues // 40, 1 + ues // 40)
    axes.set_yticks([*named, ues], [*map(str, named), "Others"])
    axes.set(xticks=range(-90, 91, 30), xlabel="Angle from broadside (degree)", ylabel="UE")
    axes.set_title(title)
    axes.grid(False)
    return figure


def draw_histograms(dataset: xr.Dataset) -> Figure:
    """The distribution of a dataset's quantities, for datasets with no picture of their own."""
    arrays = [array for array in dataset.values() if array.dtype.kind in "fc"][:_MOST_PANELS]
    if not arrays:
        raise InputError("--plot: this dataset holds no quantity to draw.")
    figure = Figure(figsize=(2.8 * len(arrays) + 0.5, 2.6))
    for axes, array in zip(figure.subplots(1, len(arrays), squeeze=False)[0], arrays, strict=True):
        is_complex, units = array.dtype.kind == "c", array.attrs.get("units", "1")
        values = abs(array.values) if is_complex else array.values
        values = values[np.isfinite(values)].astype(float).round(6)
        axes.hist(values, bins=40, color=COLOURS[1])
        name = f"|{array.name}|" if is_complex else str(array.name)
        axes.set(xlabel=name if units == "1" else f"{name} ({units})", ylabel="Count")
    return figure
