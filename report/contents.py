"""Which tables and figures a report holds, and in what order."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr

from ..performance import performance_table, strategy_matrices
from ..storage.inference import assessment_tables
from . import (
    assessed_contents,
    ensemble,
    procedures,
    published,
    rules,
    runs,
    sampling,
    stock,
    tables,
)
from .parts import BANDS, Plot, Section, Table


def sections_of(posterior: xr.DataTree | None, projection: xr.Dataset | None) -> Iterator[Section]:
    assessed = {} if posterior is None else assessment_tables(posterior)
    performance = None if projection is None else performance_table(projection)
    kobe = Plot(
        "kobe",
        "The Kobe plot. In the green quadrant there is enough stock, and no overfishing.",
        partial(procedures.plot_kobe, None if assessed else posterior, projection),
    )
    if posterior is not None:
        caption = f"The history of the stock. {BANDS}"
        history = [Plot("history", caption, partial(stock.plot_history, posterior))]
        history *= posterior["posterior"].sizes["catch_year"] > 1
        if assessed:
            yield "The stock", [*assessed_contents.status(posterior, assessed), *history]
        else:
            yield (
                "The stock",
                [
                    tables.status_table(posterior),
                    *ensemble.group_tables(posterior),
                    *history,
                    *[kobe] * (projection is None),
                ],
            )
    if posterior is not None and "reported" in posterior.children:
        yield "Beside the assessment", [runs.comparison_table(posterior)]
    if posterior is not None and "compared" in posterior.children:
        label = posterior["compared"].attrs["label"]
        plot = Plot(
            "compared", f"Beside {label}. {BANDS}", partial(ensemble.plot_compared, posterior)
        )
        yield f"Beside {label}", [ensemble.compared_table(posterior), plot]
    if assessed and projection is not None:
        yield "Strategy matrices", list(assessed_contents.matrices(projection))
    yield (
        "Beside published figures",
        list(published.comparisons(posterior, projection, performance)),
    )
    if projection is not None and performance is not None:
        yield "Procedures", [*_comparisons(posterior, projection), kobe, *_by_procedure(projection)]
        yield "Indicators", list(_indicators(projection, performance))
        yield "Scenarios", list(_scenarios(projection, performance))
    if posterior is not None:
        yield "Fits to the data", list(_fits(posterior))
        if assessed:
            yield "Checks of the assessment", list(assessed_contents.checks(posterior, assessed))
        yield "The model's curves", list(_curves(posterior))
        if "prior" in posterior.children:
            yield "Prior and posterior", list(_priors(posterior))
            yield "Convergence", list(_convergence(posterior))
        else:
            yield "Parameters", list(_priors(posterior))


def tables_to_save(
    posterior: xr.DataTree | None, projection: xr.Dataset | None
) -> dict[str, pd.DataFrame]:
    saved = {} if posterior is None else assessment_tables(posterior)
    if saved and projection is not None:
        saved["strategy_matrices"] = strategy_matrices(projection).reset_index()
    if posterior is not None and "reported" in posterior.children:
        saved["reference_points"] = runs.beside_reported(posterior)
    return saved


def _comparisons(posterior: xr.DataTree | None, projection: xr.Dataset) -> Iterator[Plot]:
    count, some = projection.sizes["procedure"], ""
    if count > procedures.MOST_SHOWN:
        some = (
            f" {procedures.MOST_SHOWN} of the {count:,} procedures are picked out, spread by catch."
        )
    if procedures.has_trade_offs(projection):
        caption = f"Trade-offs. Points are means over the draws, and bars join the quartiles.{some}"
        yield Plot("trade_offs", caption, partial(procedures.plot_trade_offs, projection))
    caption = f"Projections, after the last years of history in grey. {BANDS} "
    caption += f"Thin lines are single runs.{some}"
    yield Plot("projections", caption, partial(procedures.plot_projections, projection, posterior))


def _by_procedure(projection: xr.Dataset) -> Iterator[Plot]:
    if rules.diagrams(projection):
        caption = "The rules, before any limit on the change of their advice."
        yield Plot("rules", caption, partial(rules.plot_rules, projection))
    caption = "Paths through the Kobe plot, year by year. Dotted lines are the rule's own curves."
    yield Plot("kobe_paths", caption, partial(rules.plot_kobe_paths, projection))


def _scenarios(projection: xr.Dataset, performance: pd.DataFrame) -> Iterator[Table]:
    for position in range(1, projection.sizes["scenario"]):
        own = projection.isel(scenario=position)
        name, weight = str(own["scenario"].item()), own["weight"].item()
        role = f"weight {weight:g} in the reference set" if weight else "a robustness test"
        caption = f"{name}, {role}: {int(own['Fallbacks'][0].count()):,} simulations."
        rows = performance.loc[performance["scenario"] == name]
        yield tables.indicator_table(rows, tables.headline_indicators(projection), caption)


def _indicators(projection: xr.Dataset, performance: pd.DataFrame) -> Iterator[Table]:
    years = projection["year"].to_numpy()
    for kind, names in tables.indicators_by_kind(projection).items():
        caption = (
            f"{kind.capitalize()}, {years[0]}-{years[-1]}: means of {projection.sizes['draw']:,} "
            f"simulations ± Monte Carlo error. Catches are in {stock.unit_of(projection)}."
        )
        yield tables.indicator_table(performance, names, caption)
    fits = any(rule.startswith("ModelBased") for rule in projection["rule"].to_numpy())
    if "decisions" in projection and (fits or projection["Fallbacks"].sum()):
        yield tables.fallback_table(projection)
    yield tables.definitions_table(projection)


def _fits(posterior: xr.DataTree) -> Iterator[Table | Plot]:
    if "observed_data" not in posterior.children:
        return
    yield tables.predictive_table(posterior)
    names = list(map(str, posterior["observed_data"].data_vars))
    plain = [name for name in names if stock.series_in(posterior, name) == [name]]
    for number, name in enumerate(names, start=1):
        if name in plain[1:]:
            continue
        together = plain if name in plain else [name]
        file = f"fit_{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
        caption = (
            f"{', '.join(together)}: observations (dots) and the model's expected values. {BANDS} "
            "Pale bars hold 90% of data simulated from the draws"
        )
        caption += (
            ", and dotted lines those from the prior." if "prior" in posterior.children else "."
        )
        yield Plot(file, caption, partial(stock.plot_fit, posterior, *together))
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
                group, f"{caption} {BANDS}{note}", partial(stock.plot_curves, posterior, group)
            )


def _priors(posterior: xr.DataTree) -> Iterator[Table | Plot]:
    sampled = "prior" in posterior.children
    if names := sampling.varying(posterior, scalars=True):
        caption = (
            "Prior and posterior. Of a much wider prior, only the part near the posterior is shown."
            if sampled
            else f"Parameters and reference points. The draws: {posterior.attrs['sampler']}."
        )
        yield Plot(
            "prior_posterior", caption, partial(sampling.plot_prior_and_posterior, posterior)
        )
        if sampled:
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
