"""Keeping some rows only: those of one stock, or those with certain labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, some_of, unknown_name
from .names import STOCK_LABEL
from .tables import Table

#: By column, the label that a row must have, or the labels of which it must have one.
Where = Mapping[str, str | int | Sequence[str | int]]


def labels_in(given: str | int | Sequence[str | int]) -> list[str]:
    return [str(x) for x in ([given] if isinstance(given, str | int) else given)]


def narrowed(tables: Sequence[Table], stock: str | None, where: Where | None) -> list[Table]:
    """Each condition holds in the files and sheets that have its column, and one must have it."""
    files = [table.sheets() for table in tables]
    if stock is not None:
        picked = [_of_stock(sheets, stock) for sheets in files]
        if not any(picked):
            raise InputError(f"{tables[0].place}: it has no column 'stock' to find '{stock}' in.")
        files = [own or sheets for own, sheets in zip(picked, files, strict=True)]
    for name, labels in (where or {}).items():
        having = [(x, c) for sheets in files for x in sheets if (c := x.find(name)) is not None]
        if not having:
            files[0][0].require(name)
        known = {x.casefold(): x for sheet, c in having for x in dict.fromkeys(sheet.cells(c))}
        for label in (x for x in labels_in(labels) if x.casefold() not in known):
            raise _not_among(having[0][0], f"'{name}'", label, known.values())
        files = [
            [_keeping(x, x.find(name), labels_in(labels), f"'{name}'") for x in sheets]
            for sheets in files
        ]
    return [replace(first, workbook=others or None) for first, *others in files]


def _of_stock(sheets: list[Table], stock: str) -> list[Table]:
    """Empty if neither a column nor the name of a sheet tells the stocks."""
    columns = [_stock_column(sheet, stock) for sheet in sheets]
    if any(column is not None for column in columns):
        return [_keeping(x, c, [stock], "stock") for x, c in zip(sheets, columns, strict=True)]
    return [sheet for sheet in sheets if sheet.sheet.casefold() == stock.casefold()]


def _stock_column(table: Table, stock: str) -> int | None:
    """Of those such as `species` and `stock_code`, the one with this label or with the most."""
    columns = (c for c, name in enumerate(table.header) if STOCK_LABEL.search(name))
    found = {c: set(map(str.casefold, table.cells(c))) for c in columns}
    labels = {c: own for c, own in found.items() if len(own) <= max(1, len(table.rows) / 2)}
    return max(labels, key=lambda c: (stock.casefold() in labels[c], len(labels[c])), default=None)


def _not_among(table: Table, kind: str, label: str, known: Iterable[str]) -> InputError:
    return InputError(f"{table.place}: {unknown_name(kind, label, list(known)[:200])}")


def _keeping(table: Table, column: int | None, labels: list[str], kind: str) -> Table:
    if column is None:
        return table
    wanted = {label.casefold() for label in labels}
    keep = np.fromiter((cell.casefold() in wanted for cell in table.cells(column)), bool)
    if not keep.any():
        raise _not_among(table, kind, some_of(labels), dict.fromkeys(table.cells(column)))
    note = (
        f"{table.place}: {keep.sum():,} of {len(keep):,} rows are kept, "
        f"in which '{table.header[column]}' is {some_of(labels)}"
    )
    return replace(table.where(keep), notes=(*table.notes, note))
