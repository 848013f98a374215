"""Tables of parameter values: a set a row, an element a column, such as `selectivity[ps, 20]`."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from .files.doubts import warn
from .files.names import plain_name
from .files.numbers import is_missing, readings
from .files.tables import Table, label_positions
from .readers import LongTable

#: For each parameter, the labels along each of its dimensions.
Labels = Mapping[str, Sequence[Sequence[Any]]]

_ROW_NAMES = ("set", "run")
_TOTALS = ("total", "totals", "sum")
_COLUMN = re.compile(r"(?P<stem>[^\[(]+?)\s*(?:[\[(](?P<labels>.*)[\])])?(?:\.value)?")


class ParameterSets(NamedTuple):
    names: list[str]  #: of the rows
    values: dict[str, np.ndarray]  #: [row, ...], NaN in the elements that have no column


def header_names(labels: Labels, columns: Mapping[str, str]) -> list[str]:
    """Names by which the header of such a table can be known."""
    names: list[str] = list(_ROW_NAMES)
    for name, axes in labels.items():
        stem = columns.get(name, name)
        elements = [f"{stem}[{', '.join(map(str, label))}]" for label in product(*axes)]
        names += elements if axes else [stem, f"{stem}.value"]
    return names


def read_parameter_sets(source: LongTable, labels: Labels) -> ParameterSets:
    """`source.columns` gives the table's own name for a parameter. Labels may be given as codes."""
    source.expect(*labels)
    table, values = source.table, {}
    stems = {plain_name(source.columns.get(name, name)): name for name in labels}
    row_names = table.find(*_ROW_NAMES)
    table = _without_total(table, row_names)
    for column, heading in enumerate(table.header):
        if column == row_names or not heading:
            continue
        match = _COLUMN.fullmatch(heading)
        name = stems.get(plain_name(match["stem"])) if match else None
        if name is None and _holds_remarks(table.text(column)):
            continue
        if match is None or name is None:
            raise InputError(f"{table.place}: {unknown_name('parameter', heading, labels)}")
        given = [] if match["labels"] is None else match["labels"].split(",")
        place = _position(given, labels[name], source.first_code)
        if place is None:
            wanted = " and ".join(f"one of {', '.join(map(str, axis))}" for axis in labels[name])
            raise InputError(f"{table.place}: '{heading}' needs in brackets {wanted or 'nothing'}.")
        array = values.setdefault(name, np.full((len(table.rows), *map(len, labels[name])), np.nan))
        if not np.isnan(array[(0, *place)]):
            raise InputError(f"{table.place}: two columns give '{heading}'. Keep one.")
        array[(slice(None), *place)] = table.numbers(column)
    if not values:
        raise InputError(f"{table.place}: no column names a parameter.")
    names = [""] * len(table.rows) if row_names is None else table.text(row_names)
    return ParameterSets([name or str(row) for row, name in enumerate(names)], values)


def _without_total(table: Table, row_names: int | None) -> Table:
    last = table.rows[-1]
    if row_names is None or len(table.rows) == 1 or last.cells[row_names].casefold() not in _TOTALS:
        return table
    warn(f"{table.place}, line {last.line}: a row of totals is no set of values, and is left out.")
    return table.select(range(len(table.rows) - 1))


def _holds_remarks(cells: list[str]) -> bool:
    return not any(map(readings, cells)) and not all(map(is_missing, cells))


def _position(given: list[str], axes: Sequence[Sequence[Any]], first_code: int) -> list[int] | None:
    if len(given) != len(axes):
        return None
    place = [
        label_positions(axis, first_code).get(plain_name(label), -1)
        for label, axis in zip(given, axes, strict=True)
    ]
    return None if -1 in place else place
