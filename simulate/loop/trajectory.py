"""The true course of a batch of draws, from the first year of history on."""

import copy
from typing import Self

import numpy as np

from ..core.history import History, yearly_f
from ..core.state import Control, Disturbance, Fishing
from ..core.totals import Books, add_up, f_of_steps


class Trajectory:
    """A stock, and what has happened to it so far. Procedures never see this.

    Its arrays are those of `Books`: by step since the start of history, or by year since its end.
    """

    def __init__(self, history: History, fishing: Fishing, seasons: int, years: int) -> None:
        self.stock, self.fishing, self.seasons = history.stock.copy(), fishing, seasons
        self.step, fisheries, self.draws = history.catch.shape
        self.past_years = self.step // seasons
        self._keep(Books.blank(years * seasons, years - self.past_years, fisheries, self.draws))
        # Reference biomass is a weighted sum of the gauges.
        each_gauge = np.eye(history.vulnerable.shape[1])[..., None] * np.ones(self.draws)
        self._weights = np.array(self.stock.reference_biomass(each_gauge, fishing), order="C")
        self.spawners[: self.step + 1] = history.spawners
        #: By step, the spawning biomass that was foreseen when a cycle began there.
        self._foreseen = {self.step: history.spawners[-1]}
        without_year = self._books.page(0, self.step, years)
        add_up(without_year, self._weights, *map(np.ascontiguousarray, history.by_fishery))

    def _keep(self, books: Books) -> None:
        self._books, own = books, [array[..., : self.draws] for array in books]
        self.spawners, self.catch, self.reference_biomass = own[:3]
        self.fishery_catch, self.fishery_vulnerable = own[3:]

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
        self, control: Control, log_deviation: np.ndarray, disturbance: Disturbance, gauged: bool
    ) -> np.ndarray:
        """Run the steps of `control`, which lie within one year. See `Stock.advance_on`."""
        stock, start = self.stock, self.step
        self.step = end = start + len(control.shares)
        page = self._books.page(start, end, start // self.seasons - self.past_years)
        if start % self.seasons == 0:
            page.fishery_catch.fill(0.0)
            page.fishery_vulnerable.fill(0.0)
        vulnerable = stock.advance_on(
            page, self._weights, control, self.fishing, log_deviation, disturbance, gauged
        )
        if start % stock.cycle:
            # Once the fish have spawned, that is the value of their whole cycle, and no forecast.
            self.spawners[start - start % stock.cycle : start] = self.spawners[start]
        if not (end % stock.cycle or stock.has_spawned_by(0)):
            self._foreseen[end] = self.spawners[end].copy()
        return vulnerable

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
        f = np.empty(self.draws)
        f_of_steps(self._books, start, end, self.seasons, f)
        return f
