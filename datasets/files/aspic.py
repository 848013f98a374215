"""ASPIC 5 input files, as the rows of a long table."""

import re
from typing import NamedTuple

from ...errors import InputError
from .rows import Row

ASPIC = "aspic"
HEADER = ["series", "year", "catch", "index_year", "index"]

_SETTINGS = 22  # lines before the first series
_SERIES_COUNT, _YEAR_COUNT = 11, 21  # positions among them
#: When a series observes the stock, in years from the start of the year in its row.
_TIMING = {"CC": 0.5, "CE": 0.5, "I0": 0, "I1": 0.5, "I2": 1, "B0": 0, "B1": 0.5, "B2": 1}
_START = re.compile(r"\s*[\"']?(FIT|BOT|IRF)\b.*\n.*\n\s*[\"']?(LOGISTIC|FOX|GEN)", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def items(self) -> list[str]:
        return re.findall(r"[^\s,\"']+", self.text.partition("#")[0])

    @property
    def series_type(self) -> str | None:
        first = "".join(self.items[:1]).upper()
        return first if first in _TIMING else None


def is_aspic(text: str) -> bool:
    start = re.sub(r"(?m)^\s*(#.*)?\n", "", text[:5000])
    return bool(_START.match(start)) or start.upper().startswith("ASPIC-V7")


def aspic_rows(text: str, place: str) -> tuple[list[Row], tuple[str, ...]]:
    """Rows under `HEADER`, and what the user should know of them."""
    lines = [_Line(*line) for line in enumerate(text.split("\n"), start=1)]
    lines = [line for line in lines if line.text.partition("#")[0].strip()]
    if lines[0].text.upper().startswith("ASPIC-V7"):
        raise InputError(f"{place}: this is an ASPIC 7 file. Give it as ASPIC 5, or as a table.")
    if len(lines) <= _SETTINGS:
        raise InputError(f"{place}: it ends before its first series. Give the whole ASPIC file.")
    rows: list[Row] = []
    notes = [f"{place}: ASPIC 5 input; its run settings and series weights are not used"]
    rest = lines[_SETTINGS:]
    for position, length in enumerate(_lengths(lines, place), start=1):
        block, rest = rest[: length + 2], rest[length + 2 :]
        kind = block[1].series_type if len(block) == length + 2 else None
        if kind is None:
            raise InputError(
                f"{place}, line {(block or lines[-1:])[0].number}: series {position} needs a "
                f"title, a type ({', '.join(_TIMING)}) and {length} years. "
                "Check the numbers of series and of years in the settings."
            )
        name = _title(block[0]) or f"series {position}"
        if any(row.cells[0].casefold() == name.casefold() for row in rows):
            name = f"{name} ({position})"
        rows += [Row(line.number, [name, *_cells(line, kind, place)]) for line in block[2:]]
        if kind.startswith("B"):
            notes.append(f"{place}: the biomass estimates '{name}' are read as a relative index")
    # ASPIC lets any remarks follow the data, but more data mean that a count is wrong.
    for line in rest[:3]:
        if line.series_type or re.match(r"\s*\d{4}[\s,]+[-+.\d]", line.text):
            raise InputError(
                f"{place}, line {line.number}: the data go on past the numbers of series and of "
                "years in the settings. Correct those."
            )
    return rows, tuple(notes)


def _lengths(lines: list[_Line], place: str) -> list[int]:
    """The number of years in each series. One number may stand for them all."""
    series = _counts(lines[_SERIES_COUNT], "series", place)[0]
    years = _counts(lines[_YEAR_COUNT], "years", place)
    return years[:series] if len(years) >= series else years[:1] * series


def _counts(line: _Line, what: str, place: str) -> list[int]:
    found = re.match(r"(\s*[1-9]\d{0,3}(?![\d.]),?)+", line.text)
    if not found:
        raise InputError(
            f"{place}, line {line.number}: ASPIC 5 has the number of {what} here. "
            f"Check that the file has all {_SETTINGS} lines of settings."
        )
    return [int(count) for count in re.findall(r"\d+", found[0])]


def _title(line: _Line) -> str:
    quoted = re.match(r"\s*([\"'])(.*?)\1", line.text)
    return (quoted[2] if quoted else line.text.partition("#")[0]).strip()


def _cells(line: _Line, kind: str, place: str) -> list[str]:
    wanted = 3 if kind in ("CC", "CE") else 2
    try:  # Fortran writes 1d3 for 1e3.
        values = [float(item.lower().replace("d", "e")) for item in line.items]
    except ValueError:
        values = []
    if len(values) != wanted:
        raise InputError(
            f"{place}, line {line.number}: a row of type {kind} has {wanted} numbers, but this is "
            f"'{line.text.strip()}'. Write a missing value as -1."
        )
    year, index, catch = (*values, -1.0)[:3]
    if kind == "CE":
        index = catch / index if index > 0 else -1.0
    catch_cell, index_cell = ("" if value < 0 else repr(value) for value in (catch, index))
    return [f"{year:g}", catch_cell, f"{year + _TIMING[kind]:g}", index_cell]
