"""The few tables that a command prints when it is done."""

import json
from typing import Any, NamedTuple

import xarray as xr

from ..performance import performance_table
from ..storage.inference import Inference, assessment_tables, to_tree

_SPICT_ROWS = 8


class Briefing(NamedTuple):
    tables: list[Any]
    cautions: list[str]


def brief(posterior: Inference | None, projection: xr.Dataset | None) -> Briefing:
    """The status of the stock, the main indicators, and what a reader must be told."""
    from ..report import (  # matplotlib is slow to load
        assessed_contents,
        procedures,
        runs,
        spict,
        tables,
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
        some = projection.sel(procedure=procedures.shown_procedures(projection))
        names = tables.headline_indicators(some)
        caption = f"Means of {some.sizes['draw']:,} simulations"
        if some.sizes["procedure"] < projection.sizes["procedure"]:
            caption += (
                f", for {some.sizes['procedure']} of {projection.sizes['procedure']:,} procedures"
            )
        shown.append(tables.indicator_table(performance_table(some), names, caption, errors=False))
    return Briefing(shown, tables.cautions(tree, projection) + tables.marks(tree, projection))
