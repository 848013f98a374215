"""Figures of how the sampler did, and of what the evidence changed."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...simulate.core.parameters import element_names
from ...storage.inference import Inference, read_group, to_tree
from .needs import figure_of
from .style import (
    BLUE,
    GREY,
    INK,
    RED,
    WIDTH,
    ShownFigure,
    nth_colour,
    panels,
    spread,
    tidy,
    wrapped,
)

_TRAJECTORIES = {"year", "catch_year"}


@figure_of("diagnostics")
def plot_convergence(posterior: Inference) -> Figure:
    """R-hat against effective draws, each chain's final depletion, and the sampler's course."""
    tree = to_tree(posterior)
    figure, (checks, chains, course) = panels(3, 3, height=2.8)
    table = tree["diagnostics"]
    checks.scatter(table["ess_bulk"], table["r_hat"], s=9, color=BLUE, alpha=0.6, linewidth=0)
    checks.axhline(table.attrs["most_r_hat"], color=RED, linestyle="--", linewidth=1)
    checks.axvline(table.attrs["least_ess"], color=RED, linestyle="--", linewidth=1)
    checks.set_xlim(left=0)
    checks.set_title("Every parameter and derived value")
    tidy(checks, "Effective draws (bulk)", "R-hat")

    final = tree["posterior"]["depletion"].isel(year=-1)
    for chain, values in enumerate(final.to_numpy()):
        colour, shares = nth_colour(chain), np.linspace(0, 1, len(values))
        chains.plot(np.sort(values), shares, color=colour, linewidth=1, label=f"Chain {chain + 1}")
        if "stages" in tree.children:
            memory = read_group(tree, "stages")["memory"][chain]
            course.plot(memory["stage"] + 1, memory, ".-", color=colour, linewidth=1)
        else:
            course.plot(values, color=colour, linewidth=0.4, alpha=0.7)
    label = f"Depletion in {final['year'].item()}"
    chains.legend(chains.lines[:7], [str(line.get_label()) for line in chains.lines[:7]])
    chains.set_title("Each chain on its own")
    tidy(chains, label, "Share of draws below")
    if "stages" in tree.children:
        course.set_title("Memory left at the end of each stage")
        tidy(course, "Stage", "Largest correlation with the start", from_zero=True)
    else:
        course.set_title("Trace")
        tidy(course, "Draw", label)
    return figure


def varying(tree: xr.DataTree, *, scalars: bool) -> list[str]:
    """The model's parameters and reference points that are not fixed: one-valued, or the others."""
    names = []
    for name, values in tree["posterior"].data_vars.items():
        draws = values.to_numpy()
        described = "long_name" in values.attrs and not _TRAJECTORIES & set(values.dims)
        if described and (draws[0, 0].size == 1) == scalars and draws.size:
            names += (
                [str(name)]
                if np.any(np.ptp(draws, axis=(0, 1)) > 1e-6 * np.abs(draws).max())
                else []
            )
    return names


@figure_of("posterior")
def plot_prior_and_posterior(posterior: Inference) -> Figure:
    """Densities of each one-valued parameter and reference point, before and after conditioning."""
    tree = to_tree(posterior)
    names = varying(tree, scalars=True)
    figure, axes = panels(len(names), 4, height=1.9)
    for panel, name in zip(axes, names, strict=True):
        groups = _groups_of(tree)
        before, after = (
            tree[group[0]][name].to_numpy().ravel() for group in (groups[0], groups[-1])
        )
        low, high = np.quantile(after, [0.001, 0.995])
        # A vague prior would squeeze the posterior into a line, so only its near part is shown.
        reach, ends = high - low, np.quantile(before, [0.002, 0.98])
        low, high = np.clip(ends[0], low - reach, low), np.clip(ends[1], high, high + reach)
        edges = np.linspace(low, max(high, np.nextafter(low, np.inf)), 28)
        for group, colour, _ in groups:
            shares = np.histogram(tree[group][name], edges)[0] / tree[group][name].size
            panel.stairs(
                shares, edges, fill=True, color=colour, alpha=0.4 if colour == GREY else 0.65
            )
        panel.set_title(name)
        meaning = (
            tree["posterior"][name]
            .attrs["long_name"]
            .replace("unit of catch", tree.attrs.get("unit", "unit of catch"))
        )
        tidy(panel, wrapped(meaning, 36))
        panel.locator_params(axis="x", nbins=3)
        panel.xaxis.label.set_fontsize(8)
        panel.set_yticks([])
        panel.spines["left"].set_visible(False)
    _legend(figure, tree)
    return figure


@figure_of("posterior")
def plot_parameter_vectors(posterior: Inference) -> Figure:
    """Medians with 50% and 90% intervals of each element of the many-valued parameters."""
    tree = to_tree(posterior)
    names = varying(tree, scalars=False)
    figure, axes = panels(len(names), 1, height=2.1)
    for panel, name in zip(axes, names, strict=True):
        values = read_group(tree, "posterior")[name]
        dims = [str(dim) for dim in values.dims[2:]]
        labels = element_names("", dims, {dim: values[dim].to_numpy().tolist() for dim in dims})
        places = np.arange(len(labels))
        for group, colour, shift in _groups_of(tree):
            _intervals(panel, places + shift, spread(tree[group][name]).reshape(5, -1), colour)
        tidy(panel)
        step = -(-len(labels) // 40)
        slanted = {"rotation": 45, "ha": "right"} if len("".join(labels)) > 110 else {}
        panel.set_xticks(places[::step], [label[1:-1] for label in labels[::step]], **slanted)
        panel.set_title(f"{name}: {values.attrs['long_name']}")
    _legend(figure, tree)
    return figure


@figure_of("rejections")
def plot_rejections(posterior: Inference) -> Figure:
    """The share of draws from the prior that each constraint had rejected by each year."""
    table = to_tree(posterior)["rejections"]
    shares = table["rejected"].cumsum("year") / table.attrs["draws_tried"]
    figure = ShownFigure(figsize=(WIDTH, 3.2))
    axes = figure.subplots()
    colours = [nth_colour(i) for i in range(len(shares))]
    areas = axes.stackplot(table["year"], shares, colors=colours, step="post", alpha=0.85)
    axes.axhline(1, color=INK, linewidth=0.8)
    names = [wrapped(name, 36) for name in table["constraint"].to_numpy()]
    figure.legend(areas[::-1], names[::-1], loc="outside right center")
    tidy(axes, "Year", "Share of prior draws rejected", from_zero=True)
    return figure


def _intervals(axes: Axes, x: np.ndarray, levels: np.ndarray, colour: str) -> None:
    axes.vlines(x, levels[0], levels[4], color=colour, linewidth=0.9)
    axes.vlines(x, levels[1], levels[3], color=colour, linewidth=3)
    axes.plot(x, levels[2], "o", color=colour, markerfacecolor="white", markersize=3.5)


def _groups_of(tree: xr.DataTree) -> list[tuple[str, str, float]]:
    """The name, colour and sideways shift of each. Draws made elsewhere have no prior."""
    both = ("prior", GREY, -0.13), ("posterior", BLUE, 0.13)
    return [group for group in both if group[0] in tree.children]


def _legend(figure: Figure, tree: xr.DataTree) -> None:
    if "prior" not in tree.children:
        return
    handles = [Line2D([], [], color=colour, linewidth=6, alpha=0.7) for colour in (GREY, BLUE)]
    figure.legend(handles, ["Prior", "Posterior"], loc="outside upper right", ncols=2)
