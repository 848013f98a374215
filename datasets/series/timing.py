"""When in its year an observation was made, by a column of quarters, months or fractions."""

import numpy as np

from ..files.names import plain_name
from ..files.numbers import is_missing, readings
from ..files.tables import Table

_PARTS_OF_A_YEAR = {"quarter": 4, "qtr": 4, "trimestre": 4, "month": 12, "mes": 12, "mois": 12}
_MONTHS = "january february march april may june july august september october november december"
_MIDDLES = {f"q{i + 1}": (i + 0.5) / 4 for i in range(4)} | {
    name: (i + 0.5) / 12
    for i, month in enumerate(_MONTHS.split())
    for name in (month, month[:3], month[:4])
}


def is_dated(table: Table, column: int) -> bool:
    """Whether the seasons are words that tell a date, as `May` and `Q2` do."""
    return all(plain_name(cell) in _MIDDLES for cell in table.cells(column))


def timing_of(table: Table, column: int | None) -> np.ndarray:
    """The fraction of the year. Zero where the seasons do not tell it."""
    if column is None or all(map(is_missing, table.cells(column))):
        return np.zeros(len(table.rows))
    named = np.array([_MIDDLES.get(plain_name(cell), np.nan) for cell in table.cells(column)])
    parts, rest = _PARTS_OF_A_YEAR.get(plain_name(table.header[column])), np.isnan(named)
    numbered = table.where(rest)
    is_worded = [not readings(cell) for cell in numbered.cells(column)]
    if any(is_worded) and (parts is None or (rest.all() and all(is_worded))):
        return np.zeros(len(named))
    values = numbered.numbers(column)
    if not (np.all((values >= 0) & (values < 1)) and (values.any() or parts is None)):
        if parts is None:
            return np.zeros(len(named))
        numbered.refuse((values < 1) | (values >= parts + 1), column, f"must be from 1 to {parts}")
        # As in Stock Synthesis, month 5.5 is the middle of May. A whole 5 stands for all of May.
        values = (values - (1 if np.any(values % 1) else 0.5)) / parts
    named[rest] = values
    return named
