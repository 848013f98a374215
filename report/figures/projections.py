"""Figures that compare procedures: projections and trade-offs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...performance.measures.objectives import objectives_in
from ...storage.inference import Inference, read_group, to_tree
from ..labels import axis_label, unit_of
from ..selection import YARDSTICK, first_scenario, shown_procedures, with_marks
from .markers import crosses
from .needs import figure_of
from .style import GREY, INK, LEVELS, RED, panels, ribbon, spread, tidy, wrapped

_YEARS_OF_HISTORY = 20
_USUAL_OBJECTIVES = ("PGK", "minB", "meanDepletion", "Cc")


def _traded(projection: xr.Dataset) -> list[str]:
    """The study's objectives, and the usual ones while there is room."""
    stated = [x.indicator for x in objectives_in(projection) if x.indicator != "Cmean"]
    names = list(dict.fromkeys([*stated, *(x for x in _USUAL_OBJECTIVES if x in projection)]))
    return names[: max(4, len(set(stated)))]


@figure_of()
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
    # Each ribbon would otherwise rescale every panel that shares an axis with its own.
    years = np.append(_recent_history(posterior, "catch")[0], chosen["year"])
    margin = 0.05 * np.ptp(years) or 1
    axes[0].set_xlim(years.min() - margin, years.max() + margin)
    for panel in axes[:3]:
        panel.set_ylim(0, 1)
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
                words, mark, _ = str(chosen["procedure"][row].item()).partition(YARDSTICK)
                title = panel.set_title(words[:120] + mark, fontweight="bold")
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


@figure_of("Cmean")
def plot_trade_offs(projection: xr.Dataset) -> Figure:
    """Mean catch against other objectives. Points are means over draws; bars join the quartiles."""
    results, names = (
        with_marks(projection).isel(scenario=0),
        shown_procedures(with_marks(projection)),
    )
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
    crosses(figure, axes, names, [(levels(name), levels("Cmean")) for name in objectives])
    return figure


def has_trade_offs(projection: xr.Dataset) -> bool:
    return "Cmean" in projection and bool(_traded(projection))
