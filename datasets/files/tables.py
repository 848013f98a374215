"""A table with named columns, whose errors name the file and the line."""

import math
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from ...errors import FishmseWarning, InputError, unknown_name
from . import aspic
from .cells import (
    SPREADSHEET,
    Grid,
    Row,
    decode,
    is_of_unknown_code_page,
    is_workbook,
    possible_grids,
    read_bytes,
)
from .frames import TableSource, grid_of
from .names import TIME, says
from .numbers import decimal_mark, is_missing, is_year, readings

YEAR_NAMES = ("year", "yr", "years")


def plain_name(name: str) -> str:
    """A name without its letter case, and with spaces, dots and hyphens as underscores."""
    return re.sub(r"[\s._-]+", "_", name.casefold().replace(", ", ",")).strip("_")


def label_positions(labels: Sequence[object], first_code: int | None) -> dict[str, int]:
    """By plain name, and by a number from `first_code` on where no label is that number."""
    codes = {} if first_code is None else {str(first_code + i): i for i in range(len(labels))}
    return codes | {plain_name(str(label)): i for i, label in enumerate(labels)}


def warn(message: str) -> None:
    warnings.warn(message, FishmseWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text. Columns are given by position; `find` gives that from a name."""

    place: str
    header: list[str]
    rows: list[Row]
    separator: str
    sheet: str = ""
    notes: tuple[str, ...] = ()  #: what the user should know of how the file was read
    #: The file's name and all its sheets, if it is a workbook of several.
    workbook: tuple[str, Sequence[Grid]] | None = field(default=None, repr=False)
    #: The table that these rows were taken from. All its rows tell what a comma means.
    whole: "Table | None" = field(default=None, repr=False)

    def sheets(self) -> "list[Table]":
        """This table, and those with years on the other sheets of its workbook."""
        if self.workbook is None:
            return [self]
        file, grids = self.workbook
        tables, skipped = [], []
        for grid in grids:
            if grid.sheet == self.sheet:
                tables.append(self)
            elif found := _find_header([grid], YEAR_NAMES):
                tables.append(_table(*found, f"{file}, sheet '{grid.sheet}'"))
            elif grid.rows:
                skipped.append(f"unused in {file}: sheet '{grid.sheet}', which has no years")
        return [replace(tables[0], notes=tuple(skipped)), *tables[1:]]

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place}, line {self.rows[row].line}: {message}")

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has."""
        plain = [plain_name(name) for name in self.header]
        for name in map(plain_name, names):
            if plain.count(name) > 1:
                raise InputError(f"{self.place}: two columns are named '{name}'. Rename one.")
            if name in plain:
                return plain.index(name)
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            named = filter(None, self.header)
            raise InputError(f"{self.place}: {unknown_name('column', names[0], named)}")
        return column

    def text(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def where(self, keep: np.ndarray) -> Self:
        return self.select(np.flatnonzero(keep))

    def select(self, rows: Iterable[int]) -> Self:
        return replace(self, rows=[self.rows[row] for row in rows], whole=self.whole or self)

    def numbers(self, column: int, *, blanks: bool = False) -> np.ndarray:
        """The column as floats. With `blanks`, an empty or NA cell is NaN and not an error."""
        cells, name = self.text(column), self.header[column]
        mark = (self.whole or self)._decimal_marks[column]
        values: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell in values:
                continue
            if is_missing(cell) and not blanks:
                raise self.error(row, f"'{name}' has no value. Fill it in, or remove the row.")
            values[cell] = np.nan if is_missing(cell) else self._number(row, name, cell, mark)
        return np.array([values[cell] for cell in cells], dtype=float)

    def whole_numbers(self, column: int) -> np.ndarray:
        values = self.numbers(column)
        self.refuse((values % 1 != 0) | (np.abs(values) > 1e9), column, "must be a whole number")
        return values.astype(int)

    def codes(self, column: int, labels: Sequence[object], first_code: int | None) -> np.ndarray:
        """Positions among `labels`, from their names or from numbers that start at `first_code`."""
        positions = label_positions(labels, first_code)
        cells = [re.sub(r"[.,]0*$", "", cell) for cell in self.text(column)]
        found = np.array([positions.get(c, positions.get(plain_name(c), -1)) for c in cells], int)
        found[[cell.startswith("-") for cell in cells]] = -1
        self.refuse(found < 0, column, f"must be one of {', '.join(positions)}")
        return found

    def refuse(self, bad: np.ndarray, column: int, rule: str) -> None:
        """Raise for the first row that is `bad`, saying what its cell `rule`."""
        for row in np.flatnonzero(bad)[:1]:
            cell = self.rows[row].cells[column]
            raise self.error(row, f"'{self.header[column]}' is '{cell}', but {rule}.")

    def refuse_repeats(self, what: str, *keys: np.ndarray) -> None:
        seen: dict[tuple[object, ...], int] = {}
        for row, key in enumerate(zip(*(array.tolist() for array in keys), strict=True)):
            if (earlier := seen.setdefault(key, row)) != row:
                line = self.rows[earlier].line
                raise self.error(row, f"it repeats the {what} of line {line}. Keep one of the two.")

    @cached_property
    def _decimal_marks(self) -> list[str | None]:
        """By column: the mark that its own cells prove, or else that all the cells do."""
        if self.separator in (SPREADSHEET, aspic.ASPIC):
            return ["."] * len(self.header)
        own = [decimal_mark(self.text(column)) for column in range(len(self.header))]
        shared = None if all(own) else decimal_mark(x for row in self.rows for x in row.cells)
        return [mark or shared for mark in own]

    def _number(self, row: int, name: str, cell: str, mark: str | None) -> float:
        found = readings(cell)
        if not found or not all(map(math.isfinite, found.values())):
            raise self.error(row, f"'{name}' is '{cell}', which is not a number.")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        # Only a cell like 1,234 or 1.234 is left, and no other cell may settle it.
        usual = "," if self.separator == ";" else "."
        if mark is None and usual not in cell and self.separator != ",":
            raise self.error(
                row,
                f"'{name}' is '{cell}', which may be {found['.']:g} or {found[',']:g}. "
                "Save the numbers without separators of thousands, or with more decimals.",
            )
        return found[mark or usual]


def read_table(path: TableSource, any_of: Collection[str] = YEAR_NAMES) -> Table:
    """Read CSV, TSV, xlsx, ASPIC 5 or a DataFrame.

    The header is the first row that names `any_of` these.
    """
    return table_from(path, "value", any_of)


def table_from(source: TableSource, holds: str, any_of: Collection[str] = YEAR_NAMES) -> Table:
    """`holds` is what arrays without names are taken for, such as "catch"."""
    if isinstance(source, str | PathLike):
        return parse_table(read_bytes(Path(source)), str(source), any_of)
    place = f"the table of {holds}" if holds != "value" else "the table"
    return _table(*_require_header([grid_of(source, place, holds)], place, any_of), place)


def _require_header(grids: Iterable[Grid], place: str, any_of: Collection[str]) -> tuple[Grid, int]:
    if (found := _find_header(grids, any_of)) is None:
        raise InputError(
            f"{place}: found no header with a column '{next(iter(any_of))}' above rows of numbers."
        )
    return found


def parse_table(content: bytes, place: str, any_of: Collection[str] = YEAR_NAMES) -> Table:
    if not is_workbook(content) and aspic.is_aspic(text := decode(content, place)):
        rows, notes = aspic.aspic_rows(text, place)
        return Table(place, list(aspic.HEADER), rows, aspic.ASPIC, notes=notes)
    if is_of_unknown_code_page(content):
        warn(f"{place}: its letters may be misread, though not its numbers. Save it as UTF-8.")
    sheets = list(possible_grids(content, place)) if is_workbook(content) else []
    found = _require_header(sheets or possible_grids(content, place), place, any_of)
    if sum(bool(sheet.rows) for sheet in sheets) < 2:
        return _table(*found, place)
    return replace(_table(*found, f"{place}, sheet '{found[0].sheet}'"), workbook=(place, sheets))


def _find_header(grids: Iterable[Grid], any_of: Collection[str]) -> tuple[Grid, int] | None:
    wanted, second_best = {plain_name(name) for name in any_of}, None
    for grid in grids:
        if (start := _header_row(grid, wanted)) is not None:
            # Split by spaces, the title "Catch by year" would pass for a header.
            return second_best if second_best and grid.separator == " " else (grid, start)
        if "year" in wanted and not second_best and (start := _row_above_years(grid)) is not None:
            second_best = grid, start
    return second_best


def _table(grid: Grid, start: int, place: str) -> Table:
    header, rows = grid.rows[start].cells, grid.rows[start + 1 :]
    if not any(map(readings, rows[0].cells)):  # a row of units
        rows = rows[1:]
    # R's write.table leaves the column of row names out of the header.
    names_rows = all(row.cells[0] == str(i) for i, row in enumerate(rows, start=1))
    if names_rows and header[0] and all(len(row.cells) == len(header) + 1 for row in rows):
        header = ["", *header]
    named = max(i for i, name in enumerate(header) if name) + 1
    if len(rows) > 2 and all(row.cells[named:] == [str(i)] for i, row in enumerate(rows, start=1)):
        rows = [Row(line, cells[:named]) for line, cells in rows]  # row names, moved to the end
    for line, cells in rows:
        if any(cells[named:]):
            raise InputError(
                f"{place}, line {line}: it has more cells than the header has names. "
                "Name each column, and put quotes around cells that hold the separator."
            )
    filled = [Row(line, [*cells, *[""] * named][:named]) for line, cells in rows]
    header = header[:named]
    body = [row for row in filled if row.cells != header]
    return Table(place, header, body, grid.separator, grid.sheet)


def _row_above_years(grid: Grid) -> int | None:
    """A header that calls the years something like `Fishing year`, or has them as row names."""
    for i, (row, below) in enumerate(pairwise(grid.rows)):
        for column, (name, cell) in enumerate(zip(row.cells, below.cells, strict=False)):
            fits = is_year(cell) and (says(name, TIME) or (column == 0 and not name))
            if fits and len(row.cells) > 1 and not any(map(readings, row.cells)):
                return i
    return None


def _header_row(grid: Grid, wanted: set[str]) -> int | None:
    for i in range(len(grid.rows) - 1):
        below = (cell for later in grid.rows[i + 1 : i + 3] for cell in later.cells)
        # A title may name a column too, and then the real header follows it.
        named = [wanted & set(map(plain_name, x.cells)) for x in grid.rows[i : i + 2]]
        if named[0] and named[0] != named[1] and any(map(readings, below)):
            return i
    return None
