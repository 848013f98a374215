"""Published figures, as a study states them, beside ours."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...performance import rank_procedures, strategy_matrices
from ...storage.inference import assessment_tables
from ..blocks import ShownTable, number
from ..selection import YARDSTICK

#: The columns that pick a row from each table of results.
KEYS = {
    "estimates": ["model", "quantity"],
    "strategy": ["scenario", "measure", "procedure"],
    "performance": ["scenario", "procedure", "indicator"],
    "ranks": ["indicator", "procedure"],
}
#: Columns of ours that have no published counterpart.
_OWN = {"ranks": {"median": "Our median", "tied_with": "Within Monte Carlo error of"}}
_SIMULATED = " (simulated data)"


def comparisons(
    posterior: xr.DataTree | None, projection: xr.Dataset | None, performance: pd.DataFrame | None
) -> Iterator[ShownTable]:
    latest = projection if projection is not None else posterior
    entries = json.loads(latest.attrs.get("published", "[]")) if latest is not None else []
    results = {} if posterior is None or not entries else assessment_tables(posterior)
    if projection is not None and performance is not None and entries:
        results["strategy"] = strategy_matrices(projection).rename(columns=str).reset_index()
        results["performance"] = performance
    for entry in entries:
        if entry["table"] == "ranks" and projection is not None:
            ranked = {cell for row in entry["rows"] for cell in row} & set(projection.data_vars)
            if ranked:
                table = rank_procedures(projection, sorted(ranked))
                results["ranks"] = table.assign(
                    rank=table["rank"].map("{:.0f}".format).replace("nan", "\u2013")
                    + np.where(table["tied_with"] == "", "", "*")
                )
        if entry["table"] in results:
            yield _beside(entry, results[entry["table"]])


def _beside(entry: Mapping[str, Any], results: pd.DataFrame) -> ShownTable:
    keys = [name for name in entry["columns"] if name in KEYS[entry["table"]]]
    measures = [name for name in entry["columns"] if name not in keys]
    # A key that the entry leaves out takes its first value: the reference set, for one.
    ours: dict[tuple[str, ...], dict[Any, Any]] = {}
    for row in results.to_dict("records"):
        labels = (str(row[key]).removesuffix(_SIMULATED).removesuffix(YARDSTICK) for key in keys)
        ours.setdefault(tuple(labels), row)
    rows = []
    for values in entry["rows"]:
        theirs = dict(zip(entry["columns"], values, strict=True))
        labels = tuple(str(theirs[key]) for key in keys)
        pairs = ((theirs[name], ours.get(labels, {}).get(name, np.nan)) for name in measures)
        own = (ours.get(labels, {}).get(name, np.nan) for name in _OWN.get(entry["table"], ()))
        cells = [*(x for pair in pairs for x in pair), *own]
        mark = YARDSTICK * str(ours.get(labels, {}).get("procedure")).endswith(YARDSTICK)
        shown = (x + mark * (key == "procedure") for key, x in zip(keys, labels, strict=True))
        rows.append([*shown, *(x if isinstance(x, str) else number(x) for x in cells)])
    header = [*keys, *(f"{name}: {whose}" for name in measures for whose in ("published", "ours"))]
    header += _OWN.get(entry["table"], {}).values()
    return ShownTable(entry["caption"], header, rows, len(keys))
