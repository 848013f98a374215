"""The series in a table, whether each has a column of its own or rows of its own."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...errors import InputError
from ..files.doubts import warn
from ..files.names import STOCK_LABEL, TOTAL, Role, is_value, plain_name, role_of, says
from ..files.numbers import is_missing, is_year, readings
from ..files.tables import Table
from .columns import Columns
from .timing import is_dated

#: More groups of rows than this are not told apart by name. Each takes some kilobytes.
_MOST_SERIES = 20_000
#: A name is compared with so many others.
_MOST_BESIDE = 100
#: The year under which Stock Synthesis lists the catch before the first year.
_EQUILIBRIUM = "-999"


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
    #: The columns of labels that set its rows apart, and those of them that mean nothing to us.
    keys: tuple[int, ...] = ()
    unfamiliar_keys: tuple[int, ...] = ()

    @property
    def heading(self) -> str:
        return self.table.header[self.value]

    def answers_to(self, name: str) -> bool:
        return plain_name(name) in (plain_name(self.name), plain_name(self.heading))

    def where(self, keep: np.ndarray) -> Self:
        return self if keep.all() else replace(self, table=self.table.where(keep))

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
    has_catch = holds is Role.CATCH or (holds is Role.PLAIN and bool(columns.of(Role.CATCH)))
    if _repeats_a_time(columns):
        by_all = Columns(table, chosen, all_labels=True)
        columns = by_all if has_catch or by_all.exclusive else columns
    for column in columns.exclusive:
        _refuse_mixture(table, column)
    _refuse_equal_headings(columns, has_catch)
    # `LL` and `ll` are one label, unless both give a value for one time.
    parts = _parts(table, columns.keys, by_case=not has_catch and _repeats_a_time(columns))
    series = [
        one for column in _value_columns(columns, holds) for one in _split(columns, column, parts)
    ]
    series = [part for one in series for part in _by_season(one, holds)]
    structure = {columns.year, *columns.keys, *columns.exclusive}
    return Layout(table, holds, series, structure | ({0} if columns.is_row_names(0) else set()))


def _groups(table: Table, keys: list[int], by_case: bool = False) -> np.ndarray:
    """For each row, a number that it shares with the rows that have the same labels."""
    group = np.zeros(len(table.rows), int)
    for key in keys:
        codes: dict[str, int] = {}
        labels = table.cells(key) if by_case else map(str.casefold, table.cells(key))
        own = (codes.setdefault(label, len(codes)) for label in labels)
        group = np.unique(np.fromiter(own, int) + len(group) * group, return_inverse=True)[1]
    return group


def _repeats_a_time(columns: Columns) -> bool:
    dates = [columns.year, *([] if columns.season is None else [columns.season])]
    groups = _groups(columns.table, dates + columns.keys)
    return bool(groups.max(initial=0) + 1 < len(groups))


def _parts(table: Table, keys: list[int], by_case: bool = False) -> list[Table]:
    """The groups of rows, in the order of their first."""
    group = _groups(table, keys, by_case)
    if group.max(initial=0) >= _MOST_SERIES:
        raise InputError(
            f"{table.place}: {', '.join(table.header[c] for c in keys)} divide it into over "
            f"{_MOST_SERIES:,} series. Keep some rows with --where, or sum them."
        )
    rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return [table.select(own) for own in sorted(filter(len, rows), key=lambda own: own[0])]


def _by_season(series: TableSeries, holds: Role) -> Iterator[TableSeries]:
    """Surveys of spring and of autumn have no dates, and need not share a catchability."""
    table, season = series.table, series.season
    is_index = series.role is Role.INDEX or holds in (Role.INDEX, Role.ERROR)
    if season is None or not is_index or is_dated(table, season):
        yield series
        return
    is_worded = not any(map(readings, table.cells(season)))
    if not is_worded or len(set(table.cells(series.time))) == len(table.rows):
        yield series
        return
    for part in _parts(table, [season]):
        name = f"{series.name} {part.rows[0].cells[season]}".strip()
        yield replace(series, name=name, table=part)


def _value_columns(columns: Columns, holds: Role) -> list[int]:
    if holds is Role.ERROR and (not columns.errors or not columns.of(Role.INDEX)):
        return columns.of(Role.ERROR, Role.INDEX, Role.PLAIN)
    return columns.of(Role.CATCH, Role.INDEX, Role.PLAIN, Role.OTHER)


def _split(columns: Columns, column: int, parts: list[Table]) -> list[TableSeries]:
    """A series for each group of rows that has a value in this column."""
    heading, role = columns.table.header[column], columns.roles[column]
    labelled = column == _labelled_column(columns)
    parts = [part for part in parts if not all(map(is_missing, part.cells(column)))]
    if role is Role.PLAIN and _describes_another(columns, column, parts):
        role = Role.OTHER
    names = _names(columns, parts, labelled)
    if any(names) and not all(names):
        raise parts[names.index("")].error(0, "it does not name its series. Fill in every row.")
    kinds = [_kind(columns, part) for part in parts]
    rivals = [c for c, other in columns.roles.items() if other is role and c != column]
    distinct_kinds, found = list(dict.fromkeys(kinds)), []
    for part, name, kind in zip(parts, names, kinds, strict=True):
        own_role = role_of(kind, distinct_kinds) if labelled else role
        is_open = own_role in (Role.PLAIN, Role.OTHER)
        if labelled and own_role is Role.PLAIN:
            own_role = role_of(name, names[:_MOST_BESIDE])
        if (rivals or role is Role.OTHER) and not labelled:
            name = f"{heading} {name}".strip() if len(parts) > 1 else heading
        if labelled and is_open:
            own_role = columns.chosen.get(plain_name(name), own_role)
        time, error = columns.dates.get(column, columns.year), columns.errors.get(column)
        places = column, time, error, columns.season, tuple(columns.keys)
        name, unfamiliar = name or heading or "(no name)", tuple(columns.unfamiliar_keys)
        found.append(TableSeries(name, own_role, part, *places, unfamiliar))
    return found


def _describes_another(columns: Columns, column: int, parts: list[Table]) -> bool:
    """As `depth` does, in a long table that has a column named as its index or its values."""
    header = columns.table.header
    named = columns.of(Role.INDEX) + [c for c in columns.of(Role.PLAIN) if is_value(header[c])]
    return len(parts) > 1 and bool(named) and column not in named


def _labelled_column(columns: Columns) -> int | None:
    """The column, like `value`, whose rows are a catch or an index as their labels say."""
    if not columns.keys or columns.of(Role.CATCH, Role.INDEX):
        return None
    plain = columns.of(Role.PLAIN)
    usual = [c for c in plain if is_value(columns.table.header[c])]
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
    rows, notes = table.packed, table.notes
    if (before := np.fromiter((x == _EQUILIBRIUM for x in rows.column(year)), bool)).any():
        warn(f"{table.place}: the equilibrium catch, of the year {_EQUILIBRIUM}, is not used.")
        rows = rows[~before] or rows
    end = next(
        (i + 1 for i in reversed(range(len(rows))) if is_year(rows[i].cells[year])), len(rows)
    )
    heading = [cell for row in rows[end : end + 1] for cell in row.cells if cell]
    below = rows[end + 1 :].column(year)
    if len(heading) == 1 and heading[0][0].isalpha() and any(x[:1].isdigit() for x in below):
        notes += (f"unused in {table.place}: the section from line {rows[end].line} on",)
        rows = rows[:end]
    while len(rows) > 1 and not rows[-1].cells[year][:1].isdigit():
        cells = rows[-1].cells
        is_remark = not any(cell[:1].isdigit() for cell in cells[1:])
        if not (is_remark or says(cells[year] or cells[0], TOTAL)):
            break
        rows = rows[:-1]
    return replace(table, rows=rows, notes=notes)


def _refuse_short_rows(table: Table) -> None:
    for position, row in enumerate(table.rows if table.separator == " " else ()):
        if row.cells[1:] and row.cells[1][:1].isdigit() and not row.cells[-1]:
            raise table.error(
                position,
                "it has fewer cells than the header, and spaces do not show which is blank. "
                "Write NA in blank cells, or save the table as CSV.",
            )


def _refuse_mixture(table: Table, column: int) -> None:
    name, labels = table.header[column], dict.fromkeys(table.cells(column))
    given = {label.casefold(): label for label in labels if not is_missing(label)}
    if len(given) > 1:
        first, second, *_ = given
        option = f'--where "{name}={given[first]}", or the key `where`'
        option = "--stock, or the key `stock`" if STOCK_LABEL.search(name) else option
        raise table.error(
            next(i for i, cell in enumerate(table.cells(column)) if cell.casefold() == second),
            f"'{name}' has several values ({', '.join(list(given.values())[:200])}). "
            f"Keep the rows of one with {option}.",
        )


def _refuse_equal_headings(columns: Columns, has_catch: bool) -> None:
    """Letter case alone can tell indices apart. Two such catches may well be one."""
    header, roles = columns.table.header, columns.roles
    as_catch = (Role.CATCH, Role.PLAIN) if has_catch else (Role.CATCH,)
    names = (plain_name(header[c]) if roles[c] in as_catch else header[c] for c in columns.values)
    for name in (name for name, count in Counter(names).items() if count > 1):
        raise InputError(f"{columns.table.place}: two columns are named '{name}'. Rename one.")
