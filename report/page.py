"""The report: which tables and figures it holds, and the one HTML file that carries them."""

import base64
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..simulate.progress import Progress, silent
from ..storage.files import csv_bytes, write_bytes
from ..storage.inference import Inference, to_tree
from . import tables
from .contents import sections_of, tables_to_save
from .parts import Plot, Section
from .style import RED, STYLE, shade


class Page(NamedTuple):
    attributes: Mapping[Any, Any]
    marks: list[str]
    cautions: list[str]
    sections: Sequence[Section]
    tables: Mapping[str, pd.DataFrame]  #: to save beside it


def write_report(
    folder: str | Path,
    posterior: Inference | None,
    projection: xr.Dataset | None,
    progress: Progress = silent,
) -> Path:
    """Write report.html, which needs no other file, and its figures and tables beside it."""
    folder, tree = Path(folder), None if posterior is None else to_tree(posterior)
    attributes = {
        **(tree.attrs if tree else {}),
        **({} if projection is None else projection.attrs),
    }
    page = Page(
        attributes,
        tables.marks(tree, projection),
        tables.cautions(tree, projection),
        list(sections_of(tree, projection)),
        tables_to_save(tree, projection),
    )
    return write_page(folder, page, progress)


def write_page(folder: Path, contents: Page, progress: Progress) -> Path:
    attributes, marks, cautions, all_sections, saved = contents
    sections = [(title, parts) for title, parts in all_sections if parts]
    plots = [part for _, parts in sections for part in parts if isinstance(part, Plot)]
    images = {}
    for done, plot in enumerate(plots):
        progress("Report", done / len(plots), plot.name)
        images[plot.name] = _png(plot.draw(), marks)
    environment = Environment(
        loader=PackageLoader(__package__ or ""), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").render(
        study=attributes,
        marks=marks,
        cautions=cautions,
        sections=sections,
        shade=shade,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
    )
    _replace_files(folder / "figures", {f"{name}.png": image for name, image in images.items()})
    mark = {"warning": " ".join(marks)} if marks else {}
    _replace_files(
        folder / "tables", {f"{n}.csv": csv_bytes(x.assign(**mark)) for n, x in saved.items()}
    )
    write_bytes(folder / "report.html", page.encode())
    progress("Report", 1, "")
    return folder / "report.html"


def _png(figure: Figure, marks: list[str]) -> bytes:
    """A figure may be used without its report, so it carries the report's marks."""
    content = io.BytesIO()
    with mpl.rc_context(STYLE):
        if marks:
            brief = " · ".join(re.split("[:,]", mark)[0] for mark in marks)
            figure.suptitle(brief, x=0.005, ha="left", color=RED, fontsize=8, fontweight="bold")
        figure.savefig(content, format="png", dpi=120)
    return content.getvalue()


def _replace_files(folder: Path, files: dict[str, bytes]) -> None:
    """An earlier report's files must not pass for this one's. A user's own files stay."""
    listing = folder / ".drawn"
    earlier = listing.read_text(encoding="utf-8").split() if listing.exists() else []
    if not files and not earlier:
        return
    for name, content in files.items():
        write_bytes(folder / name, content)
    write_bytes(listing, "\n".join(files).encode())
    for name in set(earlier) - set(files):
        (folder / Path(name).name).unlink(missing_ok=True)
