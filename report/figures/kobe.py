"""Kobe plots: of the history, and of where each procedure takes the stock."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...storage.inference import Inference, read_group
from ..selection import first_scenario
from .markers import crosses
from .needs import figure_of
from .rules import diagrams
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    YELLOW,
    one_legend,
    panels,
    spread,
    tidy,
    titled_panels,
)


@figure_of()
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
        crosses(figure, [axes[-1]], last["procedure"].to_numpy(), [(b_end, f_end)])
        axes[-1].set_title(f"Procedures in {last['year'].item()}: medians and quartiles")
        shade_quadrants(axes[-1], b_end.max(), max(f_end[:, 1].max(), min(f_end.max(), 4)))
    return figure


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


@figure_of()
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
