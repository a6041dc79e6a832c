"""The sites that a file of any format gives, and placing them in the area."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.headings import METRES_IN
from cfmimo.io.readers.stated import Stated
from cfmimo.model.arrays import BoolArray, FloatArray
from cfmimo.model.network.geometry import MAX_SPAN_M, enclosing_square

# Sites that all lie this far outside the area are on a map's grid, and no slip of the pen.
MAP_DISTANCE_M = 10_000
UNIT_NOTES = {
    None: "taken as metres",
    "m": "in metres",
    "km": "in kilometres",
    "ft": "in feet",
    "deg": "in degrees",
}
# What a file's positions may count from.
AREA, LOCAL = "metres from the area's corner", "metres about a nearby origin"
MAP, DEGREES = "metres on a map's grid", "latitude and longitude"


@dataclass(frozen=True)
class Sites:
    """`positions` (site, 2) in metres, or longitude and latitude in degrees. Heights in metres."""

    stated: Stated
    positions: FloatArray
    unit: str | None  # that the file has the positions in, or None if nothing says so
    heights: FloatArray | None
    axes: Sequence[str]  # what messages call the coordinates
    places: Sequence[str]  # where each site stands in the file
    notes: list[str]
    warnings: list[str]
    names: tuple[str, ...] | None
    names_are_guessed: bool  # their column is neither stated nor headed `name`
    labels: tuple[str, ...] | None = None  # of an array's axis. They only find the sites' gains

    def __post_init__(self) -> None:
        positions = self.positions
        if self.heights is not None:
            heights = self.heights[:, None]
            self.refuse(heights, ~(np.abs(heights) <= 10_000), "is no height in metres.")
        self.refuse(positions, ~(np.abs(positions) < 1e9), "is no coordinate.")
        if self.unit == "deg":
            cause = "is out of range. Give degrees, with x the longitude and y the latitude."
            self.refuse(positions, np.abs(positions) > (360, 90), cause)

    def refuse(self, values: FloatArray, is_wrong: BoolArray, cause: str) -> None:
        """Stop at the first wrong one of the positions (site, 2) or the heights (site, 1)."""
        if is_wrong.any():
            site, axis = np.argwhere(is_wrong)[0]
            name = self.axes[axis] if values.shape[1] == 2 else "height"
            value = f"{name} = {values[site, axis]:.12g}"
            raise InputError(f"{self.stated.file}, {self.places[site]}: {value} {cause}")

    def other_units(self) -> str:
        """What to write if the coordinates are not metres."""
        return (
            f"For kilometres, write {self.stated.mapping(unit='km')}. For degrees, state "
            "`unit: deg`, with the longitude's column as x and the latitude's as y."
        )

    def frame(self, side_m: float) -> str:
        if self.unit == "deg":
            return DEGREES
        if (np.abs(self.positions).max(axis=1) > side_m + MAP_DISTANCE_M).all():
            return MAP
        return LOCAL if (self.positions < 0).any() else AREA


def in_metres(values: FloatArray, unit: str | None) -> FloatArray:
    """Degrees stay as they are. Rounding gives the digits that the user would have typed."""
    scale = METRES_IN.get(unit or "m", 1.0)
    with np.errstate(over="ignore"):
        return values if scale == 1 else np.round(values * scale, 6)


def usual_height_unit(unit: str | None) -> str | None:
    """Masts are measured in feet where the ground is, and else in metres."""
    return "ft" if unit == "ft" else None


def only_unit(path: Path, found: set[str]) -> str | None:
    if len(found) > 1:
        raise InputError(f"{path}: mixes {' and '.join(sorted(found))}. Give one unit.")
    return min(found, default=None)


class Placement(NamedTuple):
    """Each file's positions in metres from the area's corner, which lies at `origin` (2,).

    `projection` is the PROJ definition of the grid that `origin` is on, where we chose it.
    """

    positions: list[FloatArray]
    side_m: float
    origin: FloatArray
    projection: str | None


def place(files: Sequence[Sites], side_m: float) -> Placement | None:
    """Centre the sites of one or two files in a square. None if they lie in the config's area."""
    frames = [sites.frame(side_m) for sites in files]
    names = [sites.stated.file for sites in files]
    if set(frames) == {AREA}:
        cause = f"is outside the area, 0 to {side_m:.12g} m. Correct it or raise network.side_m."
        for sites in files:
            sites.refuse(sites.positions, sites.positions > side_m, cause)
        return None
    # Where one file has negative metres, the other's positive ones have the same origin.
    if frames[0] != frames[-1] and set(frames) != {AREA, LOCAL}:
        raise InputError(
            f"{names[0]} has {frames[0]}, but {names[1]} has {frames[1]}. "
            "Give both in the same coordinates."
        )
    points, projection = np.concatenate([sites.positions for sites in files]), None
    if DEGREES in frames:
        points, projection = _projected(points)
    if not (span_m := np.ptp(points, axis=0).max()) <= MAX_SPAN_M:
        raise InputError(
            f"{' and '.join(dict.fromkeys(names))}: the sites spread over {span_m / 1000:.0f} km, "
            f"and the limit is {MAX_SPAN_M / 1000:g}. Look for a mistyped or swapped coordinate."
        )
    # Where some positions are random, the config says how far around the sites they may fall.
    origin, side_m = enclosing_square(points, side_m if len(files) == 1 else 1.0)
    # To micrometres, so that the last bits of a projection do not rename stored results.
    positions = np.split((points - origin).round(6), [len(files[0].positions)])
    return Placement(positions[: len(files)], side_m, origin.round(6), projection)


def _projected(degrees: FloatArray) -> tuple[FloatArray, str]:
    """Metres east and north of the sites' centre, true to 0.01 % within the largest area."""
    from pyproj import Proj

    longitude, latitude = degrees.T
    # The mean direction is right across the date line too.
    centre = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    projection = f"+proj=aeqd +lat_0={latitude.mean():.4f} +lon_0={centre:.4f} +datum=WGS84"
    return np.column_stack(Proj(projection)(longitude.tolist(), latitude.tolist())), projection
