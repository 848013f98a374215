"""What a report is made of: sections of tables and plots, and numbers as text."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

BANDS = "The line is the median; the bands hold 50% and 90% of the draws."


class ShownTable(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  #: how many columns at the left hold words
    #: [row, column after those], from 0 (worst) to 1 (best), by which each cell is shaded.
    shades: np.ndarray | None = None

    def as_text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        sides = ["<" if i < self.text_columns else ">" for i in range(len(widths))]
        line = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
        return "\n".join(line.format(*map(str, row)).rstrip() for row in (self.header, *self.rows))

    def as_html(self) -> str:
        return pd.DataFrame(list(self.rows), columns=pd.Index(self.header)).to_html(
            index=False, border=0
        )


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Figure]


class Words(NamedTuple):
    paragraphs: Sequence[str]


class Explorer(NamedTuple):
    data: dict[str, Any]


Part: TypeAlias = ShownTable | Plot | Words | Explorer
Section: TypeAlias = tuple[str, Sequence[Part]]


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, and never with an exponent in the usual range."""
    if not np.isfinite(value):
        return "\u2013"
    if value != 0 and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - int(np.floor(np.log10(abs(rounded)))) if rounded else 0
    return f"{rounded:,.{max(decimals, 0)}f}"


def with_error(mean: float, error: float) -> str:
    return number(mean) if not error > 1e-9 * abs(mean) else f"{number(mean)} ± {number(error, 1)}"
