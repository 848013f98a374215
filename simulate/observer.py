"""Observation error: what is measured of the true path, and when a procedure gets to see it."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from .changes import Changes
from .future import Future
from .history import History
from .indices import INDEX_PARAMETERS, Index, IndexLink
from .model import OperatingModel
from .noise import Noise
from .parameters import Parameters
from .path import Path

CATCH = "catch"


class Observer:
    """Each series as measured, [year, draw]: the real data, and then simulated values."""

    def __init__(
        self,
        model: OperatingModel,
        history: History,
        indices: Sequence[Index],
        index_parameters: Parameters,
        future: Future,
        noise: Noise,
        changes: Changes,
    ) -> None:
        catches, draws = model.catches, len(noise.draws)
        years = np.arange(catches.first_year, future.last_year + 1)
        later = range(catches.last_year + 1, future.last_year + 1)
        self.seasons, self.past_years = catches.seasons, len(catches.years)
        self.measured = {CATCH: np.full((len(years), draws), np.nan)}
        self.measured[CATCH][: self.past_years] = catches.values.sum(axis=(1, 2))[:, None]
        if (known := future.known_catches) is not None:
            rows = known.years - catches.first_year
            self.measured[CATCH][rows] = known.values.sum(axis=(1, 2))[:, None]
        hidden = 1 + changes.overcatch * (not changes.overcatch_reported)
        self.catch_error = [
            noise.multiplier("report", CATCH, year, future.catch_sd)
            / hidden ** (year >= future.first_year)
            for year in later
        ]
        self.power = changes.hyperstability
        #: [year], the values that are real, and NaN for the others.
        self.real = {CATCH: self.measured[CATCH][:, 0].copy()}

        self.links: dict[str, IndexLink] = {}
        self.index_factor: dict[str, np.ndarray] = {}  # catchability x error, [later year, draw]
        for position, index in enumerate(indices):
            link = IndexLink(model, index)
            own = {
                name: values[:, position]
                for name, values in index_parameters.items()
                if name in INDEX_PARAMETERS
            }
            fit = link.fit(history, own)
            real = np.where(years < future.first_year, link.yearly_observed(years), np.nan)
            self.real[index.name] = real
            self.measured[index.name] = np.repeat(real[:, None], draws, axis=1)
            start = int(index.data.year.min()) if index.simulate_history else later.start
            errors = noise.autocorrelated(
                "index", index.name, range(start, later.stop), index.autocorrelation
            )
            errors = link.future_sd(fit) * errors
            if index.simulate_history:
                past = np.arange(start, later.start)
                simulated = link.yearly_expected(fit, past) * np.exp(errors[: len(past)])
                self.measured[index.name][past - catches.first_year] = simulated
            if index.continues:
                # A hyperstable index goes on from the level of the last year of history.
                last = link.level(
                    history.vulnerable[-self.seasons :, link.fishery], history.spawners[-2:]
                )
                creep = changes.creep(np.arange(1, len(later) + 1)[:, None])
                factor = np.exp(fit.log_catchability + errors[-len(later) :])
                self.index_factor[index.name] = factor * creep * last ** (1 - self.power)
                self.links[index.name] = link
        self._this_year: list[np.ndarray] = []

    def copy(self, with_indices: bool) -> Self:
        twin = copy.copy(self)
        names = self.measured if with_indices else [CATCH]
        twin.measured = {name: self.measured[name].copy() for name in names}
        twin.links = self.links if with_indices else {}
        twin._this_year = []
        return twin

    def watch(self, vulnerable: np.ndarray, path: Path) -> None:
        """Take in the steps that the path has just made."""
        end = path.step
        self._this_year.append(vulnerable)
        if end % self.seasons:
            return
        year = end // self.seasons - 1
        later = year - self.past_years
        caught = path.catch[end - self.seasons : end].sum(axis=0)
        self._fill(CATCH, year, caught * self.catch_error[later])
        for name, link in self.links.items():
            biomass = np.concatenate([part[:, link.fishery] for part in self._this_year])
            level = link.level(biomass, path.spawners[end - 1 : end + 1]) ** self.power
            self._fill(name, year, level * self.index_factor[name][later])
        self._this_year = []

    def _fill(self, name: str, year: int, simulated: np.ndarray) -> None:
        if math.isnan(self.measured[name][year, 0]):
            self.measured[name][year] = simulated


class Publisher:
    """Hands out series up to their lags, from arrays that never hold anything newer."""

    def __init__(self, measured: Mapping[str, np.ndarray]) -> None:
        self._measured = measured
        self._public = {name: np.full_like(values, np.nan) for name, values in measured.items()}
        self._years = dict.fromkeys(measured, 0)

    def release(self, name: str, years: int) -> np.ndarray:
        """The first `years` of a series as [draw, year], read-only."""
        fresh = slice(self._years[name], max(years, 0))
        self._public[name][fresh] = self._measured[name][fresh]
        self._years[name] = fresh.stop
        view = self._public[name][: fresh.stop].T
        view.flags.writeable = False
        return view
