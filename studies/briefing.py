"""The few tables that a command prints when it is done."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr

from ..performance import performance_table
from ..performance.circumstances import REVISED
from ..performance.tuning import JUMPS, OUT_OF_REACH
from ..storage.inference import Inference, assessment_tables, to_tree
from .advising import Advised
from .tuning import Tuned

_SPICT_ROWS = 8
_NO_FIGURES = ["procedure", "meets", "meets_fresh", "best", "keeps_margin", "yardstick"]


class Briefing(NamedTuple):
    tables: list[Any]
    cautions: list[str]
    conclusions: Sequence[str] = ()


def brief(posterior: Inference | None, projection: xr.Dataset | None) -> Briefing:
    """The status of the stock, the main indicators, and what a reader must be told."""
    from ..report import (  # matplotlib is slow to load
        assessed_contents,
        runs,
        selection,
        spict,
        tables,
        verdict,
    )

    tree, shown = None if posterior is None else to_tree(posterior), []
    if tree is not None and "posterior" not in tree.children:
        cautions = json.loads(tree.attrs["cautions"]) + tables.marks(tree, None)
        return Briefing([spict.spict_table(tree, _SPICT_ROWS)], cautions)
    if tree is not None and (assessed := assessment_tables(tree)):
        shown += assessed_contents.estimate_tables(tree, assessed)
        shown.append(assessed_contents.quadrant_table(tree))
    elif tree is not None:
        shown.append(tables.status_table(tree))
        if "reported" in tree.children:
            shown.append(runs.comparison_table(tree))
        if "rejections" in tree.children and tree["rejections"].sizes["constraint"]:
            shown.append(tables.rejections_table(tree))
    if projection is not None:
        some = selection.with_marks(
            projection.sel(procedure=selection.shown_procedures(projection))
        )
        names = tables.headline_indicators(some)
        caption = f"Means of {some.sizes['draw']:,} simulations"
        if some.sizes["procedure"] < projection.sizes["procedure"]:
            caption += (
                f", for {some.sizes['procedure']} of {projection.sizes['procedure']:,} procedures"
            )
        shown += [tables.noise_table(projection)] if "noise" in projection else []
        shown.append(tables.indicator_table(performance_table(some), names, caption, errors=False))
    cautions = tables.cautions(tree, projection) + tables.marks(tree, projection)
    if projection is None:
        return Briefing(shown, cautions)
    said = verdict.in_words(projection)[1:] + verdict.about_yardsticks(projection)
    return Briefing(shown, cautions, said)


def brief_tuning(tuned: Tuned) -> Briefing:
    from ..report.parts import Table, number, with_error
    from ..report.selection import YARDSTICK

    def named(row: Any) -> str:
        return row["procedure"] + YARDSTICK * isinstance(row.get("yardstick"), str)

    shown, cautions, rows = [], [], []
    for x in tuned.targets.to_dict("records"):
        aim = f"{x['indicator']} = {x['target']:g}"
        if x["status"] == OUT_OF_REACH:
            cautions.append(
                f"{x['procedure']}: {aim} is out of reach. Over the range of {x['parameter']}, it "
                f"runs from {number(x['lowest'])} to {number(x['highest'])}."
            )
            continue
        if x["status"] == JUMPS:
            cautions.append(f"{x['procedure']}: no {x['parameter']} gives {aim}. It jumps past it.")
        figures = number(x["achieved"]), with_error(x["fresh"], x["mcse"]), number(x["mean_catch"])
        rows.append([named(x), aim, f"{x['parameter']} = {x['value']:g}", *figures])
    if rows:
        header = ["Procedure", "Target", "Solution", "Achieved", "On fresh numbers", "Mean catch"]
        shown.append(Table("Tuning", header, rows, 3))
    for name, own in tuned.front.groupby("procedure", sort=False) if len(tuned.front) else ():
        if not any(own["best"]):
            margin = " by a margin that chance cannot undo" * any(own["meets"])
            cautions.append(f"{name}: no combination that was tried meets every objective{margin}.")
        for _, best in own.loc[own["best"]].iterrows():
            values = best.dropna().drop(_NO_FIGURES, errors="ignore")
            rows = [
                [
                    str(key),
                    number(x, 3 if f"{key} fresh" in best else 5),
                    with_error(best[f"{key} fresh"], best[f"{key} mcse"])
                    if f"{key} fresh" in best
                    else "",
                ]
                for key, x in values.items()
                if not str(key).endswith((" fresh", " mcse"))
            ]
            caption = (
                f"{named(best)}: the most yield with a margin, of {len(own)} on the Pareto front"
            )
            shown.append(Table(caption, ["", "In the search", "On fresh numbers"], rows))
            if not best["meets_fresh"]:
                cautions.append(
                    f"{name}: on fresh numbers, the best misses an objective, as it will about "
                    "one time in twenty. More draws make the margin surer."
                )
    return Briefing(shown, cautions + tuned.marks)


def brief_advice(advised: Advised, unit: str) -> Briefing:
    from ..report.parts import Table, number

    steps, last = advised.steps, advised.steps.iloc[-1]
    own = steps.loc[steps["year"] == last["year"]].to_dict("records")
    rows = [[x["step"], x["note"], number(x["value"], 5)] for x in own]
    shown = [Table(f"{last['procedure']}, step by step", ["Step", "", "Value"], rows, 2)]
    found, amount = advised.circumstances, f" ({unit})" * (last["step"] == "TAC")
    said = [
        f"{last['step']}{amount} from {last['year']:g}: {number(last['value'], 5)}; {last['note']}."
    ]
    if found is not None and len(new := found.loc[found["verdict"] != REVISED]):
        rows = [
            [
                x["series"],
                str(x["year"]),
                x["verdict"],
                *(number(x[k]) for k in ("observed", "lower", "upper")),
            ]
            for x in new.groupby("series", sort=False).tail(5).to_dict("records")
        ]
        header = ["Series", "Year", "", "Observed", "Simulated: from", "to"]
        shown.append(Table("The latest observations", header, rows, 3))
        said += ["Every new observation is within the simulated range."] * bool(
            (new["verdict"] == "within").all()
        )
    elif found is not None:
        said.append("There is no observation newer than the evaluation.")
    return Briefing(shown, advised.cautions, said)
