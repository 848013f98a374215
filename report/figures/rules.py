"""The diagram of each procedure's rule."""

import json
from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ..selection import first_scenario
from .needs import figure_of
from .style import BLUE, GREY, INK, RED, tidy, titled_panels


def diagrams(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> dict[str, Any]:
    """Of those procedures that have one."""
    chosen = first_scenario(projection, procedures)
    texts = chosen["diagram"].to_numpy() if "diagram" in chosen.coords else ()
    pairs = zip(chosen["procedure"].to_numpy(), texts, strict=False)
    return {str(name): json.loads(text) for name, text in pairs if text}


@figure_of()
def plot_rules(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> Figure:
    """The advice of each rule against what it responds to, before any limit on its change."""
    drawn = diagrams(projection, procedures)
    figure, axes = titled_panels(list(drawn), 2.4)
    for panel, diagram in zip(axes, drawn.values(), strict=True):
        for (label, y), style in zip(diagram["lines"].items(), (BLUE, RED), strict=False):
            panel.plot(
                diagram["x"], y, color=style, linestyle="-" if style == BLUE else "--", label=label
            )
        for edge in diagram["edges"]:
            panel.axvline(edge, color=GREY, linewidth=0.6, linestyle=":")
        for text, place in diagram["marks"].items():
            panel.annotate(text, place, ha="center", va="center", color=INK, weight="bold")
        if len(diagram["lines"]) > 1:
            panel.legend(loc="upper left", fontsize=7.5, handlelength=1.5)
        top = max(map(max, diagram["lines"].values()))
        panel.set(xlim=(0, diagram["x"][-1]), ylim=(-0.02 * top, 1.3 * top or 1))
        tidy(
            panel,
            diagram["x_label"],
            diagram["y_label"].replace("{unit}", str(projection.attrs.get("unit", ""))),
        )
    return figure
