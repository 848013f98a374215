"""Draws in their groups, and beside the draws of another study."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...storage.inference import Inference, draw_groups, read_group, to_tree
from ..blocks import ShownTable, number
from .needs import figure_of
from .sampler import varying
from .style import BLUE, ORANGE, one_legend, panels, ribbon, spread, tidy

_MOST_GROUPS = 8


def _quantities(draws: xr.Dataset, names: list[str]) -> dict[str, np.ndarray]:
    year = int(draws["catch_year"][-1])
    return {name: draws[name].to_numpy().ravel() for name in names} | {
        f"B/Bmsy, {year}": draws["b_over_bmsy"].sel(year=year).to_numpy().ravel(),
        f"F/Fmsy, {year}": draws["f_over_fmsy"].sel(catch_year=year).to_numpy().ravel(),
    }


def _table(caption: str, columns: dict[str, dict[str, np.ndarray]]) -> ShownTable:
    def cell(values: np.ndarray) -> str:
        return "{} ({} to {})".format(*map(number, np.quantile(values, [0.5, 0.05, 0.95])))

    rows = [
        [name, *(cell(own[name]) for own in columns.values())]
        for name in next(iter(columns.values()))
    ]
    return ShownTable(f"{caption}: medians, with 90% ranges", ["", *columns], rows)


def group_tables(posterior: xr.DataTree) -> list[ShownTable]:
    groups = np.array(draw_groups(posterior) or [""])
    if not 1 < len(set(groups)) <= min(_MOST_GROUPS, len(groups) / 2):
        return []
    values = _quantities(read_group(posterior, "posterior"), varying(posterior, scalars=True))
    columns = {
        str(x): {name: own[groups == x] for name, own in values.items()}
        for x in dict.fromkeys(groups)
    }
    return [_table("Parameters, reference points and status by group", columns)]


def _both(posterior: Inference) -> tuple[dict[str, xr.Dataset], list[str]]:
    tree = to_tree(posterior)
    other = read_group(tree, "compared")
    names = [name for name in varying(tree, scalars=True) if name in other]
    return {"This posterior": read_group(tree, "posterior"), other.attrs["label"]: other}, names


def compared_table(posterior: xr.DataTree) -> ShownTable:
    both, names = _both(posterior)
    return _table("The two", {label: _quantities(draws, names) for label, draws in both.items()})


@figure_of("compared")
def plot_compared(posterior: Inference) -> Figure:
    """Parameters, reference points and status, beside those of the study's `compare_with`."""
    both, names = _both(posterior)
    figure, axes = panels(len(names) + 2, 3, height=2.2)
    for (label, draws), colour in zip(both.items(), (BLUE, ORANGE), strict=True):
        for panel, name in zip(axes, names, strict=False):
            ends = np.array([np.quantile(x[name], [0.005, 0.99]) for x in both.values()])
            counts, edges = np.histogram(draws[name], 24, (ends.min(), ends.max()))
            panel.stairs(counts / draws[name].size, edges, fill=True, color=colour, alpha=0.5)
            tidy(panel, name, "Share of draws")
            panel.locator_params(axis="x", nbins=3)
        for panel, name, axis in zip(
            axes[-2:], ("b_over_bmsy", "f_over_fmsy"), ("B/Bmsy", "F/Fmsy"), strict=True
        ):
            ribbon(panel, draws[draws[name].dims[2]], spread(draws[name]), colour, label)
            tidy(panel, "Year", axis)
    one_legend(figure, axes[-1])
    return figure
