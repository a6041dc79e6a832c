"""Finding the sites in a table: in the columns that are stated, or else by their headings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.decoding import looks_western
from cfmimo.io.readers.delimited import Row, Table, quoted
from cfmimo.io.readers.numerals import Quantity, readings
from cfmimo.io.readers.site_columns import (
    MAP_DISTANCE_M,
    UNIT_NOTES,
    SiteColumns,
    usual_height_unit,
)
from cfmimo.io.readers.stated import Stated, column_name, likely_header, listed
from cfmimo.io.readers.units import METRES_IN, SPELLINGS, length_units, without_amounts
from cfmimo.model.arrays import FloatArray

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
_STATED_COLUMNS = ("x", "y", "height", "name")
_ABOUT_HEIGHTS = re.compile(r"\b(?:heights?|z|altitudes?|elevations?)\b")
_ABOUT_POSITIONS = re.compile(
    r"\b(?:x|y|positions?|coordinates?|locations?|values|units?)\b|^\W*(?:\w+[\W_]+)?(?:km|ft)\W*$"
)


def lengths(side_m: float) -> Quantity:
    # Well beyond the area, so that a site just outside it is not read as a decimal.
    units = ("km", "ft", "m", "°", "deg", "degrees")
    return Quantity(units, implausible=max(10 * side_m, MAP_DISTANCE_M))


def header_ranking(stated: Stated) -> Callable[[Row], int]:
    """A score that is 0 for a row that heads no coordinates, and more the surer a header it is."""

    def rank(row: Row) -> int:
        if stated.get("x"):
            return stated.header_rank(row, _STATED_COLUMNS)
        pair = _headed_pair(row, stated.get("unit"))
        return 0 if pair is None else 2 * (len(_COORDINATES) - pair) - row.is_comment

    return rank


def sites_in_table(table: Table, stated: Stated, header: Row | None = None) -> SiteColumns:
    header, columns, axes = _coordinate_columns(table, stated, header)
    rows = _site_rows(table, header, columns)
    units_row = rows.pop(0) if rows and table.is_units_row(rows[0], columns) else None
    if not rows:
        raise table.error(header, "no sites follow the header. Add one row for each site.")
    described = [header, *filter(None, [units_row])]

    own_unit = "deg" if axes == _GEOGRAPHIC else _unit(table, described, rows, columns)
    own_unit = own_unit or _unit_in_column(table, header, rows)
    unit = stated.get("unit") or own_unit or _unit_in_captions(table, header, _is_about_positions)
    coordinates = _coordinates(table, rows, columns, unit)
    notes = [f"{' and '.join(header.cell(column) for column in columns)} {UNIT_NOTES[unit]}"]

    name_column = _name_column(table, header, rows, columns, stated)
    names = None
    if name_column is not None:
        table.refuse_summary(rows[-1], rows[-1].cell(name_column), coordinates.tolist())
        names = _names(table, rows, name_column)
    height_column = _height_column(table, header, rows, columns, stated)
    heights, height_unit, used = None, None, [*columns, height_column]
    if height_column is not None:
        height_unit = _unit(table, described, rows, [height_column])
        height_unit = height_unit or _unit_in_captions(table, header, _ABOUT_HEIGHTS.search)
        height_unit = height_unit or usual_height_unit(unit)
        in_metres = replace(table, quantity=Quantity(("km", "ft", "m"), implausible=1000))
        fix = f"Give every site's height, or write {stated.mapping(height=False)}."
        heights = np.ravel(in_metres.numbers(rows, [height_column], fix))
        converted = f" {UNIT_NOTES[height_unit]}" * (height_unit in ("km", "ft"))
        notes.append(f"heights from {header.cell(height_column)}{converted}")
    if names and name_column is not None:
        used.append(name_column)
        notes.append(f"names from {header.cell(name_column) or 'column 1'}")
    else:
        notes.append("no names")
    if left_out := [cell for n, cell in enumerate(header.cells) if cell and n not in used]:
        notes.append(f"left out: {', '.join(left_out)}")
    return SiteColumns(
        coordinates,
        unit,
        heights,
        height_unit,
        axes,
        (column_name(table, header, columns[0]), column_name(table, header, columns[1])),
        [f"row {row.number}" for row in rows],
        notes,
        [*table.warnings(rows), *_contradictions(header, columns, stated, own_unit)],
        names,
        names_are_guessed=not (stated.get("name") or _columns(header, "name")),
    )


def _coordinate_columns(
    table: Table, stated: Stated, header: Row | None
) -> tuple[Row, list[int], Axes]:
    if stated.get("x"):
        header = header or stated.header(table, _STATED_COLUMNS, numeric=("x", "y"))
        x, y = (stated.column(table, header, axis) for axis in "xy")
        if x == y:
            raise InputError(f"{stated.key}: x and y are the same column. State two.")
        is_geographic = x in _columns(header, _LONGITUDE) and y in _columns(header, _LATITUDE)
        return header, [x, y], _GEOGRAPHIC if is_geographic else ("x", "y")
    # numpy.savetxt writes its header as a comment, but a comment may also just describe it.
    rank = header_ranking(stated)
    header = max(table.rows, key=lambda row: (rank(row), row.is_comment and row.number))
    if (pair := _headed_pair(header, stated.get("unit"))) is None:
        raise _unclear_header(table, stated)
    axes, patterns = _COORDINATES[pair]
    found = [_columns(header, pattern) for pattern in patterns]
    x_name, y_name = (column_name(table, header, columns[0]) for columns in found)
    for axis, columns in zip(axes, found, strict=True):
        if len(columns) > 1:
            advice = f"State which, as in {stated.mapping(x=x_name, y=y_name)}."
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


def _unclear_header(table: Table, stated: Stated) -> InputError:
    """The mapping is filled in from looser signs than a silent reading may rest on."""
    header = likely_header(table)
    first = next((row for row in table.rows if row.number > header.number), header)
    numeric = [n for n, cell in enumerate(first.cells) if table.is_number(cell)]

    def find(pattern: str, among: Sequence[int] = numeric) -> str | None:
        found = [n for n in _columns(header, pattern) if n in among]
        return column_name(table, header, found[0]) if found else None

    x, y, unit = find(".*(?:lon|lng).*"), find(".*lat.*"), "deg"
    if not (x and y):
        x, y, unit = find("x.*|.*x|.*east.*"), find("y.*|.*y|.*north.*"), "m"
    if not (x and y) and len(numeric) == 2:
        x, y = (column_name(table, header, column) for column in numeric)
    mapping = stated.mapping(
        x=x or "COLUMN",
        y=y or "COLUMN",
        unit=stated.get("unit") or min(length_units([x or ""]), default=unit),
        height=stated.get("height") if "height" in stated.given else find(".*height.*|.*ht"),
        name=stated.get("name") if "name" in stated.given else find(".*(?:name|ref)", range(99)),
    )
    return table.error(
        header,
        f"it is unclear which of {listed(header)} are the coordinates. "
        f"State them by heading or number, as in {mapping}.",
    )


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
    return _only_unit(table, found)


def _unit_in_column(table: Table, header: Row, rows: Sequence[Row]) -> str | None:
    columns = [n for n, cell in enumerate(header.cells) if headings.heads_units(cell)]
    cells = {row.cell(column).casefold() for row in rows for column in columns}
    any_unit = "|".join(SPELLINGS.values())
    return _only_unit(table, length_units(cell for cell in cells if re.fullmatch(any_unit, cell)))


def _only_unit(table: Table, found: set[str]) -> str | None:
    if len(found) > 1:
        raise InputError(f"{table.path}: mixes {' and '.join(sorted(found))}. Give one unit.")
    return found.pop() if found else None


def _is_about_positions(clause: str) -> bool:
    return bool(_ABOUT_POSITIONS.search(clause) and not _ABOUT_HEIGHTS.search(clause))


def _unit_in_captions(table: Table, header: Row, is_about: Callable[[str], object]) -> str | None:
    """Kilometres or feet, if a title, a footnote or the sheet's name says so and no other."""
    captions = [caption for group in table.captions(header.number, [header]) for caption in group]
    clauses = [part for text in captions for part in re.split("[,;]", without_amounts(text))]
    found = length_units(filter(is_about, clauses))
    return found.pop() if found in ({"km"}, {"ft"}) else None


def _contradictions(
    header: Row, columns: Sequence[int], stated: Stated, own_unit: str | None
) -> list[str]:
    found = []
    if own_unit and stated.get("unit") not in (None, own_unit):
        found.append(f"{stated.key}.unit = {stated.get('unit')}, but the file says {own_unit}.")
    x, y = columns
    if x in _columns(header, ".*lat(?:itude)?") and y in _columns(header, ".*(?:lon|lng).*"):
        found.append(f"{stated.key}.x is the longitude and y the latitude. They seem swapped.")
    return found


def _coordinates(
    table: Table, rows: Sequence[Row], columns: Sequence[int], unit: str | None
) -> FloatArray:
    scale = METRES_IN.get(unit or "m", 1.0)
    limit = 1000 if unit == "deg" else table.quantity.implausible / scale
    quantity = replace(table.quantity, implausible=limit)
    first = [readings(rows[0].cell(column), quantity).values() for column in columns]
    if any(abs(value) >= limit for values in first for value in values):
        # On a map's grid, 320,450 may well be hundreds of kilometres.
        quantity = replace(quantity, implausible=1e8 / scale)
    values = replace(table, quantity=quantity).numbers(
        rows, columns, "Give each site both coordinates."
    )
    return np.array(values, np.float64)


def _height_column(
    table: Table, header: Row, rows: Sequence[Row], coordinates: Sequence[int], stated: Stated
) -> int | None:
    if stated.get("height") is not None:
        return stated.column(table, header, "height") if stated.get("height") else None
    found = _columns(header, f"{_HEIGHT}(?:{_METRES})?") or _columns(
        header, _HEIGHT + _OTHER_LENGTH
    )
    found = [column for column in found if column not in coordinates]
    if not any(row.cell(column) for column in found for row in rows):
        return None
    if len(found) > 1:
        mapping = stated.mapping(height=column_name(table, header, found[-1]))
        raise table.error(header, f"two columns are headed as heights. State which: {mapping}.")
    return found[0]


def _name_column(
    table: Table, header: Row, rows: Sequence[Row], coordinates: Sequence[int], stated: Stated
) -> int | None:
    """The column that is stated or headed `name`, or else the likeliest that tells sites apart."""
    if stated.get("name") is not None:
        return stated.column(table, header, "name") if stated.get("name") else None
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
        is_legible = not table.encoding_guessed or all(map(looks_western, cells))
        if are_distinct and is_legible and (leads or headings.heads_names(heading)):
            ranks[column] = (says_name, is_text, headings.heads_names(heading), -column)
        if headings.counts_up(cells):
            ranks.pop(column, None)
    return max(ranks, key=ranks.__getitem__, default=None)


def _names(table: Table, rows: Sequence[Row], column: int) -> tuple[str, ...] | None:
    if not any(row.cell(column) for row in rows):
        return None
    first_rows: dict[str, int] = {}
    for row in rows:
        name = table.name(row, column)
        if not name:
            raise table.error(row, "the name is missing. Name every site or none.")
        if first_rows.setdefault(name, row.number) != row.number:
            cause = f"the name {quoted(name)} is also in row {first_rows[name]}."
            raise table.error(row, f"{cause} Give each site its own name.")
    return tuple(first_rows)
