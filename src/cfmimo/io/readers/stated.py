"""What the user has stated about a file: finding those columns, and showing what to state."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import yaml

from cfmimo.errors import InputError
from cfmimo.io.readers.headings import counts_up, heading_key, quoted, shortened
from cfmimo.io.readers.tables import Row, Table


class Stated(NamedTuple):
    """The mapping under a config `key`. A column is its heading, or its number from 1."""

    key: str
    file: str
    encoding: str | None = None
    x: str | None = None
    y: str | None = None
    unit: str | None = None
    height: str | Literal[False] | None = None
    name: str | Literal[False] | None = None
    ru: str | None = None
    ue: str | None = None
    value: str | None = None
    kind: str | None = None
    missing: str | None = None

    def mapping(self, **changes: Any) -> str:
        """The line for the config that states these things too."""
        values = self._asdict() | changes
        shown = {
            name: value for name, value in values.items() if name != "key" and value is not None
        }
        text = yaml.safe_dump(
            shown, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
        )
        return f"`{self.key}: {text.strip()}`"

    @property
    def headings(self) -> list[str]:
        """The columns that are not stated by number."""
        columns = (self.x, self.y, self.height, self.name, self.ru, self.ue, self.value)
        return [column for column in columns if column and not column.isdecimal()]

    def header_rank(self, row: Row) -> int:
        """How well a row holds the stated headings. 0 if it has none."""
        found = sum(bool(_columns_headed(row, heading)) for heading in self.headings)
        return 2 * found - row.is_comment if found else 0

    def header(self, table: Table, numeric: Sequence[str]) -> Row:
        """The row with the stated headings, or else the row above the `numeric` columns' values."""
        if self.headings:
            best = max(table.rows, key=self.header_rank)
            return best if self.header_rank(best) else likely_header(table)
        widest = max(table.rows, key=lambda row: row.width)
        columns = [self.column(table, widest, name) for name in numeric if getattr(self, name)]
        rows = [row for row in table.rows if not row.is_comment]
        if not (rows and columns):
            return likely_header(table)
        above = None
        for row in rows:
            filled = [cell for cell in row.cells if cell]
            is_from_pandas = above is None and filled[:1] == ["0"] and counts_up(filled)
            has_numbers = all(table.is_number(row.cell(column)) for column in columns)
            if has_numbers and not is_from_pandas:
                break
            if row.width >= widest.width:
                above = above or row
        return above or Row(
            row.number - 1, tuple(f"column {n + 1}" for n in range(len(widest.cells)))
        )

    def column(self, table: Table, header: Row, name: str) -> int:
        """The place, from 0, of the column that is stated under `name`."""
        wanted = getattr(self, name)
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
        wanted = getattr(self, name)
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


def listed(header: Row) -> str:
    return shortened(map(quoted, header.cells[: header.width]))


def _columns_headed(row: Row, heading: str) -> list[int]:
    """Those with exactly this heading, or else with it in another case or punctuation."""
    exact = [n for n, cell in enumerate(row.cells) if cell == heading]
    key = heading_key(heading)
    return exact or [n for n, cell in enumerate(row.cells) if key and heading_key(cell) == key]
