"""The true course of a batch of draws, from the first year of history on."""

import copy
from typing import Self

import numpy as np

from .model import Control, Disturbance, Fishing, History, Record, yearly_f


class Path:
    """A stock, and what has happened to it so far. Procedures never see this.

    Arrays are by step or by year since the start of history, with the draws last.
    """

    def __init__(self, history: History, fishing: Fishing, seasons: int, years: int) -> None:
        self.stock, self.fishing, self.seasons = history.stock.copy(), fishing, seasons
        self.step, fisheries, draws = history.catch.shape
        self.past_years = self.step // seasons
        self.spawners = np.empty((years * seasons + 1, draws))
        self.catch = np.empty((years * seasons, draws))
        self.reference_biomass = np.empty((years * seasons, draws))
        # By fishery, only the years after history are kept: [year, fishery, draw].
        self.fishery_catch = np.empty((years - self.past_years, fisheries, draws))
        self.fishery_vulnerable = np.empty_like(self.fishery_catch)
        self.spawners[self.step] = history.spawners[-1]
        #: By step, the spawning biomass that was foreseen when a cycle began there.
        self._foreseen = {self.step: history.spawners[-1]}
        self._note(slice(0, self.step), Record(history.spawners[:-1], *history.by_fishery))

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.stock, twin._foreseen = self.stock.copy(), dict(self._foreseen)
        filled = dict.fromkeys(("spawners", "catch", "reference_biomass"), self.step + 1)
        later_years = -(-self.step // self.seasons) - self.past_years
        filled |= dict.fromkeys(("fishery_catch", "fishery_vulnerable"), later_years)
        for name, rows in filled.items():
            array = np.empty_like(getattr(self, name))
            array[:rows] = getattr(self, name)[:rows]
            setattr(twin, name, array)
        return twin

    def advance(
        self,
        control: Control,
        log_deviation: np.ndarray,
        disturbance: Disturbance,
    ) -> Record:
        """Run the steps of `control`, which lie within one year."""
        record = self.stock.advance_disturbed(control, self.fishing, log_deviation, disturbance)
        year, season = divmod(self.step, self.seasons)
        steps = slice(self.step, self.step + len(control.shares))
        self._note(steps, record)
        # Once the fish have spawned, that is the value of their whole cycle, and no forecast.
        self.spawners[self.step - self.step % self.stock.cycle : self.step] = record.spawners[0]
        self.step = steps.stop
        self.spawners[self.step] = now = self.stock.spawners()
        if not (self.step % self.stock.cycle or self.stock.has_spawned_by(0)):
            self._foreseen[self.step] = now

        later = year - self.past_years
        for total, part in (
            (self.fishery_catch[later], record.catch),
            (self.fishery_vulnerable[later], record.vulnerable[:, : record.catch.shape[1]]),
        ):
            if season == 0:
                np.sum(part, axis=0, out=total)
            else:
                total += part.sum(axis=0)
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
        steps = slice(start, end)
        return yearly_f(self.catch[steps], self.reference_biomass[steps], end - start)[0] * (
            self.seasons / (end - start)
        )

    def _note(self, steps: slice, record: Record) -> None:
        self.spawners[steps] = record.spawners
        self.catch[steps] = record.catch.sum(axis=1)
        self.reference_biomass[steps] = self.stock.reference_biomass(
            record.vulnerable, self.fishing
        )
