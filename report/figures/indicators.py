"""Figures of the indicators: their spread, the Kobe quadrants by year, and their horizons."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...performance.measures.summary import quantiles, require_indicators
from ..labels import axis_label
from ..selection import first_scenario
from ..tables.results import headline_indicators
from .markers import marked, procedure_legend
from .needs import figure_of
from .style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    RED,
    YELLOW,
    panels,
    tidy,
    titled_panels,
    wrapped,
)

_QUADRANTS = {
    "green": (GREEN, "Green: B ≥ Bmsy, F ≤ Fmsy"),
    "yellow": (YELLOW, "Yellow: B below Bmsy"),
    "orange": (ORANGE, "Orange: F above Fmsy"),
    "red": ("#8C2D04", "Red: both"),
}


@figure_of()
def plot_boxes(
    projection: xr.Dataset,
    indicators: Sequence[str] | None = None,
    procedures: Sequence[str] | None = None,
) -> Figure:
    """Each indicator across simulations: its median, 25-75%, whiskers at 10-90%, and mean."""
    chosen, names = (
        first_scenario(projection, procedures),
        indicators or headline_indicators(projection),
    )
    require_indicators(projection, names)
    labels = [wrapped(x, 44) for x in chosen["procedure"].to_numpy()]
    row = 0.1 + 0.13 * max(label.count("\n") + 1 for label in labels)
    figure, axes = panels(len(names), 3, height=0.8 + row * len(labels), sharey=True)
    places = np.arange(len(labels))
    for panel, name in zip(axes, names, strict=True):
        values = chosen[name].transpose("procedure", "draw")
        low, first, median, third, high = quantiles(values.to_numpy(), [0.1, 0.25, 0.5, 0.75, 0.9])
        panel.hlines(places, low, high, color=INK, linewidth=0.9)
        panel.barh(places, third - first, 0.6, first, color="#A9CFE5", edgecolor=BLUE, zorder=2)
        panel.vlines(median, places - 0.3, places + 0.3, color=INK, linewidth=1.8, zorder=3)
        means, reach = values.mean("draw").to_numpy(), np.fmax.reduce(high, initial=0)
        # A rise from almost no catch can put a mean far beyond every whisker.
        panel.plot(
            np.where(means <= 1.5 * reach, means, np.nan),
            places,
            "D",
            color=RED,
            markersize=3.5,
            zorder=4,
        )
        panel.use_sticky_edges = False
        tidy(panel, wrapped(axis_label(projection, name), 34))
        panel.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
        panel.set_xlim(_possible(name, panel.get_xlim()))
        panel.set_yticks(places, labels, fontsize=8)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    return figure


@figure_of()
def plot_kobe_by_year(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> Figure:
    """For each procedure, the share of the simulations in each Kobe quadrant, year by year."""
    chosen = first_scenario(projection, procedures)
    figure, axes = titled_panels(chosen["procedure"].to_numpy().tolist(), 1.9)
    shares = chosen["kobe"].sel(quadrant=list(_QUADRANTS)).to_numpy()
    edges = np.append(chosen["year"], chosen["year"][-1] + 1) - 0.5
    colours, labels = zip(*_QUADRANTS.values(), strict=True)
    layers = []
    for panel, own in zip(axes, shares, strict=True):
        layers = panel.stackplot(
            edges, np.hstack([own, own[:, -1:]]), colors=colours, step="post", linewidth=0
        )
        panel.set(xlim=edges[[0, -1]], ylim=(0, 1))
        tidy(panel, "Year", "Probability")
    figure.legend(layers, labels, loc="outside lower center", ncols=4, fontsize=8)
    return figure


@figure_of("horizon_mean")
def plot_horizons(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> Figure:
    """Means of the main indicators over the first 1, 5, 10 and 20 managed years."""
    means = first_scenario(projection, procedures)["horizon_mean"]
    figure, axes = panels(means.sizes["horizon_indicator"], 3, height=2.5)
    for panel, name in zip(axes, means["horizon_indicator"].to_numpy(), strict=True):
        _lines(panel, means["horizon"].to_numpy(), means.sel(horizon_indicator=name).to_numpy())
        tidy(panel, "Over so many years", axis_label(projection, name))
        panel.set(xticks=means["horizon"], ylim=_possible(name, panel.get_ylim()))
    procedure_legend(figure, axes[0].lines, means["procedure"].to_numpy())
    return figure


@figure_of("sweep_mean")
def plot_sweep(projection: xr.Dataset, procedures: Sequence[str] | None = None) -> Figure:
    """A row for each parameter that was swept, and a column for each indicator."""
    chosen = first_scenario(projection, procedures)
    swept, names = (chosen[dim].to_numpy() for dim in ("swept", "sweep_indicator"))
    figure, axes = panels(len(swept) * len(names), len(names), height=1.9, sharey="col")
    for panel, (row, column) in zip(axes, np.ndindex(len(swept), len(names)), strict=True):
        own = chosen.isel(swept=row, sweep_indicator=column)
        x = own["sweep_value"].to_numpy()
        _lines(panel, x, own["sweep_mean"].transpose("procedure", ...).to_numpy())
        for value in x[own["sweep_catch_not_taken"] > 0.1]:
            panel.axvspan(
                value - (x[1] - x[0]) / 2, value + (x[1] - x[0]) / 2, color="#EEEEEE", zorder=0
            )
        label = str(swept[row]) + ": from one end to the other" * bool(own["sweep_by_share"])
        tidy(panel, label, str(names[column]))
        panel.set_xticks(np.linspace(x[0], x[-1], 3))
        panel.set_title("" if row else wrapped(axis_label(projection, str(names[column])), 40))
    procedure_legend(figure, axes[0].lines, chosen["procedure"].to_numpy())
    return figure


def _possible(indicator: str, limits: tuple[float, float]) -> tuple[float, float]:
    """Shares that are all about 1 get an axis that neither runs past 1 nor magnifies nothing."""
    if not indicator.startswith("P"):
        return limits
    low = min(limits[0], 0.9)
    return low, 1 + 0.06 * (1 - low) if limits[1] > 1 else limits[1]


def _lines(panel: Axes, x: np.ndarray, by_procedure: np.ndarray) -> None:
    for position, y in enumerate(by_procedure):
        panel.plot(x, y, linewidth=1, markersize=4, **marked(position))
