"""The report: which tables and figures it holds, and the one HTML file that carries them."""

import base64
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..performance import performance_table
from ..simulate.progress import Progress, silent
from ..storage.files import write_bytes
from ..storage.inference import Inference, to_tree
from . import procedures, sampling, stock, tables
from .style import RED, STYLE
from .tables import Table

_BANDS = "The line is the median; the bands hold 50% and 90% of the draws."


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Figure]


Section = tuple[str, list[Table | Plot]]


def write_report(
    folder: str | Path,
    posterior: Inference | None,
    projection: xr.Dataset | None,
    progress: Progress = silent,
) -> Path:
    """Write report.html, which needs no other file, and each figure into figures/."""
    folder, tree = Path(folder), None if posterior is None else to_tree(posterior)
    attributes = {
        **(tree.attrs if tree else {}),
        **({} if projection is None else projection.attrs),
    }
    marks = tables.marks(tree, projection)
    sections = [(title, parts) for title, parts in _sections(tree, projection) if parts]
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
        cautions=tables.cautions(tree, projection),
        sections=sections,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
    )
    _replace_figures(folder / "figures", {f"{name}.png": image for name, image in images.items()})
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


def _replace_figures(folder: Path, files: dict[str, bytes]) -> None:
    """An earlier report's figures must not pass for this one's. A user's own files stay."""
    listing = folder / ".drawn"
    earlier = listing.read_text(encoding="utf-8").split() if listing.exists() else []
    for name, content in files.items():
        write_bytes(folder / name, content)
    write_bytes(listing, "\n".join(files).encode())
    for name in set(earlier) - set(files):
        (folder / Path(name).name).unlink(missing_ok=True)


def _sections(posterior: xr.DataTree | None, projection: xr.Dataset | None) -> Iterator[Section]:
    kobe = Plot(
        "kobe",
        "The Kobe plot. In the green quadrant there is enough stock, and no overfishing.",
        partial(procedures.plot_kobe, posterior, projection),
    )
    if posterior is not None:
        history = Plot(
            "history", f"The history of the stock. {_BANDS}", partial(stock.plot_history, posterior)
        )
        yield "The stock", [tables.status_table(posterior), history, *[kobe] * (projection is None)]
    if projection is not None:
        yield "Procedures", [*_comparisons(posterior, projection), kobe]
        yield "Indicators", list(_indicators(projection))
    if posterior is not None:
        yield "Fits to the data", list(_fits(posterior))
        yield "The model's curves", list(_curves(posterior))
        yield "Prior and posterior", list(_priors(posterior))
        yield "Convergence", list(_convergence(posterior))


def _comparisons(posterior: xr.DataTree | None, projection: xr.Dataset) -> Iterator[Plot]:
    count, some = projection.sizes["procedure"], ""
    if count > procedures.MOST_SHOWN:
        some = (
            f" {procedures.MOST_SHOWN} of the {count:,} procedures are picked out, spread by catch."
        )
    if procedures.has_trade_offs(projection):
        caption = f"Trade-offs. Points are means over the draws, and bars join the quartiles.{some}"
        yield Plot("trade_offs", caption, partial(procedures.plot_trade_offs, projection))
    caption = f"Projections, after the last years of history in grey. {_BANDS} "
    caption += f"Thin lines are single runs.{some}"
    yield Plot("projections", caption, partial(procedures.plot_projections, projection, posterior))


def _indicators(projection: xr.Dataset) -> Iterator[Table]:
    performance, years = performance_table(projection), projection["year"].to_numpy()
    for kind, names in tables.indicators_by_kind(projection).items():
        caption = (
            f"{kind.capitalize()}, {years[0]}-{years[-1]}: means of {projection.sizes['draw']:,} "
            f"simulations ± Monte Carlo error. Catches are in {stock.unit_of(projection)}."
        )
        yield tables.indicator_table(performance, names, caption)
    yield tables.definitions_table(projection)


def _fits(posterior: xr.DataTree) -> Iterator[Table | Plot]:
    if "observed_data" not in posterior.children:
        return
    yield tables.predictive_table(posterior)
    for number, name in enumerate(map(str, posterior["observed_data"].data_vars), start=1):
        file = f"fit_{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
        caption = (
            f"{name}: observations (dots) and the model's expected values. {_BANDS} Pale bars hold "
            "90% of data simulated from the posterior, and dotted lines those from the prior."
        )
        yield Plot(file, caption, partial(stock.plot_fit, posterior, name))
        if stock.curves_in(posterior, f"fit:{name}"):
            caption = f"{name}: the mean of each fishery's samples (dots), and the model's."
            yield Plot(
                f"{file}_pooled", caption, partial(stock.plot_curves, posterior, f"fit:{name}")
            )


def _curves(posterior: xr.DataTree) -> Iterator[Plot]:
    pattern = posterior.attrs.get("fishing_pattern", "recent")
    captions = {
        "biology": "Biology and selectivity.",
        "equilibrium": f"Equilibria under the {pattern} fishing pattern.",
    }
    for group, caption in captions.items():
        if stock.curves_in(posterior, group):
            note = " Where a panel has several lines, each band holds 50%."
            yield Plot(
                group, f"{caption} {_BANDS}{note}", partial(stock.plot_curves, posterior, group)
            )


def _priors(posterior: xr.DataTree) -> Iterator[Table | Plot]:
    if names := sampling.varying(posterior, scalars=True):
        caption = (
            "Prior and posterior. Of a much wider prior, only the part near the posterior is shown."
        )
        yield Plot(
            "prior_posterior", caption, partial(sampling.plot_prior_and_posterior, posterior)
        )
        yield tables.shift_table(posterior, names)
    if sampling.varying(posterior, scalars=False):
        caption = (
            "Parameters with many values: medians, with bars that hold 50% and 90% of the draws."
        )
        yield Plot(
            "prior_posterior_vectors", caption, partial(sampling.plot_parameter_vectors, posterior)
        )
    if (priors := tables.prior_table(posterior)).rows:
        yield priors


def _convergence(posterior: xr.DataTree) -> Iterator[Table | Plot]:
    yield tables.sampler_table(posterior)
    caption = (
        "Points should lie below and to the right of the dashed lines, and the chains should agree."
    )
    yield Plot("convergence", caption, partial(sampling.plot_convergence, posterior))
    if "rejections" in posterior.children and posterior["rejections"].sizes["constraint"]:
        yield tables.rejections_table(posterior)
        yield Plot(
            "rejections",
            "When each constraint rejected draws.",
            partial(sampling.plot_rejections, posterior),
        )
