"""The sections on procedures, in the order in which a commission reads them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...errors import some_of
from ...performance import performance_table
from ...performance.measures.objectives import judge, objectives_in, tests_that_apply
from ..blocks import BANDS, Part, Plot, Section, ShownTable, Words, with_error
from ..figures.indicators import plot_boxes, plot_horizons, plot_kobe_by_year, plot_sweep
from ..figures.kobe import plot_kobe_paths
from ..figures.projections import has_trade_offs, plot_projections, plot_trade_offs
from ..figures.rules import diagrams, plot_rules
from ..figures.uncertainty import (
    influence_of,
    information_table,
    pairwise_of,
    pairwise_table,
    plot_variance_shares,
)
from ..labels import axis_label, unit_of
from ..selection import MOST_SHOWN, first_scenario, shown_procedures, with_marks
from ..tables.objectives import about_yardsticks, in_words, objective_tables, ranked_shades
from ..tables.results import (
    definitions_table,
    fallback_table,
    headline_indicators,
    indicator_table,
    indicators_by_kind,
    noise_table,
)
from .explorer import explorer_of


class Decision:
    """What the report says of a projection. `posterior` is the one that it was made from."""

    def __init__(self, posterior: xr.DataTree | None, projection: xr.Dataset) -> None:
        self.posterior, self.projection = posterior, (projection := with_marks(projection))
        self.performance = performance_table(projection)
        self.headline, count = headline_indicators(projection), projection.sizes["procedure"]
        self.influence = None if posterior is None else influence_of(posterior, projection)
        self.pairs = pairwise_of(projection) if count > 1 else None
        most = MOST_SHOWN
        self.some = f" {most} of the {count:,} procedures are picked out, spread by catch."
        self.some *= count > most

    def verdict(self) -> Section:
        words = Words(in_words(self.projection))
        return "Which procedures meet the objectives", [
            words,
            *objective_tables(self.projection),
        ]

    def sections(self, kobe: Plot) -> Iterator[Section]:
        yield "The rules", list(self._rules())
        yield "Performance", list(self._performance(kobe))
        yield "Explorer", [explorer_of(self.projection)]
        noise = [noise_table(self.projection)] if "noise" in self.projection else []
        yield "Robustness", [*noise, *self._scenarios(), *self._sweep()]
        yield "Which uncertainty matters", list(self._uncertainty())
        yield "Indicators", list(self._indicators())

    def as_run(self) -> ShownTable:
        rows = np.column_stack([self.projection[x] for x in ("procedure", "rule")]).tolist()
        shown = set(shown_procedures(self.projection))
        caption = f"Each procedure, as it was run.{self.some}"
        return ShownTable(caption, ["Procedure", "Settings"], [x for x in rows if x[0] in shown], 2)

    def tables_to_save(self) -> Iterator[tuple[str, pd.DataFrame]]:
        projection = self.projection
        if objectives_in(projection):
            yield "objectives", judge(projection)
        for name, prefix in {
            "kobe_by_year": "kobe",
            "horizons": "horizon_",
            "sweep": "sweep_",
        }.items():
            if own := [x for x in projection.data_vars if str(x).startswith(prefix)]:
                yield name, projection[own].reset_coords(drop=True).to_dataframe().reset_index()
        if self.influence:
            yield "variance_shares", self.influence.shares
            yield "value_of_information", self.influence.information
        if self.pairs is not None:
            yield "pairwise", self.pairs

    def _plot(self, name: str, caption: str, draw: Callable[[xr.Dataset], Figure]) -> Plot:
        return Plot(name, caption + self.some, partial(draw, self.projection))

    def _rules(self) -> Iterator[Part]:
        if note := about_yardsticks(self.projection):
            yield Words(note)
        if diagrams(self.projection):
            caption = "The rules, before any limit on the change of their advice."
            yield self._plot("rules", caption, plot_rules)

    def _shaded(self, performance: pd.DataFrame, names: list[str], caption: str) -> ShownTable:
        own = performance.loc[performance["scenario"] == performance["scenario"].iloc[0]]
        wide = own.pivot(index="procedure", columns="indicator")["mean"]
        means = wide.loc[own["procedure"].unique(), names].to_numpy()
        shades = ranked_shades(self.projection, means, names)
        return indicator_table(performance, names, caption)._replace(shades=shades)

    def _performance(self, kobe: Plot) -> Iterator[Part]:
        projection = self.projection
        meanings = "; ".join(axis_label(projection, name) for name in self.headline)
        caption = (
            f"Means ± Monte Carlo error. In each column, blue is best and orange worst. {meanings}."
        )
        yield self._shaded(self.performance, self.headline, caption)
        caption = (
            "The spread across simulations. Boxes hold 25-75% and whiskers 10-90%; the bar is the "
            "median, and the diamond the mean."
        )
        yield self._plot("boxes", caption, plot_boxes)
        if has_trade_offs(projection):
            caption = "Trade-offs. Points are means over the draws, and bars join the quartiles."
            yield self._plot("trade_offs", caption, plot_trade_offs)
        yield kobe
        caption = (
            "Paths through the Kobe plot, year by year. Dotted lines are the rule's own curves."
        )
        yield self._plot("kobe_paths", caption, plot_kobe_paths)
        yield self._plot("kobe_by_year", "The Kobe quadrants by year.", plot_kobe_by_year)
        caption = f"Projections, after the last years of history in grey. {BANDS} "
        draw = partial(plot_projections, posterior=self.posterior)
        yield self._plot("projections", f"{caption}Thin lines are single runs.", draw)
        if "horizon_mean" in projection:
            yield self._plot("horizons", "Means over the first years.", plot_horizons)
            yield self._horizon_table()

    def _horizon_table(self) -> ShownTable:
        chosen = first_scenario(self.projection, None)
        means, errors = (chosen[f"horizon_{x}"].to_numpy() for x in ("mean", "mcse"))
        rows = [
            [name, str(years), *map(with_error, means[i, j], errors[i, j])]
            for i, name in enumerate(chosen["procedure"].to_numpy())
            for j, years in enumerate(chosen["horizon"].to_numpy())
        ]
        header = ["Procedure", "Years", *chosen["horizon_indicator"].to_numpy()]
        return ShownTable(
            f"The same, ± Monte Carlo error. Catches are in {unit_of(chosen)}.", header, rows
        )

    def _scenarios(self) -> Iterator[ShownTable]:
        untouched = {
            name: x.index[~x.to_numpy()] for name, x in tests_that_apply(self.projection).items()
        }
        for position in range(1, self.projection.sizes["scenario"]):
            own = self.projection.isel(scenario=position)
            name, weight = str(own["scenario"].item()), own["weight"].item()
            role = f"weight {weight:g} in the reference set" if weight else "a robustness test"
            caption = f"{name}, {role}: {int(own['Fallbacks'][0].count()):,} simulations."
            if len(untouched.get(name, ())):
                caption += f" It does not apply to {some_of(untouched[name])}."
            rows = self.performance.loc[self.performance["scenario"] == name]
            yield self._shaded(rows, self.headline, caption)

    def _sweep(self) -> Iterator[Plot]:
        if "sweep_mean" in self.projection:
            caption = (
                "Means with each parameter set across its range. The history is run again, but "
                "not refitted. In grey, over a tenth of the draws cannot yield the past catches."
            )
            yield self._plot("sweep", caption, plot_sweep)

    def _uncertainty(self) -> Iterator[Part]:
        if self.influence:
            caption = (
                "The share of each indicator's variance that one quantity explains alone, as a "
                "mean over the procedures. Correlated quantities explain the same variance."
            )
            draw = partial(plot_variance_shares, self.influence.shares)
            yield Plot("variance_shares", caption + self.some, draw)
            if self.pairs is not None and len(self.influence.information):
                yield information_table(self.projection, self.influence.information)
        if self.pairs is not None:
            for name in [x for x in ("Cmean", "PGK") if x in self.headline] or self.headline[:2]:
                yield pairwise_table(self.pairs, name)

    def _indicators(self) -> Iterator[ShownTable]:
        projection, years = self.projection, self.projection["year"].to_numpy()
        for kind, names in indicators_by_kind(projection).items():
            caption = (
                f"{kind.capitalize()}, {years[0]}-{years[-1]}: means of "
                f"{projection.sizes['draw']:,} simulations ± Monte Carlo error. "
                f"Catches are in {unit_of(projection)}."
            )
            yield indicator_table(self.performance, names, caption)
        fits = any(rule.startswith("ModelBased") for rule in projection["rule"].to_numpy())
        if "decisions" in projection and (fits or projection["Fallbacks"].sum()):
            yield fallback_table(projection)
        yield definitions_table(projection)
