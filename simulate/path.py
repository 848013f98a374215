"""The true course of a batch of draws, from the first year of history on."""

import copy
from typing import Self

import numpy as np

from .bookkeeping import Books, add_up_fisheries, add_up_steps, f_of_steps
from .model import Control, Disturbance, Fishing, History, Record, yearly_f


class Path:
    """A stock, and what has happened to it so far. Procedures never see this."""

    def __init__(self, history: History, fishing: Fishing, seasons: int, years: int) -> None:
        self.stock, self.fishing, self.seasons = history.stock.copy(), fishing, seasons
        self.step, fisheries, draws = history.catch.shape
        self.past_years, steps = self.step // seasons, years * seasons
        by_fishery = years - self.past_years, fisheries, draws
        shapes = (steps + 1, draws), (steps, draws), (steps, draws), by_fishery, by_fishery
        self._keep(Books(*map(np.empty, shapes)))
        # Reference biomass is a weighted sum of the gauges.
        each_gauge = np.eye(history.vulnerable.shape[1])[..., None] * np.ones(draws)
        self._weights = np.array(self.stock.reference_biomass(each_gauge, fishing), order="C")
        self.spawners[: self.step + 1] = history.spawners
        #: By step, the spawning biomass that was foreseen when a cycle began there.
        self._foreseen = {self.step: history.spawners[-1]}
        add_up_steps(self._books, 0, *map(np.ascontiguousarray, history.by_fishery), self._weights)

    def _keep(self, books: Books) -> None:
        self._books = books
        self.spawners, self.catch, self.reference_biomass = books[:3]
        self.fishery_catch, self.fishery_vulnerable = books[3:]

    def copy(self, first_step: int = 0) -> Self:
        """A path that goes on by itself. Its books are not filled in before `first_step`."""
        twin = copy.copy(self)
        twin.stock, twin._foreseen = self.stock.copy(), dict(self._foreseen)
        twin._keep(Books(*map(np.empty_like, self._books)))
        steps = slice(max(first_step, 0), self.step + 1)
        years = slice(-(-self.step // self.seasons) - self.past_years)
        for new, old, rows in zip(twin._books, self._books, [steps] * 3 + [years] * 2, strict=True):
            new[rows] = old[rows]
        return twin

    def advance(
        self, control: Control, log_deviation: np.ndarray, disturbance: Disturbance
    ) -> Record:
        """Run the steps of `control`, which lie within one year."""
        stock, start = self.stock, self.step
        record = stock.advance_disturbed(control, self.fishing, log_deviation, disturbance)
        self.step = end = start + len(control.shares)
        self.spawners[start:end] = record.spawners
        if start % stock.cycle:
            # Once the fish have spawned, that is the value of their whole cycle, and no forecast.
            self.spawners[start - start % stock.cycle : start] = record.spawners[0]
        self.spawners[end] = now = stock.spawners()
        if not (end % stock.cycle or stock.has_spawned_by(0)):
            self._foreseen[end] = now

        year, season = divmod(start, self.seasons)
        by_fishery = np.ascontiguousarray(record.vulnerable), np.ascontiguousarray(record.catch)
        add_up_steps(self._books, start, *by_fishery, self._weights)
        add_up_fisheries(self._books, year - self.past_years, season == 0, *by_fishery)
        return record

    def spawners_known_at(self, step: int) -> np.ndarray:
        """Before the fish spawn it is a forecast, which no later catch can have changed."""
        season = step % self.stock.cycle
        if self.stock.has_spawned_by(season):
            return self.spawners[step]
        return self._foreseen.get(step - season, self.spawners[step])

    def f_by_year(self, start: int, end: int) -> np.ndarray:
        """F in each year's worth of steps from `start` to `end`, [year, draw]."""
        return yearly_f(self.catch[start:end], self.reference_biomass[start:end], self.seasons)

    def f_of_steps(self, start: int, end: int) -> np.ndarray:
        """F in these steps, as a rate a year, [draw]."""
        f = np.empty(self.catch.shape[1])
        f_of_steps(self._books, start, end, self.seasons, f)
        return f
