"""Which procedures meet the objectives: in plain words, and as shaded tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..performance.objectives import judge, objectives_in
from .labels import unit_of
from .parts import Table, number, with_error

_MOST_NAMED = 6


def in_words(projection: xr.Dataset) -> list[str]:
    """The objectives; who meets them; who of those catches most; then what qualifies that."""
    objectives, count = objectives_in(projection), projection.sizes["procedure"]
    if not objectives:
        return [
            "The study states no objectives, so no procedure passes or fails here. State them "
            "under [[objectives]], or set limits in the explorer."
        ]
    table = judge(projection)
    met, close = _by_procedure(table, "met", "all"), _close_calls(table)
    passing, years = met.index[met.iloc[:, 0]], projection["year"].to_numpy()
    asked = "; ".join(f"{x.name} ({x})" if x.name else str(x) for x in objectives)
    said = [f"The objectives for {years[0]}-{years[-1]}: {asked}."]
    if count == 1:
        verb = "meets every objective" if len(passing) else "does not meet every objective"
        said.append(f"{met.index[0]} {verb}.")
    elif len(passing):
        catch: Any = projection["Cmean"][0].mean("draw").to_pandas()
        passing = catch[passing].sort_values(ascending=False, kind="stable").index
        meet = "meets" if len(passing) == 1 else "meet"
        said += [
            f"{len(passing):,} of the {count:,} procedures {meet} every objective: "
            f"{_some(passing)}.",
            f"The most catch within the objectives is that of {passing[0]}: a mean of "
            f"{number(catch[passing[0]])} a year (in {unit_of(projection)}). The most of any "
            f"procedure is {number(catch.max())}.",
        ]
    else:
        said.append(f"None of the {count:,} procedures meets every objective.")
    if len(close):
        said.append(f"Monte Carlo error could reverse the verdict on {_some(close)}.")
    tests = met.loc[passing, ~(projection["weight"] > 0).to_numpy()].iloc[:, 1:]
    if tests.size and count == 1:
        failed = ", ".join(tests.columns[~tests.iloc[0]])
        said.append(f"It fails in: {failed}." if failed else "It passes every robustness test too.")
    elif tests.size:
        robust = tests.index[tests.all(axis=1)]
        said.append(
            f"Of those that pass, these also pass every robustness test: {_some(robust)}."
            if len(robust)
            else "None of those that pass also passes every robustness test."
        )
    return said


def _by_procedure(table: pd.DataFrame, column: str, how: str) -> pd.DataFrame:
    """[procedure, scenario], both in their own order."""
    wide = table.groupby(["procedure", "scenario"])[column].agg(how).unstack()
    return wide.loc[table["procedure"].unique(), table["scenario"].unique()]


def _close_calls(table: pd.DataFrame) -> pd.Index:
    """Those near a bound, which fail no other clearly."""
    table = table.assign(possible=table["met"] | table["close"])
    near, possible = _by_procedure(table, "close", "any"), _by_procedure(table, "possible", "all")
    return near.index[(near & possible).iloc[:, 0]]


def _some(names: pd.Index) -> str:
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f"; and {more:,} more" if more > 0 else "")


def objective_tables(projection: xr.Dataset) -> Iterator[Table]:
    objectives = objectives_in(projection)
    if not objectives:
        return
    table = judge(projection)
    met, catch = _by_procedure(table, "met", "all"), projection["Cmean"][0].mean("draw").to_numpy()
    order = np.lexsort([-catch, ~met.iloc[:, 0].to_numpy()])
    own = table.loc[table["scenario"] == met.columns[0]]
    value, error, passed = (
        own[column].to_numpy().reshape(len(objectives), -1).T for column in ("value", "mcse", "met")
    )
    rows = [
        [
            met.index[i],
            "yes" if passed[i].all() else "no",
            *(
                f"{with_error(*pair)} {'✓' if ok else '✗'}"
                for *pair, ok in zip(value[i], error[i], passed[i], strict=True)
            ),
            number(float(catch[i])),
        ]
        for i in order
    ]
    header = [
        "Procedure",
        "Meets all",
        *map(str, objectives),
        f"Mean catch ({unit_of(projection)})",
    ]
    shades = np.column_stack([np.where(passed, 0.75, 0.25), np.full(len(catch), np.nan)])
    yield Table("The objectives, ± Monte Carlo error.", header, rows, 2, shades[order])
    if met.shape[1] > 1:
        cells = met.to_numpy()[order]
        rows = [
            [x, *np.where(row, "yes", "no")] for x, row in zip(met.index[order], cells, strict=True)
        ]
        caption = "Does it meet every objective in each scenario?"
        yield Table(caption, ["Procedure", *met.columns], rows, 1, np.where(cells, 0.75, 0.25))


def ranked_shades(
    projection: xr.Dataset, means: np.ndarray, indicators: Sequence[str]
) -> np.ndarray:
    """[procedure, indicator], from 0 for the worst of a column to 1 for its best."""
    better = [-1 if projection[x].attrs.get("better") == "lower" else 1 for x in indicators]
    ranks = (pd.DataFrame(means) * better).round(9).rank()
    return ((ranks - 1) / (ranks.count() - 1).where(ranks.count() > 1)).to_numpy()
