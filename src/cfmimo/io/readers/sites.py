"""Reading the positions of RUs or UEs from a user's table, array or GeoJSON file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import geojson, site_tables
from cfmimo.io.readers.array_files import ARRAY_SUFFIXES
from cfmimo.io.readers.delimited import cells_table, read_table
from cfmimo.io.readers.opening import split_variable
from cfmimo.io.readers.site_arrays import sites_in_array
from cfmimo.io.readers.site_columns import MAP_DISTANCE_M, SiteColumns
from cfmimo.io.readers.stated import Stated
from cfmimo.io.readers.units import METRES_IN
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.network.area import looks_like_degrees

Frame = Literal["area", "local", "map", "degrees"]


@dataclass(frozen=True)
class Sites:
    """A site file's content, and the `columns` that it came from.

    `positions` (site, 2) are metres from the `area`'s corner, metres about a `local` origin,
    metres on a `map`'s grid, or longitude and latitude in `degrees`. `heights` are metres.
    """

    path: Path
    positions: FloatArray
    frame: Frame
    heights: FloatArray | None
    columns: SiteColumns
    stated: Stated

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.columns.names

    @property
    def notes(self) -> list[str]:
        return self.columns.notes

    def refuse(self, values: FloatArray, is_wrong: BoolArray, cause: str) -> None:
        """Stop at the first wrong one of the positions (site, 2) or the heights (site, 1)."""
        if is_wrong.any():
            site, axis = np.argwhere(is_wrong)[0]
            names: Sequence[str] = self.columns.axes if values.shape[1] == 2 else ["height"]
            value = f"{names[axis]} = {values[site, axis]:.12g}"
            raise InputError(f"{self.path}, {self.columns.places[site]}: {value} {cause}")

    def other_units(self) -> str:
        """What to write if the coordinates are not metres."""
        x, y = self.columns.statable
        advice = f"For kilometres, write {self.stated.mapping(unit='km')}."
        if (np.abs(self.columns.coordinates) > 180).any():
            return advice
        in_degrees = self.stated.mapping(x=x, y=y, unit="deg")
        return f"{advice} For degrees, with x the longitude, write {in_degrees}."


def read_sites(
    file: str | Path,
    side_m: float,
    given: Mapping[str, Any] | None = None,
    key: str = "network.ru_sites",
) -> Sites:
    """The sites for an area of `side_m`. `given` is what the config states under `key`."""
    stated = Stated(key, str(file), given or {})
    path, part = split_variable(file)
    if path.suffix.lower() in ARRAY_SUFFIXES:
        columns = sites_in_array(path, part, stated)
    elif geojson.is_geojson(path):
        columns = _sites_in_geojson(path, stated, side_m)
    else:
        quantity, rank = site_tables.lengths(side_m), site_tables.header_ranking(stated)
        columns = site_tables.sites_in_table(read_table(path, quantity, rank, part), stated)
    with np.errstate(over="ignore"):
        positions = _in_metres(columns.coordinates, columns.unit)
        heights = columns.heights
        heights = None if heights is None else _in_metres(heights, columns.height_unit)
    sites = Sites(path, positions, "area", heights, columns, stated)
    _check(sites)
    return replace(sites, frame=_frame(sites, side_m))


def _sites_in_geojson(path: Path, stated: Stated, side_m: float) -> SiteColumns:
    cells, grid = geojson.read_points(path)
    if grid and not stated.get("unit"):
        raise InputError(
            f"{path}: is on the grid {grid[:60]!r}, whose unit it does not say. "
            f"If that is metres, write {stated.mapping(unit='m')}."
        )
    table = cells_table(path, cells, site_tables.lengths(side_m))
    geometry = {} if stated.get("x") else {"x": "1", "y": "2"}
    stated = replace(stated, given={**stated.given, **geometry})
    columns = site_tables.sites_in_table(table, stated, header=table.rows[0])
    return replace(columns, places=[f"feature {n}" for n in range(1, len(cells))])


def _in_metres(values: FloatArray, unit: str | None) -> FloatArray:
    """Degrees stay as they are. Rounding gives the digits that the user would have typed."""
    scale = METRES_IN.get(unit or "m", 1.0)
    return values if scale == 1 else np.round(values * scale, 6)


def _check(sites: Sites) -> None:
    positions, unit = sites.positions, sites.columns.unit
    if sites.heights is not None:
        heights = sites.heights[:, None]
        sites.refuse(heights, ~(np.abs(heights) <= 10_000), "is no height in metres.")
    sites.refuse(positions, ~(np.abs(positions) < 1e9), "is no coordinate.")
    if unit == "deg":
        cause = "is out of range. Give degrees, with x the longitude and y the latitude."
        sites.refuse(positions, np.abs(positions) > (360, 90), cause)
    if unit is None and looks_like_degrees(positions):
        raise InputError(
            f"{sites.path}: as metres, the sites would lie within half a metre. "
            f"{sites.other_units()}"
        )


def _frame(sites: Sites, side_m: float) -> Frame:
    if sites.columns.unit == "deg":
        return "degrees"
    if (np.abs(sites.positions).max(axis=1) > side_m + MAP_DISTANCE_M).all():
        return "map"
    return "local" if (sites.positions < 0).any() else "area"
