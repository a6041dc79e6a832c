"""What the user has stated about a file: finding those columns, and showing what to state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from cfmimo.errors import InputError
from cfmimo.io.readers.delimited import Row, Table, quoted
from cfmimo.io.readers.headings import counts_up, heading_key

_LISTED_HEADINGS = 12


@dataclass(frozen=True)
class Stated:
    """The mapping under a config `key`. A column is its heading, or its number from 1."""

    key: str
    file: str
    given: Mapping[str, Any] = field(default_factory=dict)

    def get(self, name: str) -> Any:
        return self.given.get(name)

    def mapping(self, **changes: Any) -> str:
        """The line for the config that states these things too."""
        values = {"file": self.file, **self.given}
        values |= {name: value for name, value in changes.items() if value is not None}
        values = {name: _as_typed(value) for name, value in values.items()}
        text = yaml.safe_dump(
            values, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
        )
        return f"`{self.key}: {text.strip()}`"

    def header_rank(self, row: Row, names: Sequence[str]) -> int:
        """How well a row holds the headings that are stated under `names`. 0 if it has none."""
        wanted = [self.get(name) for name in names if _is_heading(self.get(name))]
        found = sum(bool(_columns_headed(row, heading)) for heading in wanted)
        return 2 * found - row.is_comment if found else 0

    def header(self, table: Table, names: Sequence[str], numeric: Sequence[str]) -> Row:
        """The row with the stated headings, or else the row above the `numeric` columns' values."""
        if any(_is_heading(self.get(name)) for name in names):
            best = max(table.rows, key=lambda row: self.header_rank(row, names))
            return best if self.header_rank(best, names) else likely_header(table)
        widest = max(table.rows, key=lambda row: row.width)
        columns = [self.column(table, widest, name) for name in numeric if self.get(name)]
        rows = [row for row in table.rows if not row.is_comment]
        above = None
        for row in rows:
            filled = [cell for cell in row.cells if cell]
            is_from_pandas = above is None and filled[:1] == ["0"] and counts_up(filled)
            has_numbers = all(table.is_number(row.cell(column)) for column in columns)
            if has_numbers and not is_from_pandas:
                break
            if row.width >= widest.width:
                above = above or row
        numbered = tuple(f"column {n + 1}" for n in range(len(widest.cells)))
        if above and columns:
            return above
        return Row(row.number - 1, numbered, False) if rows and columns else likely_header(table)

    def column(self, table: Table, header: Row, name: str) -> int:
        """The place, from 0, of the column that is stated under `name`."""
        wanted = str(self.get(name))
        if wanted.isdecimal():
            return self.numbered(name, header.width)
        found = _columns_headed(header, wanted)
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"two columns are headed {quoted(wanted)}. State its number, from 1."
        else:
            cause = f"no column is headed {quoted(wanted)}. The headings are {listed(header)}."
        raise table.error(header, f"for {self.key}.{name}, {cause}")

    def numbered(self, name: str, columns: int) -> int:
        """The place, from 0, of a column that must be stated by its number."""
        wanted = str(self.get(name))
        if not (wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= columns):
            raise InputError(
                f"{self.file}: has the columns 1 to {columns}, but {self.key}.{name} = "
                f"{quoted(wanted)}. Give one of those numbers."
            )
        return int(wanted) - 1


def likely_header(table: Table) -> Row:
    """The widest row above the first number, or else the first row."""
    header = table.rows[0]
    for row in table.rows:
        if any(map(table.is_number, row.cells)) and not row.is_comment:
            break
        if row.width >= header.width:
            header = row
    return header


def column_name(table: Table, header: Row, column: int) -> str:
    """How to state a column: by its heading if that is its own, or else by its number."""
    heading = header.cell(column)
    is_usable = heading and header.cells.count(heading) == 1 and not table.is_number(heading)
    has_headings = header in table.rows and not any(map(table.is_number, header.cells))
    return heading if is_usable and has_headings else str(column + 1)


def listed(header: Row) -> str:
    shown = ", ".join(map(quoted, header.cells[: min(header.width, _LISTED_HEADINGS)]))
    return shown + ", ..." * (header.width > _LISTED_HEADINGS)


def _is_heading(column: Any) -> bool:
    return isinstance(column, str) and not column.isdecimal()


def _columns_headed(row: Row, heading: str) -> list[int]:
    """Those with exactly this heading, or else with it in another case or punctuation."""
    exact = [n for n, cell in enumerate(row.cells) if cell == heading]
    key = heading_key(heading)
    return exact or [n for n, cell in enumerate(row.cells) if key and heading_key(cell) == key]


def _as_typed(value: Any) -> Any:
    """Whole numbers without the quotes that YAML would give them as text."""
    is_whole = isinstance(value, str) and len(value) < 10 and value.removeprefix("-").isdecimal()
    return int(value) if is_whole else value
