"""The outcomes of a run, gathered procedure by procedure into one labelled data set."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ..simulate.outcome import Outcome
from .indicators import QUADRANTS, STANDARD, Indicator, in_quadrant
from .scenarios import REFERENCE, Scenario
from .simulations import Simulations
from .summary import QUANTILES, mean_and_error, quantiles

TRAJECTORIES = {
    "b_over_bmsy": "B/Bmsy at the start of the year",
    "f_over_fmsy": "F/Fmsy",
    "depletion": "Spawning biomass over its unfished level",
    "catch": "Catch",
}
#: Trajectories are kept for every draw while each has at most this many values.
_MOST_WHOLE = 2_000_000
_EXAMPLES = 3
#: These indicators are also taken over so many of the first years.
HORIZONS, _OVER_HORIZONS = (1, 5, 10, 20), ("PGK", "PBlim", "meanB", "meanF", "Cmean")
OBSERVED_LEVELS = (0.005, 0.025, 0.05, 0.5, 0.95, 0.975, 0.995)


class Part(NamedTuple):
    """One procedure on one stretch, whose simulations are on the last axis."""

    indicators: np.ndarray
    trajectories: np.ndarray
    quadrants: np.ndarray  #: [quadrant, year], counts
    decisions: int
    horizons: np.ndarray  #: [horizon, indicator, simulation]
    observed: np.ndarray  #: [series, year, simulation]; empty if they are not kept

    @classmethod
    def of(cls, outcome: Outcome, formulas: Sequence[Indicator], observing: bool) -> Self:
        first = int(outcome.years[0])
        early = [outcome.during(first, first + x - 1) for x in HORIZONS if x <= len(outcome.years)]
        return cls(
            np.array([indicator.formula(outcome) for indicator in formulas], float),
            np.array([getattr(outcome, name) for name in TRAJECTORIES]),
            np.array([in_quadrant(outcome, colour).sum(axis=1) for colour in QUADRANTS]),
            len(outcome.fell_back),
            np.array([[STANDARD[name].formula(x) for name in _OVER_HORIZONS] for x in early]),
            np.array(list(outcome.observed.values()) if observing else []),
        )


class Gathering:
    """A scenario's values are NaN in the simulations that it does not have."""

    def __init__(
        self,
        procedures: Sequence[str],
        scenarios: Mapping[str, Scenario],
        runs: Simulations,
        formulas: Sequence[Indicator],
    ) -> None:
        self.procedures, self.stretches, self.formulas = list(procedures), runs.stretches, formulas
        self.weights = {REFERENCE: np.nan} | {name: x.weight for name, x in scenarios.items()}
        self.source, self.years = source, years = runs.source, runs.future.years
        self.real, self.first_year = runs.loops[0].observer.real, runs.model.catches.first_year
        self.observed: list[np.ndarray] = []
        leading, draws = (len(self.weights), len(procedures)), len(source)
        self.examples = np.unique(np.linspace(0, draws - 1, _EXAMPLES).astype(int))
        self.indicators = np.empty((len(formulas), *leading, draws))
        self.quadrants = np.empty((*leading, len(QUADRANTS), len(years)))
        self.decisions = np.zeros(leading, int)
        self.horizons = [x for x in HORIZONS if x <= len(years)]
        self.early = np.empty((2, *leading, len(self.horizons), len(_OVER_HORIZONS)))
        # By suffix of the name: its own dimension, and [trajectory, scenario, procedure, it, year].
        lengths = {
            "_quantiles": ("quantile", len(QUANTILES)),
            "_examples": ("example", len(self.examples)),
        }
        if np.prod(leading) * draws * len(years) <= _MOST_WHOLE:
            lengths[""] = "draw", draws
        self.paths = {
            suffix: (dim, np.empty((len(TRAJECTORIES), *leading, length, len(years))))
            for suffix, (dim, length) in lengths.items()
        }

    def by_simulation(self, scenario: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """From an array for each stretch, one for a scenario."""
        pairs = zip(self.stretches, arrays, strict=True)
        own = [(stretch.simulations, x) for stretch, x in pairs if scenario in stretch.scenarios]
        if sum(len(numbers) for numbers, _ in own) == len(self.source):
            return np.concatenate([values for _, values in own], axis=-1)
        whole = np.full((*arrays[0].shape[:-1], len(self.source)), np.nan)
        for numbers, values in own:
            whole[..., numbers] = values
        return whole

    def add(self, procedure: int, parts: Sequence[Part]) -> None:
        indicators, trajectories, counts, _, early, observed = zip(*parts, strict=True)
        if observed[0].size:
            self.observed.append(
                quantiles(self.by_simulation(REFERENCE, observed), OBSERVED_LEVELS)
            )
        for row, scenario in enumerate(self.weights):
            self.indicators[:, row, procedure] = self.by_simulation(scenario, indicators)
            self.early[:, row, procedure] = mean_and_error(
                self.by_simulation(scenario, early), self.source
            )
            total = np.array(counts)[[scenario in x.scenarios for x in self.stretches]].sum(axis=0)
            self.quadrants[row, procedure] = total / total.sum(axis=0)
            self.decisions[row, procedure] = sum(
                part.decisions * len(x.simulations)
                for part, x in zip(parts, self.stretches, strict=True)
                if scenario in x.scenarios
            )
            paths = self.by_simulation(scenario, trajectories)
            views = {
                "_quantiles": quantiles(paths, list(QUANTILES.values())).swapaxes(0, 1),
                "_examples": paths[..., self.examples].swapaxes(1, 2),
                "": paths.swapaxes(1, 2),
            }
            for suffix, (_, kept) in self.paths.items():
                kept[:, row, procedure] = views[suffix]

    def dataset(self) -> xr.Dataset:
        leading = ("scenario", "procedure")
        variables: dict[str, Any] = {
            x.name: (
                (*leading, "draw"),
                values,
                {
                    "long_name": x.description,
                    "kind": x.kind,
                    "better": "lower" if x.lower_is_better else "higher",
                },
            )
            for x, values in zip(self.formulas, self.indicators, strict=True)
        }
        for suffix, (dim, kept) in self.paths.items():
            for (name, meaning), values in zip(TRAJECTORIES.items(), kept, strict=True):
                variables[name + suffix] = (*leading, dim, "year"), values, {"long_name": meaning}
        meaning = {"long_name": "Share of draws in each Kobe quadrant"}
        variables["kobe"] = (*leading, "quadrant", "year"), self.quadrants, meaning
        variables["decisions"] = leading, self.decisions, {"long_name": "In all simulations"}
        for name, values in zip(("horizon_mean", "horizon_mcse"), self.early, strict=True):
            variables[name] = (*leading, "horizon", "horizon_indicator"), values
        coords = {
            "horizon": self.horizons,
            "horizon_indicator": list(_OVER_HORIZONS),
            "scenario": list(self.weights),
            "weight": ("scenario", list(self.weights.values())),
            "procedure": self.procedures,
            "draw": np.arange(len(self.source)),
            "posterior_draw": ("draw", self.source),
            "year": self.years,
            "quantile": list(QUANTILES.values()),
            "example": self.examples,
            "quadrant": list(QUADRANTS),
        }
        return xr.Dataset(variables, coords).assign(self._observations())

    def _observations(self) -> dict[str, xr.DataArray]:
        """What procedures were shown in the reference set, and which of it was real."""
        if not self.observed:
            return {}
        real = np.array(list(self.real.values()))
        labels = {
            "series": list(self.real),
            "observed_year": self.first_year + np.arange(real.shape[1]),
        }
        levels = {"procedure": self.procedures, "observed_level": list(OBSERVED_LEVELS)}
        return {
            "observed_known": xr.DataArray(real, labels),
            "observed_quantiles": xr.DataArray(np.array(self.observed), levels | labels),
        }
