"""Which procedures meet the objectives: in plain words, and as shaded tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import some_of
from ...performance.measures.objectives import judge, objectives_in, tests_that_apply
from ...performance.measures.ranking import yardsticks_in
from ..blocks import ShownTable, number, with_error
from ..labels import unit_of
from ..selection import with_marks


def in_words(projection: xr.Dataset) -> list[str]:
    """The objectives; who meets them; who of those catches most; then what qualifies that."""
    projection, objectives = with_marks(projection), objectives_in(projection)
    if not objectives:
        return [
            "The study states no objectives, so no procedure passes or fails here. State them "
            "under [[objectives]], or set limits in the explorer."
        ]
    table, years = judge(projection), projection["year"].to_numpy()
    asked = "; ".join(f"{x.name} ({x})" if x.name else str(x) for x in objectives)
    said = [f"The objectives for {years[0]}-{years[-1]}: {asked}."]
    met, real = _by_procedure(table, "met", "all"), yardsticks_in(projection).to_numpy() == ""
    catch: Any = projection["Cmean"][0].mean("draw").to_pandas()
    by_catch = catch[met.iloc[:, 0] & real].sort_values(ascending=False, kind="stable")
    passing, count = by_catch.index, int(real.sum())
    kind = "procedures" if real.all() else "procedures that managers could follow"
    if len(real) == 1:
        verb = "meets" if met.iloc[0, 0] else "does not meet"
        said.append(f"{met.index[0]} {verb} every objective.")
    elif not count:
        said.append("Every procedure is a yardstick, so none can be recommended.")
    elif len(passing):
        said += [
            f"{len(passing):,} of the {count:,} {kind} {'meet' + 's' * (len(passing) == 1)} every "
            f"objective: {some_of(passing)}.",
            f"The most catch within the objectives is that of {passing[0]}: a mean of "
            f"{number(by_catch.iloc[0])} a year (in {unit_of(projection)}). The most of any of "
            f"the {count:,} is {number(catch[real].max())}.",
        ]
    else:
        said.append(f"None of the {count:,} {kind} meets every objective.")
    if len(real) > 1 and len(exact := met.index[met.iloc[:, 0] & ~real]):
        said.append(f"For comparison only, these yardsticks meet them: {some_of(exact)}.")
    if len(close := _close_calls(table)):
        said.append(f"Monte Carlo error could reverse the verdict on {some_of(close)}.")
    applies = tests_that_apply(projection).loc[passing]
    if applies.size:
        said += _robustness(met.loc[passing, applies.columns], applies, alone=len(real) == 1)
    return said


def about_yardsticks(projection: xr.Dataset) -> list[str]:
    reasons = dict.fromkeys(filter(None, yardsticks_in(projection)))
    text = (
        "A yardstick uses the truth, so no manager could follow it, and it is never recommended. "
        f"Here it {'; or it '.join(reasons)}."
    )
    return [text] * bool(reasons)


def _robustness(met: pd.DataFrame, applies: pd.DataFrame, alone: bool) -> list[str]:
    """Both are [procedure that passes in the reference set, robustness test]."""
    failed = applies & ~met
    whole = met.index[met.all(axis=1)]
    partly = met.index[met.any(axis=1) & ~failed.any(axis=1) & ~met.all(axis=1)]
    untested = met.index[~applies.any(axis=1)]
    if alone and failed.any(axis=None):
        return [f"It fails in: {', '.join(failed.columns[failed.iloc[0]])}."]
    if alone and len(whole):
        return ["It passes every robustness test too."]
    groups = {
        "Of those that pass, these also pass every robustness test": whole,
        "These pass the robustness tests that apply to them, but some do not apply": partly,
        "No robustness test applies to these": untested,
    }
    said = [f"{words}: {some_of(names)}." for words, names in groups.items() if len(names)]
    return said or ["None of those that pass also passes every robustness test."]


def _by_procedure(table: pd.DataFrame, column: str, how: str) -> pd.DataFrame:
    """[procedure, scenario], both in their own order."""
    wide = table.groupby(["procedure", "scenario"])[column].agg(how).unstack()
    return wide.loc[table["procedure"].unique(), table["scenario"].unique()]


def _close_calls(table: pd.DataFrame) -> pd.Index:
    """Those near a bound, which fail no other clearly."""
    table = table.assign(possible=table["met"] | table["close"])
    near, possible = _by_procedure(table, "close", "any"), _by_procedure(table, "possible", "all")
    return near.index[(near & possible).iloc[:, 0]]


def objective_tables(projection: xr.Dataset) -> Iterator[ShownTable]:
    objectives = objectives_in(projection)
    if not objectives:
        return
    table = judge(projection)
    met, catch = _by_procedure(table, "met", "all"), projection["Cmean"][0].mean("draw").to_numpy()
    order = np.lexsort([-catch, ~met.iloc[:, 0].to_numpy(), yardsticks_in(projection) != ""])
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
    yield ShownTable("The objectives, ± Monte Carlo error.", header, rows, 2, shades[order])
    if met.shape[1] > 1:
        cells, applies = (
            x.to_numpy()[order] for x in (met, _by_procedure(table, "applies", "all"))
        )
        words = np.select([~applies, cells], ["does not apply", "yes"], "no")
        rows = [[name, *row] for name, row in zip(met.index[order], words, strict=True)]
        caption = "Does it meet every objective in each scenario?"
        shades = np.select([~applies, cells], [np.nan, 0.75], 0.25)
        yield ShownTable(caption, ["Procedure", *met.columns], rows, 1, shades)


def ranked_shades(
    projection: xr.Dataset, means: np.ndarray, indicators: Sequence[str]
) -> np.ndarray:
    """[procedure, indicator], from 0 for a column's worst to 1 for its best; NaN for yardsticks."""
    better = [-1 if projection[x].attrs.get("better") == "lower" else 1 for x in indicators]
    real = yardsticks_in(projection).to_numpy() == ""
    ranks = pd.DataFrame(np.where(real[:, None], means, np.nan) * better).round(9).rank()
    return ((ranks - 1) / (ranks.count() - 1).where(ranks.count() > 1)).to_numpy()
