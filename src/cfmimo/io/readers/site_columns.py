"""What any format of site file is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cfmimo.model.arrays import FloatArray

# Sites that all lie this far outside the area are on a map's grid, and no slip of the pen.
MAP_DISTANCE_M = 10_000
UNIT_NOTES = {
    None: "taken as metres",
    "m": "in metres",
    "km": "in kilometres",
    "ft": "in feet",
    "deg": "in degrees",
}


@dataclass(frozen=True)
class SiteColumns:
    """Coordinates (site, 2) and heights in the file's own units. `unit` is None if none is said."""

    coordinates: FloatArray
    unit: str | None
    heights: FloatArray | None
    height_unit: str | None
    axes: tuple[str, str]  # what messages call the coordinates
    statable: tuple[str, str]  # how a mapping names them
    places: Sequence[str]  # where each site stands in the file
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    names: tuple[str, ...] | None = None
    names_are_guessed: bool = False  # their column is neither stated nor headed `name`
    labels: tuple[str, ...] | None = None  # of an array's axis. They only find the sites' gains
    may_be_numbered: bool = False  # an array whose first column may number the sites


def usual_height_unit(unit: str | None) -> str | None:
    """Masts are measured in feet where the ground is, and else in metres."""
    return "ft" if unit == "ft" else None
