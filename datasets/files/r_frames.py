"""Catch statistics that are kept as a data frame in an .RData file."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from ...errors import InputError, unknown_name
from ..downloads import cache_folder
from .selection import Where, labels_in


def yearly_catch(
    content: bytes, place: str, frame: str, where: Where, columns: Mapping[str, str]
) -> bytes:
    """A CSV table of the catch summed by year, over the rows that match `where`.

    A commission's whole database takes many seconds to parse, so the sums are kept in the cache.
    """
    asked = repr((frame, sorted(where.items()), sorted(columns.items()))).encode()
    kept = cache_folder() / "sums" / f"{hashlib.sha256(content + asked).hexdigest()}.csv"
    with suppress(OSError):
        return kept.read_bytes()
    table = _summed(_frame(content, place, frame), f"{place}, {frame}", where, columns)
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        temporary = kept.with_suffix(f".{os.getpid()}")
        temporary.write_bytes(table)
        temporary.replace(kept)
    return table


def _frame(content: bytes, place: str, name: str) -> pd.DataFrame:
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of R classes that it reads as plain data frames
            parsed = rdata.parser.parse_data(content)
            objects: Any = rdata.conversion.convert(parsed, default_encoding="utf8")
    except Exception as error:  # the parser fails in many ways on what is not its format
        raise InputError(f"{place}: not a whole .RData file ({error!r}).") from None
    named = objects if isinstance(objects, dict) else {}
    frames = {key: value for key, value in named.items() if isinstance(value, pd.DataFrame)}
    if name not in frames:
        raise InputError(f"{place}: {unknown_name('data frame', name, frames)}")
    return frames[name]


def _summed(rows: Any, place: str, where: Where, columns: Mapping[str, str]) -> bytes:
    for role in set(columns) - {"year", "catch"}:
        raise InputError(f"{place}: {unknown_name('kind of column', role, ('year', 'catch'))}")
    year, catch = (columns.get(role, role) for role in ("year", "catch"))
    for name in {year, catch, *where} - set(rows.columns):
        raise InputError(f"{place}: {unknown_name('column', name, rows.columns)}")
    for name, value in where.items():
        labels = rows[name].astype(str)
        for label in set(labels_in(value)) - set(labels):
            raise InputError(f"{place}: no row has {name} = '{label}'.")
        rows = rows[labels.isin(labels_in(value))]
    amounts = pd.to_numeric(rows[catch], errors="coerce")
    for row in rows.index[~(amounts >= 0) | rows[year].isna()][:1]:  # type: ignore[operator]
        raise InputError(f"{place}, row {row}: it needs a year, and a catch of 0 or more.")
    sums: Any = pd.Series(amounts).groupby(rows[year]).sum()
    return sums.rename("catch").rename_axis("year").to_csv(lineterminator="\n").encode()
