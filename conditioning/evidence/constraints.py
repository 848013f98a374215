"""Feasibility constraints, and the screening of draws against them year by year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...simulate.core.history import History
from ...simulate.core.model import OperatingModel
from ...simulate.core.parameters import Parameters, count_draws, take_draws
from .base import Evidence
from .quantities import AT_STARTS, Quantity, Reader, steps_within
from .requests import merge_requests, own_samples

#: Failed draws leave the batch once they are this share of it. Repacking it takes time too.
_WORTH_REPACKING = 0.125


class Constraint(Evidence):
    """A quantity must stay `above` and `below` these bounds, in every step of the stated years.

    With `relative_to`, each value is divided by that of the same season in this earlier year.
    """

    def __init__(
        self,
        model: OperatingModel,
        name: str,
        quantity: Quantity,
        *,
        above: float | None = None,
        below: float | None = None,
        first_year: int | None = None,
        last_year: int | None = None,
        season: int | None = None,
        relative_to: int | None = None,
    ) -> None:
        super().__init__(model, name)
        self.above = -np.inf if above is None else above
        self.below = np.inf if below is None else below
        if (above is None and below is None) or not self.above < self.below:
            raise InputError(f"constraint '{name}' needs `above`, or a larger `below`, or both.")
        self.steps = steps_within(model, quantity.kind, first_year, last_year, season)
        #: For each step, the step that it is divided by.
        self.divisors = None
        if relative_to is not None:
            self.divisors = model.step_of(
                np.array([relative_to]), self.steps % model.catches.seasons
            )
            if np.any(self.divisors >= self.steps):
                raise InputError(f"constraint '{name}': relative_to must be before its first_year.")
        read = self.steps if self.divisors is None else np.union1d(self.steps, self.divisors)
        self.reader = Reader(model, quantity, read)

    def violation(self, read: np.ndarray, which: np.ndarray) -> np.ndarray:
        """How far outside the bounds some of its steps are, [step, draw]; negative inside them."""
        values = read[np.searchsorted(self.reader.steps, self.steps[which])]
        if self.divisors is not None:
            values = values / read[np.searchsorted(self.reader.steps, self.divisors[which])]
        bounds = [bound for bound in (self.above, self.below) if np.isfinite(bound)]
        outside = np.maximum(self.above - values, values - self.below) / (
            max(map(abs, bounds)) or 1
        )
        return np.where(np.isnan(outside), np.inf, outside).max(axis=1)


class Verdicts(NamedTuple):
    """How each draw fared."""

    #: The step of the first failure, plus a fraction that nears 1 as the failure nears a pass.
    #: Infinite for a draw that passes.
    progress: np.ndarray
    failed: np.ndarray  #: the position of the constraint that it failed first, or -1
    years_run: np.ndarray


def screen(
    model: OperatingModel, constraints: Sequence[Constraint], values: Parameters
) -> Verdicts:
    """Run the draws year by year, and stop each at its first failure."""
    draws, seasons = count_draws(values), model.catches.seasons
    verdicts = Verdicts(np.full(draws, np.inf), np.full(draws, -1), np.zeros(draws, int))
    by_year = {i: c for i, c in enumerate(constraints) if not c.reader.needs_whole_history}
    read = {i: np.empty((len(c.reader.steps), c.reader.items, draws)) for i, c in by_year.items()}
    running, own, stock = np.arange(draws), values, model.start(values)
    last_step = max((c.steps[-1] for c in by_year.values()), default=-1)
    for start in range(0, min(last_step + 1, len(model.catches.by_step)), seasons):
        due = {i: _is_due(c, c.reader.steps, start) for i, c in by_year.items()}
        steps = {i: c.reader.steps[due[i]] - start for i, c in by_year.items()}
        requests = [c.reader.requests_at(steps[i]) for i, c in by_year.items()]
        year = model.run_steps(stock, own, range(start, start + seasons), merge_requests(requests))
        verdicts.years_run[running] += 1
        for (i, constraint), part in zip(by_year.items(), own_samples(year, requests), strict=True):
            if due[i].any():
                read[i][due[i]] = constraint.reader.read(part, steps[i])
                which = _is_due(constraint, constraint.steps, start)
                _note(
                    verdicts,
                    running,
                    i,
                    constraint.steps[which],
                    constraint.violation(read[i], which),
                )
        alive = np.flatnonzero(verdicts.failed[running] < 0)
        if not alive.size:
            return verdicts
        if alive.size <= (1 - _WORTH_REPACKING) * running.size:
            running, own, stock = running[alive], take_draws(own, alive), stock.select(alive)
            read = {i: array[..., alive] for i, array in read.items()}

    passed = np.flatnonzero(verdicts.failed < 0)
    if len(by_year) < len(constraints) and passed.size:
        whole = model.run_history(take_draws(values, passed), merge_requests([]))
        _check_at_the_end(verdicts, passed, constraints, whole)
    return verdicts


def _is_due(constraint: Constraint, steps: np.ndarray, start: int) -> np.ndarray:
    """A year's run also gives biomass at the start of the next, unless that is only a forecast."""
    model, known_after = constraint.model, steps
    if constraint.reader.kind in AT_STARTS:
        known_after = steps - (not model.forecasts_spawners)
        known_after = np.clip(known_after, 0, len(model.catches.by_step) - 1)
    return (known_after >= start) & (known_after < start + model.catches.seasons)


def _check_at_the_end(
    verdicts: Verdicts, draws: np.ndarray, constraints: Sequence[Constraint], whole: History
) -> None:
    """Reference points rest on the recent fishing pattern, so these count as failing last."""
    verdicts.years_run[draws] += len(whole.catch) // whole.stock.seasons
    for i, constraint in enumerate(constraints):
        if constraint.reader.needs_whole_history:
            read = constraint.reader.read(whole, constraint.reader.steps)
            worst = constraint.violation(read, np.ones(len(constraint.steps), bool)).max(axis=0)
            _note(verdicts, draws, i, np.array([len(whole.catch) + 1]), worst[None])


def _note(
    verdicts: Verdicts, draws: np.ndarray, position: int, steps: np.ndarray, violation: np.ndarray
) -> None:
    nearness = 0.999 / (1 + np.abs(violation))
    progress = np.where(violation >= 0, steps[:, None] + nearness, np.inf).min(
        axis=0, initial=np.inf
    )
    earlier = progress < verdicts.progress[draws]
    verdicts.progress[draws[earlier]] = progress[earlier]
    verdicts.failed[draws[earlier]] = position


def year_of(model: OperatingModel, progress: np.ndarray) -> np.ndarray:
    """The year in which each draw failed."""
    catches = model.catches
    year = catches.first_year + np.floor(progress).astype(int) // catches.seasons
    return np.minimum(year, catches.last_year + 1)
