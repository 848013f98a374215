"""Long tables of one parameter: a column for each of its dimensions, and one of values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .readers import LongTable


def run_names(source: LongTable, keys: Sequence[str]) -> list[str]:
    """The run of each row, from the columns that together name it."""
    columns = (source.table.text(source.table.require(key)) for key in keys)
    return [" ".join(cells) for cells in zip(*columns, strict=True)]


def read_values(
    source: LongTable,
    coords: Mapping[str, Sequence[Any]],
    keys: Sequence[str] = (),
    runs: Sequence[str] = (),
) -> np.ndarray:
    """With the axes of `coords`, after one of `runs` if there are `keys` to tell them by.

    A dimension of years goes by the column `year`, and rows of other years are passed over.
    """
    if not (coords or keys):
        raise InputError("it has one value, so it needs no table. State it under [model.known].")
    roles = {dim: "year" if dim.endswith("_year") else dim for dim in coords}
    source.expect("value", *roles.values())
    for dim in (dim for dim, role in roles.items() if role == "year"):
        source = source.where(np.isin(source.years(), coords[dim]))
    table = source.table
    places = [table.codes(source.column(role), coords[dim], None) for dim, role in roles.items()]
    axes = dict(coords)
    if keys:
        positions = {name: i for i, name in enumerate(runs)}
        places.insert(0, np.array([positions.get(x, -1) for x in run_names(source, keys)], int))
        table.refuse(places[0] < 0, table.require(keys[-1]), "the table of runs has no such run")
        axes = {"run": runs, **coords}
    table.refuse_repeats(" and ".join(axes), *places)
    values = np.full([len(labels) for labels in axes.values()], np.nan)
    values[tuple(places)] = table.numbers(source.column("value"))
    for gap in np.argwhere(np.isnan(values))[:1]:
        lacking = (f"{dim} {labels[i]}" for (dim, labels), i in zip(axes.items(), gap, strict=True))
        raise InputError(f"{table.place}: it has no row for {', '.join(lacking)}. Add one.")
    return values
