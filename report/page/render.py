"""Figures as PNG and SVG. Matplotlib holds the GIL, so on Linux processes share the work."""

import io
import re
from collections.abc import Iterator, Sequence

import matplotlib as mpl
from matplotlib.figure import Figure

from ...runtime.forks import can_fork, in_forks
from ...runtime.threads import thread_count
from ..blocks import Plot
from ..figures.style import RED, STYLE

_MOST_PROCESSES = 4


def render_all(
    plots: Sequence[Plot], marks: list[str], threads: int | None
) -> Iterator[dict[str, bytes]]:
    """Each plot's files, by their kind, in the order of the plots."""

    def render(plot: Plot) -> dict[str, bytes]:
        return _rendered(plot.draw(), marks)

    workers = min(thread_count(threads), _MOST_PROCESSES, len(plots))
    return in_forks(render, plots, workers) if can_fork(workers) else map(render, plots)


def _rendered(figure: Figure, marks: list[str]) -> dict[str, bytes]:
    """A figure may be used without its report, so it carries the report's marks."""
    png, svg = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(STYLE):
        if marks:
            brief = " · ".join(re.split("[:,]", mark)[0] for mark in marks)
            figure.suptitle(brief, x=0.005, ha="left", color=RED, fontsize=8, fontweight="bold")
        # The layout costs more than the drawing, so one serves both formats.
        figure.set_dpi(120)
        if engine := figure.get_layout_engine():
            _pin_labels(figure, only_blank=True)
            engine.execute(figure)
    with mpl.rc_context({**STYLE, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=120, pil_kwargs={"compress_level": 3})
        _pin_labels(figure, only_blank=False)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return {"png": png.getvalue(), "svg": svg.getvalue()}


def _pin_labels(figure: Figure, only_blank: bool) -> None:
    """To place the label of an axis, Matplotlib would measure all its ticks again."""
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if not (only_blank and axis.label.get_text()):
                pixels = axis.label.get_transform().transform(axis.label.get_position())
                x, y = (0.5, 0.5) if only_blank else panel.transAxes.inverted().transform(pixels)
                axis.set_label_coords(x, y)
