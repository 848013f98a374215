"""Figures with a panel for each procedure: its rule, and where it takes the stock."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .procedures import first_scenario, shade_quadrants
from .style import BLUE, GREY, INK, RED, one_legend, panels, styled, tidy, wrapped


def diagrams(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> dict[str, Any]:
    """Of those procedures that have one."""
    chosen = first_scenario(projection, procedures)
    texts = chosen["diagram"].to_numpy() if "diagram" in chosen.coords else ()
    pairs = zip(chosen["procedure"].to_numpy(), texts, strict=False)
    return {str(name): json.loads(text) for name, text in pairs if text}


def titled_panels(names: Sequence[str], height: float) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(names) in (2, 4) else 3
    figure, axes = panels(len(names), columns, height=height)
    for panel, name in zip(axes, names, strict=True):
        panel.set_title(wrapped(name, 110 // min(columns, len(names))))
    return figure, axes


@styled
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


@styled
def plot_kobe_paths(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> Figure:
    """For each procedure, the path through the Kobe plot, and the simulations' last year."""
    chosen, drawn = first_scenario(projection, procedures), diagrams(projection, procedures)
    names, ratios = chosen["procedure"].to_numpy().tolist(), ("b_over_bmsy", "f_over_fmsy")
    figure, axes = titled_panels(names, 3.2 if len(names) <= 4 else 2.6)
    b, f = (chosen[f"{x}_quantiles"].sel(quantile=[0.5, 0.9]).to_numpy() for x in ratios)
    for i, (panel, name) in enumerate(zip(axes, names, strict=True)):
        if ratios[0] in chosen:
            whole = [chosen[x][i].to_numpy() for x in ratios]
            some = slice(None, None, max(1, len(whole[0]) // 300))
            panel.plot(
                *(x[some, -1] for x in whole),
                ".",
                color=GREY,
                markersize=2.5,
                alpha=0.5,
                label="last year",
            )
            panel.plot(
                *(x.mean(axis=0) for x in whole),
                "o-",
                color=RED,
                markersize=2,
                linewidth=0.7,
                label="mean",
            )
        rule = drawn.get(name, {})
        if (rule.get("x_label"), rule.get("y_label")) == ("B/Bmsy", "F/Fmsy"):
            panel.plot(
                rule["x"], np.transpose(list(rule["lines"].values())), ":", color=INK, linewidth=0.8
            )
        panel.plot(b[i, 0], f[i, 0], "D-", color=BLUE, markersize=2, linewidth=1, label="median")
        for year, marker, label in ((0, "^", "its start"), (-1, "s", "its end")):
            panel.plot(
                b[i, 0, year],
                f[i, 0, year],
                marker,
                color="white",
                markeredgecolor=INK,
                label=label,
            )
        shade_quadrants(
            panel,
            max(b[:, 0].max(), b[:, 1, -1].max()),
            max(f[i, 0].max(), min(f[:, 1, -1].max(), 3)),
        )
    one_legend(figure, axes[0])
    return figure
