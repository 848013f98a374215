"""The series in a table, whether each has a column of its own or rows of its own."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...errors import InputError
from ..files.names import TOTAL, Role, role_of, says
from ..files.numbers import is_missing
from ..files.tables import Table, plain_name
from .columns import VALUE_NAMES, Columns


@dataclass(frozen=True, eq=False)
class TableSeries:
    """Where the numbers of one fleet or index stand. `table` holds its rows alone."""

    name: str
    role: Role
    table: Table
    value: int
    time: int
    error: int | None = None
    season: int | None = None

    @property
    def heading(self) -> str:
        return self.table.header[self.value]

    def answers_to(self, name: str) -> bool:
        return plain_name(name) in (plain_name(self.name), plain_name(self.heading))

    def where(self, keep: np.ndarray) -> Self:
        return replace(self, table=self.table.where(keep))

    @cached_property
    def values(self) -> np.ndarray:
        """NaN where a cell is blank."""
        return self.table.numbers(self.value, blanks=True)

    @cached_property
    def times(self) -> np.ndarray:
        """Years, which may have decimals."""
        times = self.table.numbers(self.time)
        self.table.refuse(np.abs(times) >= 1e4, self.time, "must be a year, like 2014 or 2014.5")
        return times


class Layout(NamedTuple):
    """The series of one table. `holds` is the role that its file or sheet was given for."""

    table: Table
    holds: Role
    series: list[TableSeries]
    structure: set[int]  #: the columns of years and labels

    def of(self, *roles: Role) -> list[TableSeries]:
        return [series for series in self.series if series.role in roles]


def find_series(table: Table, holds: Role, chosen: Mapping[str, Role]) -> Layout:
    """`chosen` gives the roles that the user has stated, by the plain name of column or series."""
    _refuse_short_rows(table)
    table = _without_footers(table, Columns(table, chosen).year)
    columns = Columns(table, chosen)
    for column in columns.exclusive:
        _refuse_mixture(table, column)
    _refuse_equal_headings(columns)
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, row in enumerate(table.rows):
        groups[tuple(row.cells[key].casefold() for key in columns.keys)].append(position)
    parts = [table.select(positions) for positions in groups.values()]
    series = [
        one for column in _value_columns(columns, holds) for one in _split(columns, column, parts)
    ]
    structure = {columns.year, *columns.keys, *columns.exclusive}
    return Layout(table, holds, series, structure | ({0} if columns.is_row_names(0) else set()))


def _value_columns(columns: Columns, holds: Role) -> list[int]:
    if holds is Role.ERROR and (not columns.errors or not columns.of(Role.INDEX)):
        return columns.of(Role.ERROR, Role.INDEX, Role.PLAIN)
    return columns.of(Role.CATCH, Role.INDEX, Role.PLAIN, Role.OTHER)


def _split(columns: Columns, column: int, parts: list[Table]) -> list[TableSeries]:
    """A series for each group of rows that has a value in this column."""
    heading, role = columns.table.header[column], columns.roles[column]
    labelled = column == _labelled_column(columns)
    parts = [part for part in parts if not all(map(is_missing, part.text(column)))]
    names = _names(columns, parts, labelled)
    if any(names) and not all(names):
        raise parts[names.index("")].error(0, "it does not name its series. Fill in every row.")
    kinds = [_kind(columns, part) for part in parts]
    rivals = [c for c, other in columns.roles.items() if other is role and c != column]
    found = []
    for part, name, kind in zip(parts, names, kinds, strict=True):
        own_role = role_of(kind, kinds) if labelled else role
        is_open = own_role in (Role.PLAIN, Role.OTHER)
        if labelled and own_role is Role.PLAIN:
            own_role = role_of(name, names)
        if rivals and not labelled:
            name = f"{heading} {name}".strip() if len(parts) > 1 else heading
        if labelled and is_open:
            own_role = columns.chosen.get(plain_name(name), own_role)
        time, error = columns.dates.get(column, columns.year), columns.errors.get(column)
        found.append(
            TableSeries(
                name or heading or "(no name)", own_role, part, column, time, error, columns.season
            )
        )
    return found


def _labelled_column(columns: Columns) -> int | None:
    """The column, like `value`, whose rows are a catch or an index as their labels say."""
    if not columns.keys or columns.of(Role.CATCH, Role.INDEX):
        return None
    plain = columns.of(Role.PLAIN)
    usual = [c for c in plain if plain_name(columns.table.header[c]) in VALUE_NAMES]
    return plain[0] if len(plain) == 1 else next(iter(usual), None)


def _kind(columns: Columns, part: Table) -> str:
    return "" if columns.kind is None else part.rows[0].cells[columns.kind]


def _names(columns: Columns, parts: list[Table], labelled: bool) -> list[str]:
    """The fewest labels that tell the groups apart."""

    def joined(part: Table, keys: list[int]) -> str:
        labels = (part.rows[0].cells[key] for key in keys)
        # Without a column of kinds every row needs a label, and NA is the North Atlantic.
        return " ".join(x for x in labels if x and (columns.kind is None or not is_missing(x)))

    varied = [key for key in columns.keys if len({joined(part, [key]) for part in parts}) > 1]
    keys = varied or columns.naming_keys[:1]
    if not labelled or columns.kind is None:
        return [joined(part, keys) for part in parts]
    own = [key for key in keys if key != columns.kind] or columns.naming_keys[:1]
    short = [joined(part, own) or _kind(columns, part) for part in parts]
    roles = [role_of(_kind(columns, part)) for part in parts]
    counts = Counter(zip(short, roles, strict=True))
    return [
        name if counts[name, role] == 1 else joined(part, keys)
        for part, name, role in zip(parts, short, roles, strict=True)
    ]


def _without_footers(table: Table, year: int) -> Table:
    """Without a last row of totals, and without the remarks under the table."""
    rows = table.rows
    while len(rows) > 1 and not rows[-1].cells[year][:1].isdigit():
        cells = rows[-1].cells
        is_remark = not any(cell[:1].isdigit() for cell in cells[1:])
        if not (is_remark or says(cells[year] or cells[0], TOTAL)):
            break
        rows = rows[:-1]
    return replace(table, rows=rows)


def _refuse_short_rows(table: Table) -> None:
    for position, row in enumerate(table.rows if table.separator == " " else ()):
        if row.cells[1:] and row.cells[1][:1].isdigit() and not row.cells[-1]:
            raise table.error(
                position,
                "it has fewer cells than the header, and spaces do not show which is blank. "
                "Write NA in blank cells, or save the table as CSV.",
            )


def _refuse_mixture(table: Table, column: int) -> None:
    labels = table.text(column)
    given = {label.casefold(): label for label in labels if not is_missing(label)}
    if len(given) > 1:
        second = [label.casefold() for label in labels].index(list(given)[1])
        raise table.error(
            second,
            f"'{table.header[column]}' has several values ({', '.join(list(given.values())[:8])}). "
            "Keep the rows of one.",
        )


def _refuse_equal_headings(columns: Columns) -> None:
    table = columns.table
    counts = Counter(plain_name(table.header[c]) for c in columns.values)
    for name in (name for name, count in counts.items() if count > 1):
        raise InputError(f"{table.place}: two columns are named '{name}'. Rename one.")
