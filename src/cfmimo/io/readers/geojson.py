"""The points of a GeoJSON file, as the cells of a table."""

import json
import re
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.readers.decoding import decode_file
from cfmimo.io.readers.workbook import MAX_CELLS, cell_text

_LONGITUDE_AND_LATITUDE = re.compile(r"CRS:?84|EPSG:+(?:4326|4258|4269)$")


def is_geojson(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".geojson", ".json"))


def read_points(path: Path) -> tuple[list[list[str]], str | None]:
    """A header and a row for each point, and the file's map grid if it is not in degrees.

    The columns are the two coordinates, the altitude, and then the properties.
    """
    try:
        content = json.loads(decode_file(path).text)
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        grid = str(content["crs"]["properties"]["name"]) if content.get("crs") else None
        properties = [dict(feature.get("properties") or {}) for feature in features]
        points = [_point(path, number, feature) for number, feature in enumerate(features, 1)]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: broken JSON: {error.msg}.") from None
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(
            f"{path}: is no GeoJSON FeatureCollection. Save the sites as points, or as CSV."
        ) from None
    keys = list(dict.fromkeys(key for values in properties for key in values))
    if len(points) * (len(keys) + 3) > MAX_CELLS:
        raise InputError(f"{path}: has more than {MAX_CELLS} values. Save only what is needed.")
    grid = None if grid is None or _LONGITUDE_AND_LATITUDE.search(grid) else grid
    has_altitude = any(point[2] is not None for point in points)
    header = [*(("easting", "northing") if grid else ("longitude", "latitude"))]
    header += ["altitude" * has_altitude, *keys]
    rows = [
        [*point, *map(values.get, keys)] for point, values in zip(points, properties, strict=True)
    ]
    return [header, *([cell_text(value) for value in row] for row in rows)], grid


def _point(path: Path, number: int, feature: Any) -> list[Any]:
    geometry: Any = feature["geometry"] or {"type": "empty", "coordinates": None}
    kind, coordinates = geometry["type"], geometry.get("coordinates")
    if kind == "MultiPoint" and len(coordinates) == 1:  # as GIS programs often export a point
        kind, coordinates = "Point", coordinates[0]
    if kind != "Point":
        raise InputError(
            f"{path}, feature {number}: its geometry is {str(kind)[:40]}. Give a site as a Point."
        )
    return [*coordinates, None, None, None][:3]
