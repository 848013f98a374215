"""The report: which tables and figures it holds, and the one HTML file that carries them."""

import base64
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...runtime.progress import Progress, silent
from ...storage.files import csv_bytes, write_bytes
from ...storage.inference import Inference, to_tree
from ..blocks import Explorer, Plot, Section, ShownTable
from ..figures.style import shade
from ..tables.results import cautions_for, marks_for
from .explorer import explorer_scripts
from .render import render_all
from .sections import contents_of
from .workbook import WORKBOOK, SavedTable, workbook_bytes

_NUMBER = re.compile(r"[+-]?\d[\d,]*(\.\d+)?(e[+-]\d+)?")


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
    threads: int | None = None,
) -> Path:
    """Write report.html, which needs no other file, and its figures and tables beside it."""
    projection = getattr(projection, "projection", projection)
    folder, tree = Path(folder), None if posterior is None else to_tree(posterior)
    attributes = {
        **(tree.attrs if tree else {}),
        **({} if projection is None else projection.attrs),
    }
    page = Page(
        attributes,
        marks_for(tree, projection),
        cautions_for(tree, projection),
        *contents_of(tree, projection),
    )
    return write_page(folder, page, progress, threads)


def write_page(
    folder: Path, contents: Page, progress: Progress, threads: int | None = None
) -> Path:
    attributes, marks, cautions, all_sections, saved = contents
    sections = [(title, parts) for title, parts in all_sections if parts]
    parts = [part for _, own in sections for part in own]
    plots = [part for part in parts if isinstance(part, Plot)]
    images = {}
    progress("Report", 0, "")
    for plot, files in zip(plots, render_all(plots, marks, threads), strict=True):
        images[plot.name] = files
        progress("Report", len(images) / (len(plots) + 1), plot.name)
    environment = Environment(
        loader=PackageLoader("fishmse.report"), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").render(
        study=attributes,
        marks=marks,
        cautions=cautions,
        read=json.loads(attributes.get("data_read", "[]")),
        sections=sections,
        shade=shade,
        images={name: base64.b64encode(x["png"]).decode() for name, x in images.items()},
        scripts=explorer_scripts() if any(isinstance(x, Explorer) for x in parts) else [],
    )
    drawn = {f"{name}.{kind}": x for name, own in images.items() for kind, x in own.items()}
    _replace_files(folder / "figures", drawn)
    tables = list(_saved_tables(sections, saved))
    mark = {"warning": " ".join(marks)} if marks else {}
    files = {x.file: csv_bytes(x.values.assign(**mark)) for x in tables}
    _replace_files(folder / "tables", files | {WORKBOOK: workbook_bytes(tables, marks)})
    write_bytes(folder / "report.html", page.encode())
    progress("Report", 1, "")
    return folder / "report.html"


def _saved_tables(
    sections: Sequence[Section], unrounded: Mapping[str, pd.DataFrame]
) -> Iterator[SavedTable]:
    shown = ((title, x) for title, parts in sections for x in parts if isinstance(x, ShownTable))
    for number, (section, table) in enumerate(shown, start=1):
        title = f"{number} {re.split('[:;,.] ', table.caption)[0]}"
        meaning = f"Table {number} of the report, under '{section}'. {table.caption}"
        yield SavedTable(f"table_{number:02}.csv", title, meaning, _as_frame(table))
    for name, values in unrounded.items():
        meaning = f"The unrounded figures of: {name.replace('_', ' ')}."
        yield SavedTable(f"{name}.csv", name, meaning, values)


def _as_frame(table: ShownTable) -> pd.DataFrame:
    """As it is shown, but with plain numbers as numbers."""

    def cell(text: str) -> str | float:
        return float(text.replace(",", "")) if _NUMBER.fullmatch(text) else text

    words = table.text_columns
    rows = [[*row[:words], *map(cell, row[words:])] for row in table.rows]
    header = [name or f"column {number}" for number, name in enumerate(table.header, start=1)]
    header = [f"{x} ({i})" if x in header[: i - 1] else x for i, x in enumerate(header, start=1)]
    return pd.DataFrame(rows, columns=pd.Index(header))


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
