"""Figures of the conditioned stock: its fits to the data, its curves and its history."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError, unknown_name
from ...storage.data_sets import data_sets_in
from ...storage.inference import Inference, read_group, to_tree
from ..labels import unit_of
from .needs import figure_of
from .style import BLUE, GREY, INK, ORANGE, nth_colour, panels, ribbon, spread, tidy


@figure_of("observed_data")
def plot_fit(posterior: Inference, data_set: str | None = None, *others: str) -> Figure:
    """Data sets (by default all), the model's expected values, and the range of simulated data."""
    tree = to_tree(posterior)
    known = list(data_sets_in(tree))
    chosen = known if data_set is None else [data_set, *others]
    for name in set(chosen) - set(known):
        raise InputError(unknown_name("data set", name, known))
    shown = [(x, name) for x in chosen for name in series_in(tree, x)]
    figure, axes = panels(len(shown), 2 if len(shown) <= 4 else 3, 2.2 if shown[1:] else 2.8)
    for panel, (data, name) in zip(axes, shown, strict=True):
        _draw_fit(panel, tree, data_sets_in(tree)[data], name)
    return figure


def series_in(tree: xr.DataTree, data_set: str) -> list[str]:
    variable = data_sets_in(tree)[data_set]
    return np.unique(tree["observed_data"][variable][f"{variable}_panel"]).tolist()


def _draw_fit(panel: Axes, tree: xr.DataTree, data_set: str, name: str) -> None:
    observed = tree["observed_data"][data_set]
    time, series = (observed[f"{data_set}_{part}"].to_numpy() for part in ("time", "panel"))
    own = np.flatnonzero(series == name)[np.argsort(time[series == name], kind="stable")]
    x = time[own]
    # Lines break at gaps, where the model's value is not known.
    gaps = np.flatnonzero(np.diff(x) > 1.01) + 1
    broken_x = np.insert(x, gaps, np.nan)

    def levels(group: str) -> np.ndarray:
        return np.insert(spread(tree[group][data_set])[:, own], gaps, np.nan, axis=1)

    panel.vlines(
        broken_x, *levels("posterior_predictive")[[0, 4]], color=BLUE, alpha=0.25, linewidth=2
    )
    ribbon(panel, broken_x, levels("predictions"))
    panel.plot(x, observed.to_numpy()[own], "o", color=INK, markersize=3 if len(x) < 60 else 2)
    panel.set_ylim(panel.get_ylim())
    if "prior_predictive" in tree.children:
        panel.plot(broken_x, levels("prior_predictive")[[0, 4]].T, ":", color=GREY, linewidth=1)
    panel.set_xlim(x[0] - 1, x[-1] + 1)
    panel.set_title(name[:45])
    tidy(panel, "Year", observed.attrs["long_name"])


def curves_in(tree: xr.DataTree, group: str) -> dict[str, xr.DataArray]:
    curves = tree["curves"].to_dataset().data_vars.items()
    return {str(name): curve for name, curve in curves if curve.attrs["figure"] == group}


@figure_of("posterior")
def plot_curves(posterior: Inference, group: str = "equilibrium") -> Figure:
    """The curves of one group: "biology", "equilibrium", or "fit:" and the name of a data set."""
    tree = to_tree(posterior)
    curves = curves_in(tree, group)
    if not curves:
        known = dict.fromkeys(x.attrs["figure"] for x in read_group(tree, "curves").values())
        raise InputError(unknown_name("group of curves", group, known))
    figure, axes = panels(len(curves), 3)
    for panel, (name, curve) in zip(axes, curves.items(), strict=True):
        x, lines = curve[f"{name}_x"].to_numpy(), curve[f"{name}_line"].to_numpy()
        for position, line in enumerate(lines):
            levels, colour = curve.to_numpy()[:, position], nth_colour(position)
            # With several lines, the outer bands would hide one another.
            ribbon(panel, x, levels if len(lines) == 1 else levels[[1, 2, 2, 2, 3]], colour, line)
        if f"{name}_observed" in curve.coords:
            panel.plot(x, curve[f"{name}_observed"], "o", color=INK, markersize=2.5)
        if len(lines) > 1:
            panel.set_ylim(top=panel.get_ylim()[1] * (1 + 0.12 * -(-len(lines) // 2)))
            panel.legend(
                fontsize=7.5, handlelength=1.2, labelspacing=0.2, ncols=2, loc="upper left"
            )
        panel.set_title(curve.attrs.get("title", ""))
        label = curve.attrs["long_name"].replace("{unit}", unit_of(tree))
        tidy(panel, curve.attrs["x_label"], label, from_zero=True)
    return figure


@figure_of("posterior")
def plot_history(posterior: Inference) -> Figure:
    """Depletion, B/Bmsy, F/Fmsy and catch through the years."""
    tree = to_tree(posterior)
    figure, (*status, catch) = panels(4, 2)
    labels = "Spawning biomass / unfished", "B/Bmsy", "F/Fmsy"
    for panel, name, label in zip(
        status, ("depletion", "b_over_bmsy", "f_over_fmsy"), labels, strict=True
    ):
        values = read_group(tree, "posterior")[name]
        ribbon(panel, values[values.dims[2]], spread(values))
        if name != "depletion":
            panel.axhline(1, color=INK, linewidth=0.8, linestyle="--")
        tidy(panel, "Year", label, from_zero=True)
    taken = tree["constant_data"]["catch"].sum(["season", "fishery"])
    catch.bar(taken["catch_year"], taken, color=GREY, width=0.8)
    years = taken["catch_year"].to_numpy()[[0, -1]]
    ribbon(catch, years, np.tile(spread(tree["posterior"]["msy"])[:, None], 2), ORANGE, "MSY")
    catch.legend(loc="upper left")
    tidy(catch, "Year", f"Catch ({unit_of(tree)})", from_zero=True)
    return figure
