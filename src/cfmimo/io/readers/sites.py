"""Reading the positions of RUs or UEs. A table's columns are stated, or go by their headings."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.headings import METRES_IN, SPELLINGS, length_units, quoted, without_amounts
from cfmimo.io.readers.opening import ARRAY_SUFFIXES, split_variable
from cfmimo.io.readers.site_positions import (
    MAP_DISTANCE_M,
    UNIT_NOTES,
    Sites,
    in_metres,
    only_unit,
    usual_height_unit,
)
from cfmimo.io.readers.stated import Stated, likely_header, listed
from cfmimo.io.readers.table_files import MAX_CELLS, cells_table, read_table, read_text
from cfmimo.io.readers.tables import UNKNOWN_ENCODING, Quantity, Row, Table, readings
from cfmimo.model.arrays import FloatArray
from cfmimo.model.network.geometry import looks_like_degrees

Axes = tuple[str, str]
_METRES = f"(?:in)?(?:{SPELLINGS['m']})"
_OTHER_LENGTH = f"(?:in)?(?:{SPELLINGS['km']}|{SPELLINGS['ft']})"
_DEGREES = "(?:in)?(?:deg|degrees?|dd|wgs84)?"
_X = "(?:utm|pos|position)?(?:x(?:pos|coord|coordinate)?|east(?:ing)?)"
_Y = "(?:utm|pos|position)?(?:y(?:pos|coord|coordinate)?|north(?:ing)?)"
_LONGITUDE, _LATITUDE = f"(?:lon|lng|long|longitude){_DEGREES}", f"lat(?:itude)?{_DEGREES}"
_GEOGRAPHIC = ("longitude", "latitude")
# What messages call two coordinates, and their headings. Of several pairs, the first counts.
_COORDINATES: list[tuple[Axes, Axes]] = [
    (("x_m", "y_m"), (f"x{_METRES}", f"y{_METRES}")),
    (_GEOGRAPHIC, (_LONGITUDE, _LATITUDE)),
    (("x", "y"), (f"{_X}(?:{_METRES})?", f"{_Y}(?:{_METRES})?")),
    (("x", "y"), (_X + _OTHER_LENGTH, _Y + _OTHER_LENGTH)),
]
_HEIGHT = "(?:pos|position|antenna|mast|ru|ap|ue)?(?:z|h|height)(?:agl)?"
_LONGITUDE_AND_LATITUDE = re.compile(r"CRS:?84|EPSG:+(?:4326|4258|4269)$")
_COMPLEX = re.compile(r"[\d.] ?[+-] ?[\d.]+(?:e[+-]?\d+)?[ij]\b")
_ABOUT_HEIGHTS = re.compile(r"\b(?:heights?|z|altitudes?|elevations?)\b")
_ABOUT_POSITIONS = re.compile(
    r"\b(?:x|y|positions?|coordinates?|locations?|values|units?)\b|^\W*(?:\w+[\W_]+)?(?:km|ft)\W*$"
)


def read_sites(
    file: str | Path,
    side_m: float,
    given: Mapping[str, Any] | None = None,
    key: str = "network.ru_sites",
) -> Sites:
    """The sites for an area of `side_m`. `given` is what the config states under `key`."""
    stated = Stated(key, str(file), **given or {})
    path, part = split_variable(file)
    if path.suffix.lower() in ARRAY_SUFFIXES:
        from cfmimo.io.readers.site_arrays import sites_in_array

        sites = sites_in_array(path, part, stated)
    else:
        sites = _sites_in_table(path, part, stated, side_m)
    if sites.unit is None and looks_like_degrees(sites.positions):
        raise InputError(
            f"{path}: as metres, the sites would lie within half a metre. {sites.other_units()}"
        )
    return sites


def _sites_in_table(path: Path, sheet: str | None, stated: Stated, side_m: float) -> Sites:
    # Well beyond the area, so that a site just outside it is not read as a decimal.
    lengths = Quantity(("km", "ft", "m", "°", "deg", "degrees"), max(10 * side_m, MAP_DISTANCE_M))
    if not path.name.lower().removesuffix(".gz").endswith((".geojson", ".json")):
        table = read_table(path, lengths, partial(_header_rank, stated), sheet, stated.encoding)
        return _sites(table, stated)
    table = cells_table(path, _geojson_cells(path, stated), lengths)
    sites = _sites(table, stated if stated.x else stated._replace(x="1", y="2"), table.rows[0])
    places = [f"feature {n + 1}" for n in range(len(sites.places))]
    return replace(sites, stated=stated, places=places)


def _geojson_cells(path: Path, stated: Stated) -> list[list[Any]]:
    """A header and a row for each point: two coordinates, the altitude, and the properties."""
    try:
        content = json.loads(read_text(path, stated.encoding).text)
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
    axes = _GEOGRAPHIC
    if grid and not _LONGITUDE_AND_LATITUDE.search(grid):
        axes = ("easting", "northing")
        if not stated.unit:
            raise InputError(
                f"{path}: is on the grid {grid[:60]!r}, whose unit it does not say. "
                f"If that is metres, write {stated.mapping(unit='m')}."
            )
    has_altitude = any(point[2] is not None for point in points)
    rows = (
        [*point, *map(values.get, keys)] for point, values in zip(points, properties, strict=True)
    )
    return [[*axes, "altitude" if has_altitude else "", *keys], *rows]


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


def _header_rank(stated: Stated, row: Row) -> int:
    """0 for a row that heads no coordinates, and more the surer a header it is."""
    if stated.x:
        return stated.header_rank(row)
    pair = _headed_pair(row, stated.unit)
    return 0 if pair is None else 2 * (len(_COORDINATES) - pair) - row.is_comment


def _sites(table: Table, stated: Stated, header: Row | None = None) -> Sites:
    header, columns, axes = _coordinate_columns(table, stated, header)
    rows = _site_rows(table, header, columns)
    units_row = rows.pop(0) if rows and table.is_units_row(rows[0], columns) else None
    if not rows:
        raise table.error(header, "no sites follow the header. Add one row for each site.")
    described = [header, *filter(None, [units_row])]

    own_unit = "deg" if axes == _GEOGRAPHIC else _unit(table, described, rows, columns)
    own_unit = own_unit or _unit_in_column(table, header, rows)
    warnings = [*table.warnings(rows), *_contradictions(header, columns, stated, own_unit)]
    in_captions = partial(_unit_in_captions, table, header, warnings)
    unit = stated.unit or own_unit or in_captions("x", _is_about_positions)
    coordinates = _coordinates(table, rows, columns, unit)
    notes = [f"{' and '.join(header.cell(column) for column in columns)} {UNIT_NOTES[unit]}"]

    heights, names, used = None, None, set(columns)
    if (column := _height_column(table, header, rows, columns, stated)) is not None:
        height_unit = _unit(table, described, rows, [column])
        height_unit = height_unit or in_captions("height", _ABOUT_HEIGHTS.search)
        height_unit = height_unit or usual_height_unit(unit)
        of_heights = replace(table, quantity=Quantity(("km", "ft", "m"), implausible=1000))
        fix = f"Give every site's height, or write {stated.mapping(height=False)}."
        heights = in_metres(np.ravel(of_heights.numbers(rows, [column], fix)), height_unit)
        converted = f" {UNIT_NOTES[height_unit]}" if height_unit in ("km", "ft") else ""
        notes.append(f"heights from {header.cell(column)}{converted}")
        used.add(column)

    names_are_guessed = not (stated.name or _columns(header, "name"))
    if (column := _name_column(table, header, rows, columns, stated)) is not None:
        illegible = next((row for row in rows if not table.is_legible(row.cell(column))), None)
        if illegible is None:
            table.refuse_summary(rows[-1], rows[-1].cell(column), coordinates.tolist())
            names = _names(table, rows, column)
        elif names_are_guessed:
            warnings.append(
                f"column {column + 1} may hold names, but is illegible. {UNKNOWN_ENCODING}"
            )
        else:
            raise table.error(illegible, f"the name is illegible. {UNKNOWN_ENCODING}", column)
        if names:
            notes.append(f"names from {header.cell(column) or 'column 1'}")
            used.add(column)
    if not names:
        notes.append("no names")
    if left_out := [cell for n, cell in enumerate(header.cells) if cell and n not in used]:
        notes.append(f"left out: {', '.join(left_out)}")
    places = [f"row {row.number}" for row in rows]
    positions = in_metres(coordinates, unit)
    return Sites(
        stated, positions, unit, heights, axes, places, notes, warnings, names, names_are_guessed
    )


def _coordinate_columns(
    table: Table, stated: Stated, header: Row | None
) -> tuple[Row, list[int], Axes]:
    if stated.x:
        header = header or stated.header(table, numeric=("x", "y"))
        x, y = (stated.column(table, header, axis) for axis in "xy")
        if x == y:
            raise InputError(f"{stated.key}: x and y are the same column. State two.")
        is_geographic = x in _columns(header, _LONGITUDE) and y in _columns(header, _LATITUDE)
        return header, [x, y], _GEOGRAPHIC if is_geographic else ("x", "y")
    # numpy.savetxt writes its header as a comment, but a comment may also just describe it.
    header = max(
        table.rows, key=lambda row: (_header_rank(stated, row), row.is_comment and row.number)
    )
    if (pair := _headed_pair(header, stated.unit)) is None:
        if _COMPLEX.search(" ".join(table.rows[-1].cells)):
            raise InputError(
                f"{table.path}: complex numbers are not read from text. Save the vector z of "
                "x + jy with `numpy.save('sites.npy', z)`, or in MATLAB `save('sites.mat', 'z')`."
            )
        header = likely_header(table)
        raise table.error(
            header,
            f"it is unclear which of {listed(header)} are the coordinates. State them by heading "
            f"or number, as in `{stated.key}: {{file: masts.csv, x: Lng, y: Lat, unit: deg}}`.",
        )
    axes, patterns = _COORDINATES[pair]
    found = [_columns(header, pattern) for pattern in patterns]
    for axis, columns in zip(axes, found, strict=True):
        if len(columns) > 1:
            advice = f"State their numbers, as in {stated.mapping(x=1, y=2)}."
            raise table.error(header, f"two columns are headed {axis}. {advice}")
    return header, [columns[0] for columns in found], axes


def _columns(row: Row, pattern: str) -> list[int]:
    keys = map(headings.heading_key, row.cells)
    return [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]


def _headed_pair(row: Row, unit: str | None) -> int | None:
    """Which of `_COORDINATES` the row heads. One that suits a stated unit comes first."""
    headed = [
        number
        for number, (_, patterns) in enumerate(_COORDINATES)
        if all(_columns(row, pattern) for pattern in patterns)
    ]
    suited = [n for n in headed if unit and (_COORDINATES[n][0] == _GEOGRAPHIC) == (unit == "deg")]
    return next(iter(suited or headed), None)


def _site_rows(table: Table, header: Row, columns: Sequence[int]) -> list[Row]:
    rows, has_names_first = [], 0 in _columns(header, "name")
    for row in table.rows:
        is_repeated_header = row.cells == header.cells and not table.is_number(row.cell(columns[0]))
        if row.number <= header.number or is_repeated_header:
            continue
        if not row.is_comment:
            table.check_width(header, row)
            rows.append(row)
        elif has_names_first and all(table.is_number(row.cell(column)) for column in columns):
            raise table.error(
                row, "could be a comment or a site. Delete the row or its first sign."
            )
    return rows


def _unit(
    table: Table, described: Sequence[Row], rows: Sequence[Row], columns: Sequence[int]
) -> str | None:
    """The unit in the columns' headings, their row of units, their cells or the cells' formats."""
    texts = [row.cell(column) for row in described for column in columns]
    texts += table.unit_marks((row, column) for row in rows for column in columns)
    found = length_units(texts)
    keys = [headings.heading_key(described[0].cell(column)) for column in columns]
    for unit in METRES_IN:  # also when it is joined on, as in `xkm`
        joined = f"(?:{_X}|{_Y}|{_HEIGHT})(?:in)?(?:{SPELLINGS[unit]})"
        if any(re.fullmatch(joined, key) for key in keys):
            found.add(unit)
    return only_unit(table.path, found)


def _unit_in_column(table: Table, header: Row, rows: Sequence[Row]) -> str | None:
    columns = [n for n, cell in enumerate(header.cells) if headings.heads_units(cell)]
    cells = {row.cell(column).casefold() for row in rows for column in columns}
    any_unit = "|".join(SPELLINGS.values())
    return only_unit(
        table.path, length_units(cell for cell in cells if re.fullmatch(any_unit, cell))
    )


def _is_about_positions(clause: str) -> bool:
    return bool(_ABOUT_POSITIONS.search(clause) and not _ABOUT_HEIGHTS.search(clause))


def _unit_in_captions(
    table: Table, header: Row, warnings: list[str], column: str, is_about: Callable[[str], object]
) -> str | None:
    """Kilometres or feet, if a title, a footnote or the sheet's name says so and no other.

    Prose may mean something else, so it adds to the `warnings`.
    """
    captions = chain(*table.captions(header.number, [header]))
    clauses = [part for text in captions for part in re.split("[,;]", without_amounts(text))]
    found = length_units(filter(is_about, clauses))
    if found not in ({"km"}, {"ft"}):
        return None
    unit = found.pop()
    warnings.append(
        f"{column} is converted from {unit}, which only a title, comment or sheet name mentions. "
        f"Put the unit in the heading, as in {column}_m or {column}_{unit}. For x and y, you can "
        "also state `unit`."
    )
    return unit


def _contradictions(
    header: Row, columns: Sequence[int], stated: Stated, own_unit: str | None
) -> Iterator[str]:
    if own_unit and stated.unit not in (None, own_unit):
        yield f"{stated.key}.unit = {stated.unit}, but the file says {own_unit}."
    x, y = columns
    if x in _columns(header, ".*lat(?:itude)?") and y in _columns(header, ".*(?:lon|lng).*"):
        yield f"{stated.key}.x is the longitude and y the latitude. They seem swapped."


def _coordinates(
    table: Table, rows: Sequence[Row], columns: Sequence[int], unit: str | None
) -> FloatArray:
    scale = METRES_IN.get(unit or "m", 1.0)
    limit = 1000 if unit == "deg" else table.quantity.implausible / scale
    quantity = table.quantity._replace(implausible=limit)
    first = [readings(rows[0].cell(column), quantity).values() for column in columns]
    if any(abs(value) >= limit for values in first for value in values):
        # On a map's grid, 320,450 may well be hundreds of kilometres.
        quantity = quantity._replace(implausible=1e8 / scale)
    values = replace(table, quantity=quantity).numbers(
        rows, columns, "Give each site both coordinates."
    )
    return np.array(values, np.float64)


def _height_column(
    table: Table, header: Row, rows: Sequence[Row], coordinates: Sequence[int], stated: Stated
) -> int | None:
    if stated.height is not None:
        return stated.column(table, header, "height") if stated.height else None
    found = _columns(header, f"{_HEIGHT}(?:{_METRES})?") or _columns(
        header, _HEIGHT + _OTHER_LENGTH
    )
    found = [column for column in found if column not in coordinates]
    if not any(row.cell(column) for column in found for row in rows):
        return None
    if len(found) > 1:
        mapping = stated.mapping(height=found[-1] + 1)
        raise table.error(header, f"two columns are headed as heights. State which: {mapping}.")
    return found[0]


def _name_column(
    table: Table, header: Row, rows: Sequence[Row], coordinates: Sequence[int], stated: Stated
) -> int | None:
    """The column that is stated or headed `name`, or else the likeliest that tells sites apart."""
    if stated.name is not None:
        return stated.column(table, header, "name") if stated.name else None
    if found := _columns(header, "name"):
        if len(found) > 1:
            mapping = stated.mapping(name=found[0] + 1)
            raise table.error(header, f"two columns are headed name. State which: {mapping}.")
        return found[0]
    ranks = {}
    for column, heading in enumerate(header.cells):
        cells = [row.cell(column) for row in rows]
        is_text = not all(map(table.is_number, cells))
        leads = is_text and column < min(coordinates) and not headings.heads_remarks(heading)
        says_name = headings.heading_key(heading).endswith("name")
        are_distinct = all(cells) and len(set(cells)) == len(cells)
        is_legible = all(map(table.is_legible, cells))
        heads_names = headings.heads_names(heading)
        if are_distinct and (leads or heads_names) and not headings.counts_up(cells):
            ranks[column] = (is_legible, says_name, is_text, heads_names, -column)
    return max(ranks, key=ranks.__getitem__, default=None)


def _names(table: Table, rows: Sequence[Row], column: int) -> tuple[str, ...] | None:
    if not any(row.cell(column) for row in rows):
        return None
    first_rows: dict[str, int] = {}
    for row in rows:
        name = row.cell(column)
        if not name:
            raise table.error(row, "the name is missing. Name every site or none.")
        if first_rows.setdefault(name, row.number) != row.number:
            cause = f"the name {quoted(name)} is also in row {first_rows[name]}."
            raise table.error(row, f"{cause} Give each site its own name.")
    return tuple(first_rows)
