"""An emulated stock assessment: the truth, seen through errors and through biased data."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...procedures.base import Assessment, Procedure, ReferencePoint
from ..core.reference_points import ReferencePoints
from .prepared_draws import PreparedDraws
from .trajectory import Trajectory


class Belief(NamedTuple):
    """What a manager holds to be so at one decision."""

    end: int  #: the step at which the data end
    points: ReferencePoints
    #: Biomass as the data show it over the true biomass, by draw or for all.
    bias: np.ndarray | float

    @property
    def f_unit(self) -> np.ndarray:
        """The true F of advice to fish at Fmsy. A stock that looks larger is fished harder."""
        return self.points.msy.f * self.bias


class Assessor:
    """Follows one procedure's path. It shows nothing that a scenario has yet to change."""

    def __init__(self, draws: PreparedDraws, procedure: Procedure, path: Trajectory) -> None:
        self.draws, self.procedure, self.path = draws, procedure, path
        self.history_end, self.start = path.past_years * path.seasons, path.step

    def belief(self, decision: int, end: int) -> Belief:
        draws, changes, seasons = self.draws, self.draws.changes, self.path.seasons
        if self.procedure.knows_truth:
            return Belief(end, draws.true_points, 1.0)
        wait = np.inf if changes.learned_after is None else changes.learned_after * seasons
        learned = decision - self.history_end >= wait - 1e-6
        bias = changes.creep(max(end - self.history_end, 0) / seasons)
        if changes.hyperstability != 1 and end > self.history_end:
            now, then = (np.maximum(self.spawners(x), 1e-100) for x in (end, self.history_end))
            bias = bias * (now / then) ** (changes.hyperstability - 1)
        return Belief(end, draws.true_points if learned else draws.past_points, bias)

    def spawners(self, end: int) -> np.ndarray:
        """At the end of the history, a scenario's new weights and rates have yet to act."""
        if end == self.history_end:
            return self.draws.last_spawners
        return self.path.spawners_known_at(end)

    def assess(self, belief: Belief) -> Assessment | None:
        """None for a procedure that asks for none."""
        (end, points, bias), seasons = belief, self.path.seasons
        if (sd := self.procedure.assessment_sd) is None:
            return None
        if end < seasons:
            raise InputError("its lags are so long that the first assessment has no data.")
        spawners_error, f_error = self.draws.assessment_errors(sd, end)
        f, cycle = self._reported_f(end - seasons, end) * (f_error / bias), self.path.stock.cycle
        latest_f = (
            f.copy() if cycle == seasons else self._reported_f(end - cycle, end) * (f_error / bias)
        )
        return Assessment(
            spawners=self.spawners(end) * (spawners_error * bias),
            f=f,
            latest_f=latest_f,
            unfished=points.stock.unfished.copy(),
            msy=_copied(points.msy.point),
            at_depletion={
                x: _copied(points.at_depletion(x)) for x in self.procedure.depletion_levels
            },
        )

    def _reported_f(self, first: int, end: int) -> np.ndarray:
        f, hidden = self.path.f_of_steps(first, end), self.draws.changes.hidden_catch
        if hidden == 1 or end <= self.start:
            return f
        catch = self.path.catch
        managed = catch[max(first, self.start) : end].sum(axis=0)
        return f * (
            1 - (1 - 1 / hidden) * managed / np.maximum(catch[first:end].sum(axis=0), 1e-300)
        )


def _copied(point: ReferencePoint) -> ReferencePoint:
    """So that a procedure cannot change what others will see."""
    return ReferencePoint(point.spawners.copy(), point.f.copy(), point.catch.copy())
