"""One procedure in charge: observe, advise, limit, implement, and let the stock respond."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import InputError, unknown_name
from ...procedures.base import Advice, Assessment, Procedure
from ...procedures.decisions import Manager
from ...procedures.limits import InForce, by_draw, control_of, unset
from ...procedures.pooling import pools
from ...procedures.yardsticks import Yardstick, yardstick_of
from ...runtime.threads import Flag
from ..core.history import sum_by_year
from ..core.state import Control
from .assessor import Assessor, Belief
from .observer import ASSESSMENT, CATCH, Publisher
from .outcome import Outcome
from .prepared_draws import PreparedDraws
from .rebuilding import Rebuilding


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

    def __init__(self, loop: PreparedDraws, procedure: Procedure, observe_all: bool) -> None:
        self.loop, self.procedure, self.observe_all = loop, procedure, observe_all
        self.seasons, self.first_year = loop.path.seasons, loop.model.catches.first_year
        self.timing = Timing(procedure, self.seasons, loop.index_names)
        # No assessment looks further back than the year before its data end.
        longest = self.timing.management_lag + self.timing.data_lag[ASSESSMENT] + self.seasons
        self.path = loop.path.copy(first_step=loop.path.step - longest)
        self.assessor = Assessor(loop, procedure, self.path)
        self.observer = loop.observer.copy(procedure.reads_indices or observe_all)
        self.publisher = Publisher(self.observer.measured)
        self.start, self.end = self.path.step, len(self.path.catch)
        years = (self.end - self.start) // self.seasons
        self.shortfall = np.zeros((years, loop.draws))
        self.closed = np.ones((years, loop.draws), bool)
        #: From the first advice that has a spawning biomass to reach.
        self.rebuilding: Rebuilding | None = None
        self.pools = False

    def run(self, abandoned: Flag | None) -> Outcome:
        belief = self.belief(self.start)
        f = self.loop.precedents["f"].times(1 / belief.f_unit)
        manager = Manager(self.procedure, self.first_year, self.loop.precedents | {"f": f})
        starts, controls = range(self.start, self.end, self.timing.interval), set()
        first = None
        tacs = np.empty((len(starts), self.loop.draws))
        fallbacks, doubts = np.zeros((2, *tacs.shape), bool)
        for number, start in enumerate(starts):
            if abandoned is not None and abandoned.is_set():
                raise InterruptedError
            decided, known, belief = (
                start - self.timing.management_lag,
                belief.points,
                self.belief(start),
            )
            if belief.points is not known:  # the F in force is another multiple of a new Fmsy
                manager.precedents["f"] = manager.precedents["f"].times(
                    known.msy.f / belief.points.msy.f
                )
            series = {name: self.series(name, decided) for name in self.observer.measured}
            date, catch = self.first_year + decided / self.seasons, series.pop(CATCH)
            estimates = self.assessor.assess(belief)
            advice, decision = manager.decide(date, catch, series, estimates)
            tacs[number], fallbacks[number] = decision.in_force.tac, decision.fell_back
            if advice.doubtful is not False:
                doubts[number] = advice.doubtful
            controls.add(control_of(advice))
            first = first or advice
            if number == len(starts) // 2 and manager.seen:  # by now the simulations have parted
                self.pools = pools(self.procedure, manager.seen, advice, first)
            plan = self.plan_to_rebuild(decision.in_force, advice, belief, estimates)
            until = min(start + self.timing.interval, self.end)
            self.implement(decision.in_force, belief, plan, until)
        bounds = self.procedure.min_tac, self.procedure.max_tac
        if "tac" not in controls and bounds != (None, None):
            raise InputError("it sets no TAC, so min_tac and max_tac can have no effect.")
        yardstick = yardstick_of(self.procedure, controls)
        return self.outcome(tacs, fallbacks, doubts & ~fallbacks, yardstick)

    def series(self, name: str, decision: int) -> np.ndarray:
        return self.publisher.release(name, (decision - self.timing.data_lag[name]) // self.seasons)

    def belief(self, start: int) -> Belief:
        """At the decision whose advice starts at that step."""
        decided = start - self.timing.management_lag
        return self.assessor.belief(decided, decided - self.timing.data_lag[ASSESSMENT])

    def plan_to_rebuild(
        self, in_force: InForce, advice: Advice, belief: Belief, estimates: Assessment | None
    ) -> Rebuilding | None:
        """None if no draw has a spawning biomass to reach."""
        loop, path = self.loop, self.path
        if in_force.spawners is not unset(loop.draws) and self.rebuilding is None:
            self.rebuilding = Rebuilding(loop.fishing)
            if path.step > self.start:
                self.rebuilding.note(self.start, loop.path.stock)
        if self.rebuilding is None:
            return None
        self.rebuilding.note(path.step, path.stock)
        if np.isnan(in_force.spawners).all():
            return None
        if estimates is None:
            estimate = self.assessor.spawners(belief.end) * belief.bias
        else:
            estimate = estimates.spawners
        if advice.estimated_spawners is not None:
            own = by_draw(advice.estimated_spawners, "estimated_spawners", loop.draws)
            estimate = np.where(np.isfinite(own), own, estimate)
        self.rebuilding.start(path.step, belief, estimate, belief.points is not loop.true_points)
        return self.rebuilding

    def implement(
        self, in_force: InForce, belief: Belief, plan: Rebuilding | None, until: int
    ) -> None:
        """A control that no draw is under is NaN throughout, and costs no arithmetic."""
        loop, path, nothing = self.loop, self.path, unset(self.loop.draws)
        f_advised = nothing if in_force.f is nothing else in_force.f * belief.points.msy.f
        while (step := path.step) < until:
            count = min(until - step, path.stock.cycle if plan else loop.steady_steps)
            shares = loop.shares[step % self.seasons :][:count]
            tac, effort, f = in_force.tac, in_force.effort, f_advised
            if plan:
                f = plan.f_to_reach(in_force.spawners, Control(tac, effort, f, shares))
            row = (step - self.start) // self.seasons
            error = loop.implementation_error(self.procedure.implementation_sd, step)
            closed = False
            if tac is not nothing:
                closed, tac = tac == 0, tac * error
            if effort is not nothing:
                creep = loop.changes.creep(step // self.seasons + 1 - path.past_years)
                closed, effort = closed | (effort == 0), effort * error * creep
            if f is not nothing:
                closed, f = closed | (f == 0), f * (error * belief.bias)
            self.closed[row] &= closed
            loop.advance(path, self.observer, Control(tac, effort, f, shares))

            if tac is not nothing:
                asked = tac * shares.sum()
                missing = asked - path.catch[step : path.step].sum(axis=0)
                self.shortfall[row] += np.where(missing > 1e-9 * asked, missing, 0.0)

    def outcome(
        self, tacs: np.ndarray, fallbacks: np.ndarray, doubts: np.ndarray, yardstick: Yardstick
    ) -> Outcome:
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
            tac_before=loop.first_tac,
            catch_before=sum(path.catch[self.start - self.seasons : self.start]),
            yearly_tac=self.yearly(tacs) if self.observe_all else None,
            yardstick=yardstick,
            pools=self.pools,
        )

    def yearly(self, by_decision: np.ndarray) -> np.ndarray:
        decisions = np.arange(self.end - self.start) // self.timing.interval
        return sum_by_year(by_decision[decisions], self.seasons) / self.seasons
