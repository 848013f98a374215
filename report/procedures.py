"""Figures that compare procedures: projections, the Kobe plot and trade-offs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..performance.objectives import objectives_in
from ..storage.inference import Inference, read_group, to_tree
from .stock import unit_of
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LEVELS,
    LINES,
    MARKERS,
    ORANGE,
    RED,
    WIDTH,
    YELLOW,
    panels,
    ribbon,
    spread,
    styled,
    tidy,
    wrapped,
)

MOST_SHOWN = 12
_YEARS_OF_HISTORY = 20
_USUAL_OBJECTIVES = ("PGK", "minB", "meanDepletion", "Cc")
_LABELS = {
    "PGK": "Share of years in the green quadrant",
    "PBlim": "Share of years above Blim",
    "PB10": "Share of years above 10% of unfished",
    "PB20": "Share of years above 20% of unfished",
    "minB": "Lowest B/Bmsy",
    "meanB": "Mean B/Bmsy",
    "meanF": "Mean F/Fmsy",
    "meanDepletion": "Spawning biomass / unfished",
    "Cc": "Yearly change in catch, as a share",
    "Cmean": "Mean catch",
}
_IN_THE_UNIT = ("Cmean", "Cstr", "Cmed", "Clon", "Csd", "Ctotal", "Shortfall", "SSBend", "SSBmin")


def axis_label(projection: xr.Dataset, indicator: str) -> str:
    """A few words, the name, and any unit."""
    family = indicator.split("[")[0]
    meaning = projection[indicator].attrs["long_name"] if indicator in projection else family
    words = _LABELS.get(family) or re.split("[:;,]", meaning)[0]
    unit = {**dict.fromkeys(_IN_THE_UNIT, "{}"), "Cvar": "{} squared"}.get(family)
    return f"{words} ({indicator}{', ' + unit.format(unit_of(projection)) if unit else ''})"


def _traded(projection: xr.Dataset) -> list[str]:
    """The study's objectives, and the usual ones while there is room."""
    stated = [x.indicator for x in objectives_in(projection) if x.indicator != "Cmean"]
    names = list(dict.fromkeys([*stated, *(x for x in _USUAL_OBJECTIVES if x in projection)]))
    return names[: max(4, len(set(stated)))]


def shown_procedures(projection: xr.Dataset) -> list[str]:
    """All of them, or from a large grid some that are spread evenly by mean catch."""
    names = projection["procedure"].to_numpy()
    if len(names) > MOST_SHOWN:
        catch = projection["catch_quantiles"].sel(quantile=0.5).mean(["scenario", "year"])
        ranks = np.linspace(0, len(names) - 1, MOST_SHOWN).round().astype(int)
        names = names[np.argsort(catch.to_numpy(), kind="stable")[ranks]]
    return names.tolist()


def first_scenario(projection: xr.Dataset, procedures: Sequence[str] | None) -> xr.Dataset:
    return projection.isel(scenario=0).sel(
        procedure=list(procedures or shown_procedures(projection))
    )


@styled
def plot_projections(
    projection: xr.Dataset,
    posterior: Inference | None = None,
    procedures: Sequence[str] | None = None,
) -> Figure:
    """A row for each procedure: B/Bmsy, F/Fmsy and catch, with three single runs."""
    chosen = first_scenario(projection, procedures)
    labels = {
        "b_over_bmsy": "B/Bmsy",
        "f_over_fmsy": "F/Fmsy",
        "catch": f"Catch ({unit_of(projection)})",
    }
    count = chosen.sizes["procedure"]
    figure, axes = panels(
        3 * count, 3, height=1.45 if count > 2 else 2.2, sharex=True, sharey="col"
    )
    for column, (name, label) in enumerate(labels.items()):
        levels = chosen[f"{name}_quantiles"].sel(quantile=list(LEVELS)).to_numpy()
        past_years, past = _recent_history(posterior, name)
        for row, panel in enumerate(axes[column::3]):
            ribbon(panel, past_years, past, GREY)
            ribbon(panel, chosen["year"], levels[row])
            panel.plot(
                chosen["year"],
                chosen[f"{name}_examples"][row].T,
                color=INK,
                linewidth=0.45,
                alpha=0.6,
            )
            if name != "catch":
                panel.axhline(1, color=RED, linewidth=0.8, linestyle="--")
            tidy(panel, "Year", label)
            panel.set_xlabel("Year" if row == count - 1 else "")
            if column == 0:
                title = panel.set_title(
                    str(chosen["procedure"][row].item())[:130], fontweight="bold"
                )
                title.set_in_layout(False)
            elif column == 2:
                panel.set_title(" ")  # keeps room for the title, which may run past its own panel
        # One procedure that ruins the stock must not flatten the others.
        highest = max(
            np.median(levels[:, 4].max(axis=1)), levels[:, 2].max(), past[4].max(initial=0)
        )
        top = min(highest, 4.0) if name == "f_over_fmsy" else highest
        axes[column].set_ylim(0, 1.15 * max(top, 0 if name == "catch" else 1) or 1)
    return figure


def _recent_history(posterior: Inference | None, name: str) -> tuple[np.ndarray, np.ndarray]:
    if posterior is None:
        return np.zeros(0), np.zeros((5, 0))
    tree, recent = to_tree(posterior), slice(-_YEARS_OF_HISTORY, None)
    if name == "catch":
        catch = read_group(tree, "constant_data")["catch"].sum(["season", "fishery"])[recent]
        return catch["catch_year"].to_numpy(), np.tile(catch, (5, 1))
    values = read_group(tree, "posterior")[name]
    return values[values.dims[2]].to_numpy()[recent], spread(values)[:, recent]


@styled
def plot_kobe(posterior: Inference | None = None, projection: xr.Dataset | None = None) -> Figure:
    """The stock's median path with its last year's draws, and where each procedure leaves it."""
    figure, axes = panels((posterior is not None) + (projection is not None), 2, height=4.4)
    if posterior is not None:
        draws = read_group(posterior, "posterior")
        years = draws["catch_year"].to_numpy()
        b, f = draws["b_over_bmsy"].sel(year=years), draws["f_over_fmsy"]
        step = max(1, b[..., -1].size // 1000)
        cloud = (values.to_numpy()[..., -1].ravel()[::step] for values in (b, f))
        axes[0].scatter(*cloud, s=5, color=INK, alpha=0.18, linewidth=0)
        b_path, f_path = spread(b), spread(f)
        axes[0].plot(b_path[2], f_path[2], ".-", color=BLUE, linewidth=1, markersize=4)
        for end in (0, -1):
            point = b_path[2, end], f_path[2, end]
            axes[0].plot(*point, "o", color="white", markeredgecolor=INK)
            axes[0].annotate(
                str(years[end]), point, (4, 6), textcoords="offset points", weight="bold"
            )
        axes[0].set_title(f"History: medians, and draws of {years[-1]}")
        shade_quadrants(
            axes[0], max(b_path[2].max(), b_path[4, -1]), max(f_path[2].max(), f_path[4, -1])
        )
    if projection is not None:
        last = first_scenario(projection, None).isel(year=-1).sel(quantile=[0.25, 0.5, 0.75])
        b_end, f_end = (last[f"{x}_quantiles"].to_numpy() for x in ("b_over_bmsy", "f_over_fmsy"))
        _crosses(figure, [axes[-1]], last["procedure"].to_numpy(), [(b_end, f_end)])
        axes[-1].set_title(f"Procedures in {last['year'].item()}: medians and quartiles")
        shade_quadrants(axes[-1], b_end.max(), max(f_end[:, 1].max(), min(f_end.max(), 4)))
    return figure


@styled
def plot_trade_offs(projection: xr.Dataset) -> Figure:
    """Mean catch against other objectives. Points are means over draws; bars join the quartiles."""
    results, names = projection.isel(scenario=0), shown_procedures(projection)
    objectives = _traded(projection)
    figure, axes = panels(len(objectives), 2, height=3.0, sharey=True)

    def levels(indicator: str) -> np.ndarray:
        values = results[indicator].sel(procedure=names).to_pandas().T
        return np.column_stack([values.quantile(0.25), values.mean(), values.quantile(0.75)])

    for panel, name in zip(axes, objectives, strict=True):
        if len(names) < results.sizes["procedure"]:
            means = (results[indicator].mean("draw") for indicator in (name, "Cmean"))
            panel.scatter(*means, s=7, color=GREY, alpha=0.5, linewidth=0)
        for objective in objectives_in(projection):
            if objective.measure == name:
                panel.axvline(objective.bound, color=GREY, linewidth=0.8, linestyle="--")
        tidy(
            panel, wrapped(axis_label(projection, name), 70), f"Mean catch ({unit_of(projection)})"
        )
    _crosses(figure, axes, names, [(levels(name), levels("Cmean")) for name in objectives])
    return figure


def has_trade_offs(projection: xr.Dataset) -> bool:
    return "Cmean" in projection and bool(_traded(projection))


def _crosses(
    figure: Figure,
    axes: Sequence[Axes],
    names: Any,
    points: Sequence[tuple[np.ndarray, np.ndarray]],
) -> None:
    """In each panel, x and y are [procedure, (low, middle, high)]. One legend serves all."""
    handles = []
    for panel, (x, y) in zip(axes, points, strict=True):
        handles = []
        for i in range(len(names)):
            colour = marked(i)["color"]
            panel.hlines(y[i, 1], x[i, 0], x[i, 2], color=colour, linewidth=1, alpha=0.6)
            panel.vlines(x[i, 1], y[i, 0], y[i, 2], color=colour, linewidth=1, alpha=0.6)
            style = {"linestyle": "", "markeredgecolor": "white", "markersize": 8, "zorder": 3}
            handles += panel.plot(x[i, 1], y[i, 1], **marked(i), **style)
    procedure_legend(figure, handles, names)


def marked(position: int) -> dict[str, Any]:
    """A procedure has the same colour and marker in every figure."""
    return {"color": LINES[position % len(LINES)], "marker": MARKERS[position % len(MARKERS)]}


def procedure_legend(figure: Figure, handles: Any, names: Any) -> None:
    labels = [wrapped(str(name), 75) for name in names]
    longest = max(len(line) for label in labels for line in label.splitlines())
    columns = max(1, min(4, 160 // (longest + 6)))
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_size_inches(WIDTH, figure.get_figheight() + 0.19 * lines / columns)
    figure.legend(list(handles), labels, loc="outside lower center", ncols=columns, fontsize=8)


def shade_quadrants(axes: Axes, most_b: float, most_f: float) -> None:
    right, top = max(2.0, 1.12 * most_b), max(2.0, 1.12 * most_f)
    corners = {RED: (0, 1), ORANGE: (1, 1), YELLOW: (0, 0), GREEN: (1, 0)}
    for colour, (x, y) in corners.items():
        width, height = right - 1 if x else 1, top - 1 if y else 1
        axes.add_patch(
            Rectangle((x, y), width, height, color=colour, alpha=0.22, linewidth=0, zorder=0)
        )
    axes.axhline(1, color=INK, linewidth=0.6)
    axes.axvline(1, color=INK, linewidth=0.6)
    axes.set(xlim=(0, right), ylim=(0, top))
    tidy(axes, "B/Bmsy", "F/Fmsy")
