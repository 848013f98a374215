"""The outcomes of a run, gathered procedure by procedure into one labelled data set."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ..simulate.outcome import Outcome
from .indicators import QUADRANTS, Indicator, in_quadrant
from .scenarios import REFERENCE, Scenario, Stretch
from .summary import QUANTILES, quantiles

TRAJECTORIES = {
    "b_over_bmsy": "B/Bmsy at the start of the year",
    "f_over_fmsy": "F/Fmsy",
    "depletion": "Spawning biomass over its unfished level",
    "catch": "Catch",
}
#: Trajectories are kept for every draw while each has at most this many values.
_MOST_WHOLE = 2_000_000
_EXAMPLES = 3


class Part(NamedTuple):
    """One procedure on one stretch, whose simulations are on the last axis."""

    indicators: np.ndarray
    trajectories: np.ndarray
    quadrants: np.ndarray  #: [quadrant, year], counts
    decisions: int

    @classmethod
    def of(cls, outcome: Outcome, formulas: Sequence[Indicator]) -> Self:
        return cls(
            np.array([indicator.formula(outcome) for indicator in formulas], float),
            np.array([getattr(outcome, name) for name in TRAJECTORIES]),
            np.array([in_quadrant(outcome, colour).sum(axis=1) for colour in QUADRANTS]),
            len(outcome.fell_back),
        )


class Gathering:
    """A scenario's values are NaN in the simulations that it does not have."""

    def __init__(
        self,
        procedures: Sequence[str],
        scenarios: Mapping[str, Scenario],
        stretches: Sequence[Stretch],
        formulas: Sequence[Indicator],
        source: np.ndarray,
        years: np.ndarray,
    ) -> None:
        self.procedures, self.stretches, self.formulas = list(procedures), stretches, formulas
        self.weights = {REFERENCE: np.nan} | {name: x.weight for name, x in scenarios.items()}
        self.source, self.years = source, years
        leading, draws = (len(self.weights), len(procedures)), len(source)
        self.examples = np.unique(np.linspace(0, draws - 1, _EXAMPLES).astype(int))
        self.indicators = np.empty((len(formulas), *leading, draws))
        self.quadrants = np.empty((*leading, len(QUADRANTS), len(years)))
        self.decisions = np.zeros(leading, int)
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
        indicators, trajectories, counts, _ = zip(*parts, strict=True)
        for row, scenario in enumerate(self.weights):
            self.indicators[:, row, procedure] = self.by_simulation(scenario, indicators)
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
        coords = {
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
        return xr.Dataset(variables, coords)
