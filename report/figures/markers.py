"""How procedures are told apart within one panel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import MARKERS, WIDTH, nth_colour, wrapped


def crosses(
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
    return {"color": nth_colour(position), "marker": MARKERS[position % len(MARKERS)]}


def procedure_legend(figure: Figure, handles: Any, names: Any) -> None:
    labels = [wrapped(str(name), 75) for name in names]
    longest = max(len(line) for label in labels for line in label.splitlines())
    columns = max(1, min(4, 160 // (longest + 6)))
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_size_inches(WIDTH, figure.get_figheight() + 0.19 * lines / columns)
    figure.legend(list(handles), labels, loc="outside lower center", ncols=columns, fontsize=8)
