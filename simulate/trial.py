"""One procedure in charge: observe, advise, limit, implement, and let the stock respond."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, unknown_name
from ..procedures.contract import Assessment, Procedure, ReferencePoint
from ..procedures.limits import InForce, control_of, unset
from ..procedures.manager import Manager
from .history import sum_by_year
from .observer import CATCH, Publisher
from .outcome import Outcome
from .stock import Control
from .threads import Flag

if TYPE_CHECKING:
    from .loop import ClosedLoop

ASSESSMENT = "assessment"


class Timing:
    """A procedure's interval and lags, in steps."""

    def __init__(self, procedure: Procedure, seasons: int, index_names: Sequence[str]) -> None:
        def in_steps(name: str, years: float) -> int:
            if abs(years * seasons - round(years * seasons)) > 1e-3 or (
                years and years * seasons < 0.5
            ):
                raise InputError(
                    f"{name} is {years:g} years, but must be a whole number of the model's steps "
                    f"({seasons} a year)."
                )
            return round(years * seasons)

        series = [CATCH, ASSESSMENT, *index_names]
        if isinstance(procedure.data_lag, Mapping):
            for name in set(procedure.data_lag) - set(series):
                raise InputError(f"data_lag: {unknown_name('series', name, series)}")
        self.interval = in_steps("interval", procedure.interval)
        self.management_lag = in_steps("management_lag", procedure.management_lag)
        self.data_lag = {name: in_steps("data_lag", procedure.lag_of(name)) for name in series}


class Trial:
    """One procedure on its own copy of the draws.

    Advice is worked out when it is due to start, from the data as they stood at its decision.
    """

    def __init__(self, loop: "ClosedLoop", procedure: Procedure, observe_all: bool) -> None:
        self.loop, self.procedure = loop, procedure
        self.seasons, self.first_year = loop.path.seasons, loop.model.catches.first_year
        self.timing = Timing(procedure, self.seasons, loop.index_names)
        # No assessment looks further back than the year before its data end.
        longest = self.timing.management_lag + self.timing.data_lag[ASSESSMENT] + self.seasons
        self.path = loop.path.copy(first_step=loop.path.step - longest)
        self._known = np.array([self.path.stock.unfished, *loop.msy.point])
        self.observer = loop.observer.copy(procedure.reads_indices or observe_all)
        self.publisher = Publisher(self.observer.measured)
        self.start, self.end = self.path.step, len(self.path.catch)
        years = (self.end - self.start) // self.seasons
        self.shortfall = np.zeros((years, loop.draws))
        self.closed = np.ones((years, loop.draws), bool)

    def run(self, abandoned: Flag | None) -> Outcome:
        manager = Manager(self.procedure, self.first_year, self.loop.draws, self.loop.first_tac)
        starts, controls = range(self.start, self.end, self.timing.interval), set()
        tacs = np.empty((len(starts), self.loop.draws))
        fallbacks, doubts = np.zeros((2, *tacs.shape), bool)
        for number, start in enumerate(starts):
            if abandoned is not None and abandoned.is_set():
                raise InterruptedError
            decided = start - self.timing.management_lag
            series = {name: self.series(name, decided) for name in self.observer.measured}
            date, catch = self.first_year + decided / self.seasons, series.pop(CATCH)
            advice, decision = manager.decide(date, catch, series, self.assess(decided))
            tacs[number], fallbacks[number] = decision.in_force.tac, decision.fell_back
            if advice.doubtful is not False:
                doubts[number] = advice.doubtful
            controls.add(control_of(advice))
            self.implement(decision.in_force, min(start + self.timing.interval, self.end))
        bounds = self.procedure.min_tac, self.procedure.max_tac
        if "tac" not in controls and bounds != (None, None):
            raise InputError("it sets no TAC, so min_tac and max_tac can have no effect.")
        return self.outcome(tacs, fallbacks, doubts & ~fallbacks)

    def series(self, name: str, decision: int) -> np.ndarray:
        return self.publisher.release(name, (decision - self.timing.data_lag[name]) // self.seasons)

    def assess(self, decision: int) -> Assessment | None:
        """The truth at the end of the data, times error. Reference points are known exactly."""
        loop, sd = self.loop, self.procedure.assessment_sd
        if sd is None:
            return None
        end = decision - self.timing.data_lag[ASSESSMENT]
        if end < self.seasons:
            raise InputError("its lags are so long that the first assessment has no data.")
        path, (spawners_error, f_error) = self.path, loop.assessment_errors(sd, end)
        unfished, *msy = self._known.copy()
        f, cycle = path.f_of_steps(end - self.seasons, end), path.stock.cycle
        latest_f = f if cycle == self.seasons else path.f_of_steps(end - cycle, end)
        return Assessment(
            spawners=path.spawners_known_at(end) * spawners_error,
            f=f * f_error,
            latest_f=latest_f * f_error,
            unfished=unfished,
            msy=ReferencePoint(*msy),
            at_depletion={
                x: _copied(loop.at_depletion(x)) for x in self.procedure.depletion_levels
            },
        )

    def implement(self, in_force: InForce, until: int) -> None:
        """A control that no draw is under is NaN throughout, and costs no arithmetic."""
        loop, path, nothing = self.loop, self.path, unset(self.loop.draws)
        aimed = in_force.spawners is not nothing and not np.isnan(in_force.spawners).all()
        f_advised = nothing if in_force.f is nothing else in_force.f * loop.msy.f
        while (step := path.step) < until:
            count = min(until - step, path.stock.cycle if aimed else loop.steady_steps)
            shares = loop.shares[step % self.seasons :][:count]
            tac, effort, f = in_force.tac, in_force.effort, f_advised
            if aimed:
                cap = Control(tac, effort, f, shares)
                f = path.stock.f_to_reach(in_force.spawners, cap, loop.fishing)
            row = (step - self.start) // self.seasons
            error = loop.implementation_error(self.procedure.implementation_sd, step)
            closed = False
            if tac is not nothing:
                closed, tac = tac == 0, tac * error
            if effort is not nothing:
                creep = loop.changes.creep(step // self.seasons + 1 - path.past_years)
                closed, effort = closed | (effort == 0), effort * error * creep
            if f is not nothing:
                closed, f = closed | (f == 0), f * error
            self.closed[row] &= closed
            loop.advance(path, self.observer, Control(tac, effort, f, shares))

            if tac is not nothing:
                asked = tac * shares.sum()
                missing = asked - path.catch[step : path.step].sum(axis=0)
                self.shortfall[row] += np.where(missing > 1e-9 * asked, missing, 0.0)

    def outcome(self, tacs: np.ndarray, fallbacks: np.ndarray, doubts: np.ndarray) -> Outcome:
        loop, path, managed = self.loop, self.path, slice(len(self.loop.bridge), None)
        return Outcome(
            years=loop.future.years,
            spawners=path.spawners[self.start : self.end : self.seasons],
            f=path.f_by_year(self.start, self.end),
            catch=sum_by_year(path.catch[self.start :], self.seasons),
            shortfall=self.shortfall,
            closed=self.closed,
            tac=tacs,
            fell_back=fallbacks,
            unfished=path.stock.unfished,
            msy=loop.msy.point,
            doubtful=doubts,
            decision_years=self.first_year
            + np.arange(self.start, self.end, self.timing.interval) // self.seasons,
            observed=self.observer.measured,
            final_spawners=path.spawners[self.end],
            fishery_catch=path.fishery_catch[managed],
            fishery_vulnerable=path.fishery_vulnerable[managed],
        )


def _copied(point: ReferencePoint) -> ReferencePoint:
    """So that a procedure cannot change what others will see."""
    return ReferencePoint(*(values.copy() for values in point))
