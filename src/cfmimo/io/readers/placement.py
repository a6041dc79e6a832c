"""Placing sites with an origin of their own, such as latitude and longitude, in the area."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers.sites import Sites
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.area import MAX_SPAN_M, enclosing_square

_FRAMES = {
    "area": "metres from the area's corner",
    "local": "metres about a nearby origin",
    "map": "metres on a map's grid",
    "degrees": "latitude and longitude",
}


@dataclass(frozen=True)
class Placement:
    """Each file's positions in metres from the area's corner, which lies at `origin` (2,).

    `projection` is the PROJ definition of the grid that `origin` is on, where we chose it.
    """

    positions: list[FloatArray]
    side_m: float
    origin: FloatArray
    projection: str | None


def place(files: Sequence[Sites], min_side_m: float) -> Placement | None:
    """Centre the sites of all files in one square. None if they start from its corner already."""
    first, last = files[0], files[-1]
    frames = {first.frame, last.frame}
    # Where one file has negative metres, the other's positive ones have the same origin.
    if len(frames) > 1 and frames != {"area", "local"}:
        raise InputError(
            f"{first.path} has {_FRAMES[first.frame]}, but {last.path} has "
            f"{_FRAMES[last.frame]}. Give both in the same coordinates."
        )
    if frames == {"area"}:
        return None
    points, projection = np.concatenate([sites.positions for sites in files]), None
    if first.frame == "degrees":
        points, projection = _projected(points)
    if not (span_m := np.ptp(points, axis=0).max()) <= MAX_SPAN_M:
        raise InputError(
            f"{' and '.join(dict.fromkeys(str(sites.path) for sites in files))}: the sites spread "
            f"over {span_m / 1000:.0f} km, and the limit is {MAX_SPAN_M / 1000:g}. "
            "Look for a mistyped or swapped coordinate."
        )
    origin, side_m = enclosing_square(points, min_side_m)
    # To micrometres, so that the last bits of a projection do not rename stored results.
    positions = np.split((points - origin).round(6), [len(first.positions)])
    return Placement(positions[: len(files)], side_m, origin.round(6), projection)


def check_inside(sites: Sites, side_m: float) -> None:
    """Refuse a site that counts from the area's corner and lies beyond its side."""
    cause = f"is outside the area, 0 to {side_m:.12g} m. Correct it or raise network.side_m."
    sites.refuse(sites.positions, sites.positions > side_m, cause)


def _projected(degrees: FloatArray) -> tuple[FloatArray, str]:
    """Metres east and north of the sites' centre, true to 0.01 % within the largest area."""
    from pyproj import Proj

    longitude, latitude = degrees.T
    # The mean direction is right across the date line too.
    centre = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).sum()))
    projection = f"+proj=aeqd +lat_0={latitude.mean():.4f} +lon_0={centre:.4f} +datum=WGS84"
    return np.column_stack(Proj(projection)(longitude.tolist(), latitude.tolist())), projection
