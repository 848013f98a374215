"""Which columns of a table hold years, labels and numbers, and which belong together."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ...errors import InputError
from ..files.doubts import warn
from ..files.names import (
    INDEX,
    PART_LABEL,
    STOCK_LABEL,
    TIME,
    Role,
    abbreviates_error,
    is_value,
    plain_name,
    role_of,
    says,
    stem,
    words,
)
from ..files.numbers import is_missing, is_year, readings
from ..files.tables import YEAR_NAMES, Table

#: Names of columns that say which series a row belongs to.
_KIND_KEYS = ("type", "kind", "variable", "quantity", "data_type", "datatype", "category")
_NAME_KEYS = ("series", "fleet", "fishery", "name", "label")
_PART_KEYS = ("gear", "method", "flag", "country", "area", "region", "sector")
#: Names of columns whose rows cannot be added up, or fitted together.
_EXCLUSIVE = ("stock", "species", "scenario", "run", "version")
_SEASONS = ("season", "quarter", "qtr", "month", "seas", "timing", "trimestre", "mes", "mois")
_REMARKS = re.compile(r"(?i)note|comment|remark|^units?$")
#: So many cells tell what kind a column is of.
_SAMPLE = 100_000
_COUNTERS = ("x", "1", "v1", "index", "id", "row", "no")
_SUFFIXES = re.compile(r"(?<=.)_?(name|id|code|grp|group)$")


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's columns, by position. `chosen` gives the roles that the user has stated."""

    table: Table
    chosen: Mapping[str, Role]
    #: Whether every column of labels divides the table, as it must if the usual ones do not.
    all_labels: bool = False

    @cached_property
    def year(self) -> int:
        header = self.table.header
        exact = [c for c, name in enumerate(header) if plain_name(name) in YEAR_NAMES]
        dated = sorted(self._dated, key=lambda c: says(header[c], INDEX))
        return next(iter(exact or dated), 0)

    @cached_property
    def season(self) -> int | None:
        return next(iter(self._named(_SEASONS)), None)

    @cached_property
    def keys(self) -> list[int]:
        """The columns of labels that divide a long table into series."""
        worded = [
            c
            for c, name in enumerate(self.table.header)
            if _SUFFIXES.sub("", plain_name(name)) in INDEX and self._names_indices(c)
        ]
        keys = self._named(_KIND_KEYS) + self._named(_NAME_KEYS) + worded + self._named(_PART_KEYS)
        keys = [c for c in keys if not self._is_measured(c)]
        return keys + [c for c in self._labels if c not in keys + self.exclusive]

    @cached_property
    def unfamiliar_keys(self) -> list[int]:
        """Those whose names do not show that their rows can be added up."""
        header, usual = self.table.header, self._named(_KIND_KEYS + _NAME_KEYS)
        keys = (c for c in self._labels if c not in usual + self.exclusive)
        return [c for c in keys if not PART_LABEL.search(header[c])]

    @cached_property
    def _labels(self) -> list[int]:
        """Columns of words, or of the codes of a part, that are not the same in every row."""

        def has_labels(column: int, name: str) -> bool:
            if not name or _REMARKS.search(name) or plain_name(name) in self.chosen:
                return False
            cells = set(self._given(column))
            may_be_code = (PART_LABEL.search(name) or STOCK_LABEL.search(name)) and not is_value(
                name
            )
            codes = (re.fullmatch(r"-?\d{1,3}|.*[^\d.,].*", x) for x in cells)
            if may_be_code and role_of(name) is Role.PLAIN and all(codes):
                return True
            # Amounts such as "12 t" are no labels, so that they are refused as numbers.
            return sum(not re.match(r"=|\W*\d", x) for x in cells) > len(cells) / 2

        return [
            c
            for c, name in enumerate(self.table.header if self.all_labels else ())
            if c not in (self.year, self.season)
            and has_labels(c, name)
            and len(set(self.table.cells(c))) > 1
        ]

    @cached_property
    def kind(self) -> int | None:
        """The key that may say whether a row is a catch, an index or an error."""
        return next(iter(self._named(_KIND_KEYS)), None)

    @cached_property
    def naming_keys(self) -> list[int]:
        """The keys whose label is a series' name even if the table has no other series."""
        return [c for c in self.keys if c not in self._named(_PART_KEYS + _KIND_KEYS)]

    @cached_property
    def exclusive(self) -> list[int]:
        named = (c for c, name in enumerate(self.table.header) if STOCK_LABEL.search(name))
        free = (c for c in named if plain_name(self.table.header[c]) not in self.chosen)
        stocks = [c for c in free if c in self._labels or not any(map(readings, self._given(c)))]
        return list(dict.fromkeys(self._named(_EXCLUSIVE) + stocks))

    @cached_property
    def roles(self) -> dict[int, Role]:
        """The role of each column of numbers, but for the year and the season."""
        header = self.table.header
        taken = {self.year, self.season, *self.keys, *self.exclusive}
        free = [c for c in range(len(header)) if c not in taken and self._has_numbers(c)]
        names = [header[c] for c in free if c not in self._dated]
        roles: dict[int, Role] = {}
        for c in free:
            role = role_of(header[c], names) if header[c] else Role.OTHER
            if c in self._dated or (role is Role.INDEX and self._follows_the_year(c)):
                role = Role.TIME
            elif says(header[c], TIME) and role is not Role.CATCH:
                role = Role.ERROR if role is Role.ERROR else Role.OTHER
            elif role is Role.PLAIN and self._abbreviated_owner(c) is not None:
                role = Role.ERROR
            roles[c] = self.chosen.get(plain_name(header[c]), role)
        return roles

    @cached_property
    def values(self) -> list[int]:
        """The columns that may be a catch or an index."""
        return self.of(Role.CATCH, Role.INDEX, Role.PLAIN)

    def of(self, *roles: Role) -> list[int]:
        return [c for c, role in self.roles.items() if role in roles]

    @cached_property
    def dates(self) -> dict[int, int]:
        """For each column of values that does not go by the year, the column that dates it."""
        by_place: dict[int, int] = {}
        by_name: dict[int, int] = {}
        for c in sorted(self.of(Role.TIME), key=lambda c: len(stem(self.table.header[c]))):
            named = [v for v in self._described_by(c) if not self._is_numbered(c)]
            by_name |= dict.fromkeys(named, c)
        for c in self.of(Role.TIME):
            if c not in by_name.values():
                by_place |= dict.fromkeys(self._dated_by_place(c), c)
        return by_place | by_name

    @cached_property
    def errors(self) -> dict[int, int]:
        """For each column of values that has errors, the column of those."""
        header, found = self.table.header, {}
        for c in self.of(Role.ERROR):
            owner = self._owner(c, taken=found)
            rival = found.get(owner)
            if rival is not None and _preference(header[rival]) == _preference(header[c]):
                raise InputError(
                    f"{self.table.place}: both '{header[rival]}' and '{header[c]}' may hold the "
                    "errors of one column. Name each after its index, as in 'cpue1_se'."
                )
            if rival is None or _preference(header[c]) > _preference(header[rival]):
                found[owner] = c
        return {owner: c for owner, c in found.items() if owner is not None}

    def is_row_names(self, column: int) -> bool:
        """Whether this is the column that R or pandas writes before the others."""
        name = plain_name(self.table.header[column])
        counts = any(
            all(cell == str(i) for i, cell in enumerate(self.table.cells(column), first))
            for first in (0, 1)
        )
        return column == 0 and (name in ("", "unnamed:_0") or (counts and name in _COUNTERS))

    def _owner(self, error: int, taken: Mapping[int | None, int]) -> int | None:
        header = self.table.header
        if (owner := self._abbreviated_owner(error)) is not None:
            return owner
        candidates = self._described_by(error) if stem(header[error]) else self.values
        if len(candidates) == 1 and self.roles[candidates[0]] is not Role.CATCH:
            return candidates[0]
        before = [c for c in candidates if c < error]
        indices = [c for c in before if self.roles[c] is Role.INDEX]
        if len(indices) == 1 and indices[0] not in taken and not stem(header[error]):
            return indices[0]
        if not candidates and error - 1 in self.of(Role.INDEX):
            return error - 1
        if candidates and not before:
            raise InputError(
                f"{self.table.place}: it is not clear whose errors '{header[error]}' holds. "
                "Put it after its index, or name it as in 'cpue1_se'."
            )
        return before[-1] if before else None

    def _described_by(self, column: int) -> list[int]:
        """The columns of values that a name like `year.index1` or `se_jpn` points to."""
        header = self.table.header
        about = stem(header[column])
        exact = [c for c in self.values if stem(header[c]) == about]
        return exact or [c for c in self.values if about and about <= stem(header[c])]

    def _dated_by_place(self, column: int) -> list[int]:
        """What a second column of years dates when its name does not say."""
        table = self.table
        dates, years = table.numbers(column, blanks=True), table.numbers(self.year, blanks=True)
        given = ~np.isnan(dates)
        after = [c for c in self.values if c > column]
        if after and any(self.year < c < column for c in self.values) and np.ptp(dates[given]):
            return after
        if np.array_equal(np.floor(dates[given]), years[given]):
            indices = [c for c in self.values if self.roles[c] is not Role.CATCH]
            return indices if np.any(dates[given] % 1) else []
        if self._is_numbered(column):
            table.refuse(
                given & (np.floor(dates) != years),
                column,
                f"'{table.header[self.year]}' differs. Name it after the column that it dates, "
                "as in 'year_cpue1', or remove it",
            )
        warn(
            f"{table.place}: the years come from '{table.header[self.year]}', "
            f"and not from '{table.header[column]}', which differs."
        )
        return []

    def _is_numbered(self, column: int) -> bool:
        """Whether a name only tells equals apart, as R's `year.1` does."""
        return all(word.isdigit() for word in stem(self.table.header[column]))

    def _abbreviated_owner(self, column: int) -> int | None:
        """The column whose errors a name like `ses` stands for: a neighbour, or a named index."""
        header = self.table.header
        fitting = [c for c, name in enumerate(header) if abbreviates_error(header[column], name)]
        if column - 1 in fitting:
            return column - 1
        indices = [c for c in fitting if says(header[c], INDEX)]
        return indices[0] if len(indices) == 1 else None

    def _named(self, names: tuple[str, ...]) -> list[int]:
        plain = [plain_name(name) for name in self.table.header]
        return [
            c
            for c, name in enumerate(plain)
            if _SUFFIXES.sub("", name) in names and name not in self.chosen and any(self._given(c))
        ]

    def _given(self, column: int) -> Iterator[str]:
        return islice((x for x in self.table.cells(column) if not is_missing(x)), _SAMPLE)

    @cached_property
    def _dated(self) -> list[int]:
        named = (c for c, name in enumerate(self.table.header) if says(name, TIME))
        distinct = ((c, set(self._given(c))) for c in named)
        return [c for c, cells in distinct if sum(map(is_year, cells)) > len(cells) / 2]

    def _follows_the_year(self, column: int) -> bool:
        pairs = zip(self.table.cells(column), self.table.cells(self.year), strict=True)
        return all(is_year(x) and x[:4] == year[:4] for x, year in pairs if not is_missing(x))

    def _names_indices(self, column: int) -> bool:
        """Whether a column like `survey` holds the names or codes of indices, and not values."""
        cells = set(self._given(column))
        has_values = any(is_value(name) for name in self.table.header)
        coded = has_values and all(x.isdigit() and len(x) < 3 for x in cells)
        worded = not any(map(readings, cells))
        return 0 < len(cells) < len(self.table.rows) and bool(coded or worded)

    def _is_measured(self, column: int) -> bool:
        """Whether a column like `area` holds a number for each year, and not labels."""
        cells, rows = set(self._given(column)), len(self.table.rows)
        one_a_year = len(set(self._given(self.year))) == rows
        return one_a_year and len(cells) > max(1, rows / 2) and all(map(readings, cells))

    def _has_numbers(self, column: int) -> bool:
        # A cell like "12 t", or a formula, counts, so that it is refused, and not passed over.
        numeric = any(re.match(r"=|\W*\d", cell) for cell in self._given(column))
        return numeric and not self.is_row_names(column)


def _preference(name: str) -> int:
    """An error on the log scale is better than a CV, and a CV than an error of unknown scale."""
    return 2 if "log" in words(name) else int("cv" in words(name))
