"""What all figures share: colours that the colour-blind can tell apart, panels and ribbons."""

import io
import math
import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...errors import InputError

Arguments = ParamSpec("Arguments")

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY, INK = "#CC79A7", "#56B4E9", "#F0E442", "#8A8F98", "#22262B"
LINES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK)
MARKERS = "osD^v"

WIDTH = 10.0
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # finding it for each panel takes a tenth of the time
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fishmse",
    "text.parse_math": False,  # a dollar sign in a user's name is no formula
}


class ShownFigure(Figure):
    """A notebook shows it even before pyplot has been used."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with mpl.rc_context(STYLE):
            self.savefig(png, format="png", dpi=100)
        return png.getvalue()


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return wrapper


def panels(
    count: int, columns: int, height: float = 2.4, **shared: Any
) -> tuple[Figure, list[Axes]]:
    if not count:
        raise InputError("these results hold nothing for this figure to draw.")
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(WIDTH, height * rows + 0.3))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def ribbon(axes: Axes, x: Any, levels: np.ndarray, colour: str = BLUE, label: str = "") -> None:
    """`levels` are the five quantiles of `LEVELS`: two bands and the median."""
    axes.fill_between(x, levels[0], levels[4], color=colour, alpha=0.17, linewidth=0)
    axes.fill_between(x, levels[1], levels[3], color=colour, alpha=0.27, linewidth=0)
    axes.plot(x, levels[2], color=colour, linewidth=1.5, label=label)


def spread(draws: xr.DataArray | xr.DataTree) -> np.ndarray:
    """The quantiles of `LEVELS` over chains and draws."""
    return np.quantile(np.asarray(draws), LEVELS, axis=(0, 1))


def tidy(axes: Axes, x_label: str = "", y_label: str = "", *, from_zero: bool = False) -> None:
    axes.set(xlabel=x_label, ylabel=wrapped(y_label, 32))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=x_label == "Year", steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    if x_label != "Year":
        axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    if from_zero:
        axes.set_ylim(bottom=0)


def nth_colour(position: int) -> str:
    return LINES[position % len(LINES)]


def shade(share: float) -> str:
    """For a table's cell: orange at 0, white at a half and blue at 1, pale enough for text."""
    if np.isnan(share):
        return "none"
    return to_hex((BLUE if share > 0.5 else RED, 1.1 * abs(share - 0.5)), keep_alpha=True)


def one_legend(figure: Figure, axes: Axes) -> None:
    """Below all the panels, from the labelled lines of one."""
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    labels = [wrapped(str(line.get_label()), 40) for line in lines]
    columns = max(1, 150 // (8 + min(40, max(map(len, labels)))))
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, fontsize=8)


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="…"))


def _tick(value: float, _: object) -> str:
    if abs(value) >= 1e7:
        return f"{value / 1e6:,.6g}M"
    return f"{value:,.8g}"


def titled_panels(names: Sequence[str], height: float) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(names) in (2, 4) else 3
    figure, axes = panels(len(names), columns, height=height)
    for panel, name in zip(axes, names, strict=True):
        panel.set_title(wrapped(name, 110 // min(columns, len(names))))
    return figure, axes
