"""A table with named columns, whose errors name the file and the line."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ..errors import InputError, unknown_name
from .cells import SPREADSHEET, Grid, Row, possible_grids, read_bytes
from .numbers import decimal_mark, is_missing, readings

YEAR_NAMES = ("year", "yr", "years")


def plain_name(name: str) -> str:
    """A name without its letter case, and with spaces, dots and hyphens as underscores."""
    return re.sub(r"[\s._-]+", "_", name.casefold().replace(", ", ",")).strip("_")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text. Columns are given by position; `find` gives that from a name."""

    place: str
    header: list[str]
    rows: list[Row]
    separator: str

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
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def numbers(self, column: int, *, blanks: bool = False) -> np.ndarray:
        """The column as floats. With `blanks`, an empty or NA cell is NaN and not an error."""
        cells, name = self.text(column), self.header[column]
        mark = "." if self.separator == SPREADSHEET else decimal_mark(cells) or self._decimal_mark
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

    def codes(self, column: int, labels: Sequence[object], first_code: int) -> np.ndarray:
        """Positions among `labels`, from their names or from numbers that start at `first_code`."""
        positions = {str(first_code + i): i for i in range(len(labels))}
        positions |= {plain_name(str(label)): i for i, label in enumerate(labels)}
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
    def _decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self.rows for cell in row.cells)

    def _number(self, row: int, name: str, cell: str, mark: str | None) -> float:
        found = readings(cell)
        if not found or not np.isfinite(list(found.values())).all():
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


def read_table(path: str | Path, any_of: Collection[str] = YEAR_NAMES) -> Table:
    """Read CSV, TSV or xlsx. The header is the first row that names `any_of` these columns."""
    return parse_table(read_bytes(Path(path)), str(path), any_of)


def parse_table(content: bytes, place: str, any_of: Collection[str] = YEAR_NAMES) -> Table:
    wanted = {plain_name(name) for name in any_of}
    starts = ((grid, _header_row(grid, wanted)) for grid in possible_grids(content, place))
    grid, start = next(((g, start) for g, start in starts if start is not None), (None, None))
    if grid is None or start is None:
        raise InputError(
            f"{place}: found no header with a column '{next(iter(any_of))}' above rows of numbers."
        )
    header, rows = grid.rows[start].cells, grid.rows[start + 1 :]
    if not any(map(readings, rows[0].cells)):  # a row of units
        rows = rows[1:]
    # R's write.table leaves the column of row names out of the header.
    names_rows = all(row.cells[0] == str(i) for i, row in enumerate(rows, start=1))
    if names_rows and header[0] and all(len(row.cells) == len(header) + 1 for row in rows):
        header = ["", *header]
    named = max(i for i, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if any(cells[named:]):
            raise InputError(
                f"{place}, line {line}: it has more cells than the header has names. "
                "Name each column, and put quotes around cells that hold the separator."
            )
    filled = [Row(line, [*cells, *[""] * named][:named]) for line, cells in rows]
    header = header[:named]
    return Table(place, header, [row for row in filled if row.cells != header], grid.separator)


def _header_row(grid: Grid, wanted: set[str]) -> int | None:
    for i in range(len(grid.rows) - 1):
        below = (cell for later in grid.rows[i + 1 : i + 3] for cell in later.cells)
        # A title may name a column too, and then the real header follows it.
        named = [wanted & set(map(plain_name, x.cells)) for x in grid.rows[i : i + 2]]
        if named[0] and named[0] != named[1] and any(map(readings, below)):
            return i
    return None
