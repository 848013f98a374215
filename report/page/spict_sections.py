"""The report of a SPiCT assessment, which has intervals and no draws."""

import json
from functools import partial
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from ...runtime.progress import Progress, silent
from ...storage.inference import assessment_tables
from ..blocks import Plot, ShownTable, number
from ..figures.kobe import shade_quadrants
from ..figures.needs import figure_of
from ..figures.style import BLUE, INK, panels, tidy
from ..labels import unit_of
from ..tables.results import marks_for
from .assessment_sections import checks
from .write import Page, write_page


def spict_table(results: xr.DataTree, rows: int | None = None) -> ShownTable:
    table = assessment_tables(results)["spict"].iloc[:rows]
    cells = [
        [x["quantity"], *(number(x[name]) for name in ("estimate", "lower", "upper"))]
        for x in table.to_dict("records")
    ]
    caption = f"SPiCT, with 95% intervals ({unit_of(results)}). Status is at the data's end."
    return ShownTable(caption, ["Quantity", "Estimate", "Lower", "Upper"], cells)


@figure_of("assessment_course")
def plot_spict(results: xr.DataTree) -> Figure:
    """Biomass and status on each 1 January, with 95% intervals, and the path in the Kobe plot."""
    course = assessment_tables(results)["course"]
    labels = {
        "biomass": f"Biomass ({unit_of(results)})",
        "b_over_bmsy": "B/Bmsy",
        "f_over_fmsy": "F/Fmsy",
    }
    figure, (*axes, kobe) = panels(4, 2, height=2.9)
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        band = course[f"{name}_lower"], course[f"{name}_upper"]
        panel.fill_between(course["year"], *band, color=BLUE, alpha=0.2, linewidth=0)
        panel.plot(course["year"], course[name], color=BLUE)
        if name != "biomass":
            panel.axhline(1, color=INK, linewidth=0.8, linestyle="--")
        panel.set_ylim(
            0,
            min(
                panel.get_ylim()[1],
                max(3 * course[name].to_numpy().max(), 1.2 * (name != "biomass")),
            ),
        )
        tidy(panel, "Year", label)
    path = course[["b_over_bmsy", "f_over_fmsy"]].to_numpy()
    kobe.plot(*path.T, ".-", color=BLUE, linewidth=1, markersize=4)
    for end in (0, -1):
        kobe.annotate(
            str(course["year"].iloc[end]),
            path[end],
            (4, 4),
            textcoords="offset points",
            weight="bold",
        )
    shade_quadrants(kobe, *path.max(axis=0))
    return figure


def write_spict_report(folder: Path, results: xr.DataTree, progress: Progress = silent) -> Path:
    tables = assessment_tables(results)
    course = Plot(
        "history", "Estimates on 1 January, with 95% intervals.", partial(plot_spict, results)
    )
    sections = [
        ("The stock", [spict_table(results), course]),
        ("Checks of the assessment", list(checks(results, tables))),
    ]
    cautions = json.loads(results.attrs["cautions"])
    return write_page(
        folder,
        Page(dict(results.attrs), marks_for(results, None), cautions, sections, tables),
        progress,
    )
