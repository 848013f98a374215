"""Advice from real data, by the decisions that the closed loop takes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...datasets import Catches
from ...errors import InputError, warn_of
from ...procedures.base import Advice, Assessment, Procedure
from ...procedures.decisions import Manager, Precedent
from ...procedures.functions import Rule, as_procedure
from ...procedures.limits import Decision, InForce, control_of
from ...simulate.core.indices import Index, IndexLink
from ...simulate.core.model import OperatingModel
from ...simulate.loop.observer import ASSESSMENT, CATCH
from ...simulate.loop.trial import Timing

CONTROL_NAMES = {"tac": "TAC", "effort": "Effort", "f": "F/Fmsy"}
_LIMITS = {"TAC bounds": ("min_tac", "max_tac"), "change limit": ("max_decrease", "max_increase")}


class RealData(NamedTuple):
    """A value for each year from `first_year`, and NaN in gaps."""

    first_year: int
    catch: np.ndarray  #: a year, in the unit of catch, up to the last year that is known
    indices: Mapping[str, np.ndarray]
    seasons: int = 1

    @property
    def last_catch_year(self) -> int:
        return self.first_year + len(self.catch) - 1

    @classmethod
    def of(
        cls, model: OperatingModel, indices: Sequence[Index], catches: Catches | None = None
    ) -> Self:
        """As the closed loop shows them. `catches` are the model's, unless later ones are known."""
        catches = catches or model.catches
        last = max([catches.last_year, *(int(index.data.year.max()) for index in indices)])
        years = np.arange(catches.first_year, last + 1)
        yearly = {index.name: IndexLink(model, index).yearly_observed(years) for index in indices}
        return cls(catches.first_year, catches.values.sum(axis=(1, 2)), yearly, catches.seasons)


class Schedule:
    """When a procedure's advice starts, in steps since the first year, and what each sees."""

    def __init__(self, procedure: Procedure, data: RealData, first_year: float) -> None:
        self.timing = Timing(procedure, data.seasons, list(data.indices))
        self.data, self.first = data, round((first_year - data.first_year) * data.seasons)

    def date(self, step: int) -> float:
        return self.data.first_year + step / self.data.seasons

    def end_of_data(self, series: str, start: int) -> int:
        return start - self.timing.management_lag - self.timing.data_lag[series]

    def years_seen(self, series: str, start: int) -> int:
        return max(0, self.end_of_data(series, start) // self.data.seasons)

    def can_decide(self, start: int) -> bool:
        return self.years_seen(CATCH, start) <= len(self.data.catch)

    def starts(self, year: float | None = None) -> list[int]:
        """Up to the advice that holds in `year`; by default the first to see the newest catch."""
        interval, last = self.timing.interval, self.first
        if year is not None:
            steps = round((year - self.data.first_year) * self.data.seasons) - self.first
            if steps < 0:
                raise InputError(f"its advice starts in {self.date(self.first):g}, after {year:g}.")
            last += steps - steps % interval
        else:
            later = self.first + interval
            while self.can_decide(later):
                if self.years_seen(CATCH, later) > self.years_seen(CATCH, last):
                    last = later
                later += interval
        if not self.can_decide(last):
            needed, known = self.years_seen(CATCH, last), len(self.data.catch)
            raise InputError(
                f"its advice for {self.date(last):g} needs the catches up to "
                f"{self.data.first_year + needed - 1}, but they end in "
                f"{self.data.first_year + known - 1}."
            )
        return list(range(self.first, last + 1, interval))

    def series(self, name: str, start: int) -> np.ndarray:
        """As a procedure sees it: [1, year], read-only."""
        values = self.data.catch if name == CATCH else self.data.indices[name]
        seen = np.full(self.years_seen(name, start), np.nan)
        seen[: len(values)] = values[: len(seen)]
        seen.flags.writeable = False
        return seen[None]


class Taken(NamedTuple):
    """One decision."""

    control: str  #: "tac", "effort" or "f"
    value: float
    steps: Sequence[tuple[str, float, str]]  #: each with its value and a note
    memory: Mapping[str, np.ndarray] | None  #: None if it must be worked out again
    is_new: bool = False  #: whether it was taken now, and not read from a record


class Terms(NamedTuple):
    """What real advice rests on, besides its data. See `advice_from`."""

    first_tac: float | None = None
    first_effort: float | None = None
    assessment: Callable[[float], Assessment] | None = None
    adopted: Mapping[float, float] = {}
    issued: Mapping[float, Taken] = {}  #: by the year it began; it is not taken again


def advice_from(
    procedure: Rule,
    data: RealData,
    first_year: float,
    *,
    year: float | None = None,
    first_tac: float | None = None,
    assessment: Callable[[float], Assessment] | None = None,
    adopted: Mapping[float, float] | None = None,
    first_effort: float | None = None,
) -> pd.DataFrame:
    """Every decision from `first_year` on, step by step. The last row is the advice.

    `adopted` gives, by the year it began, the advice that was really in force. An earlier decision
    that it lacks is taken again from today's data, with a warning. The first advice replaces
    `first_tac`, by default the last catch before it; or `first_effort`, by default 1; or the first
    assessment's F. `assessment` gives the results for data that end on a date; 2020.0 is the end
    of 2019.
    """
    procedure = as_procedure(procedure)
    schedule = Schedule(procedure, data, first_year)
    terms = Terms(first_tac, first_effort, assessment, adopted or {})
    decisions = take_decisions(procedure, schedule, schedule.starts(year), terms)
    warn_of(about_replays(decisions, terms, "`adopted`"))
    return steps_table(decisions, terms.adopted)


def take_decisions(
    procedure: Procedure, schedule: Schedule, starts: Sequence[int], terms: Terms
) -> dict[float, Taken]:
    """By date: those at these steps, and any other that was issued before the last of them."""
    due = {schedule.date(start): start for start in starts}
    dates = sorted({*due, *(x for x in terms.issued if x < max(due))})
    for stray in (x for x in terms.adopted if x < dates[-1] and x not in dates):
        began = ", ".join(f"{date:g}" for date in dates[:-1]) or "no earlier year"
        raise InputError(f"no advice began in {stray:g}. It began in {began}.")
    manager = Manager(procedure, schedule.data.first_year, _precedents(schedule, terms))
    decisions: dict[float, Taken] = {}
    for date in dates:
        taken, before = terms.issued.get(date), dict(manager.precedents)
        if date in due and (taken is None or (taken.memory is None and date < dates[-1])):
            anew = _decide(manager, schedule, due[date], terms, first=not decisions)
            taken = taken or anew
        elif date in due and taken is not None:
            manager.memory = taken.memory or {}
        assert taken is not None
        if date in terms.adopted or not taken.is_new:
            manager.precedents = before
            value = np.full(1, float(terms.adopted.get(date, taken.value)))
            manager.put_in_force(InForce.of(taken.control, value))
        decisions[date] = taken
    return decisions


def _precedents(schedule: Schedule, terms: Terms) -> dict[str, Precedent]:
    catch = schedule.data.catch[: max(schedule.first // schedule.data.seasons, 0)]
    unknown = Precedent(*np.full((2, 1), np.nan))
    tac = reduce(Precedent.then, catch[:, None], unknown)
    effort = unknown.then(np.full(1, 1.0 if terms.first_effort is None else terms.first_effort))
    return {
        "tac": tac if terms.first_tac is None else tac.then(np.full(1, float(terms.first_tac))),
        "effort": effort.then(np.zeros(1)) if tac.last == 0 else effort,
        "f": unknown,
    }


def _decide(manager: Manager, schedule: Schedule, start: int, terms: Terms, first: bool) -> Taken:
    estimates = None
    if manager.procedure.assessment_sd is not None:
        if terms.assessment is None:
            raise InputError("it reads an assessment, and none is given.")
        estimates = terms.assessment(schedule.date(schedule.end_of_data(ASSESSMENT, start)))
        if first:
            manager.precedents["f"] = _f_before(schedule, start, estimates)
    advice, decision = manager.decide(
        schedule.date(start - schedule.timing.management_lag),
        schedule.series(CATCH, start),
        {name: schedule.series(name, start) for name in schedule.data.indices},
        estimates,
    )
    in_force, steps = decision.in_force, list(_steps(advice, decision))
    return Taken(_control_in(in_force), float(in_force.value[0]), steps, advice.memory, True)


def _f_before(schedule: Schedule, start: int, estimates: Assessment) -> Precedent:
    """The assessment's F/Fmsy, carried to the years since in proportion to their catches."""
    f = np.atleast_1d(estimates.f / estimates.msy.f)
    assessed = max(schedule.years_seen(ASSESSMENT, start) - 1, 0)
    catch = schedule.data.catch[assessed : start // schedule.data.seasons]
    since = catch[1:] / catch[0] if len(catch) and catch[0] > 0 else []
    return reduce(Precedent.then, [f, *(f * x for x in since)], Precedent(np.nan * f, np.nan * f))


def about_replays(decisions: Mapping[float, Taken], terms: Terms, remedy: str) -> list[str]:
    earlier = list(decisions.items())[:-1]
    dates = ", ".join(f"{date:g}" for date, x in earlier if x.is_new and date not in terms.adopted)
    text = (
        f"There is no record of the advice for {dates}, so it was worked out again from today's "
        f"data, and may differ from what was issued. Give what was in force under {remedy}."
    )
    return [text] * bool(dates)


def steps_table(decisions: Mapping[float, Taken], adopted: Mapping[float, float]) -> pd.DataFrame:
    rows = []
    for date, taken in decisions.items():
        rows += [(date, *step) for step in taken.steps]
        if date in adopted and date < max(decisions):
            rows.append((date, "Adopted", adopted[date], "in place of the rule's advice"))
    table = pd.DataFrame(rows, columns=pd.Index(["year", "step", "value", "note"]))
    return table.astype({"year": int}) if all(x % 1 == 0 for x in decisions) else table


def yearly_tacs(
    decisions: Mapping[float, Taken], adopted: Mapping[float, float], schedule: Schedule
) -> dict[int, float]:
    """For each year that was wholly under TACs, their mean over its steps."""
    seasons, by_step = schedule.data.seasons, dict[int, float]()
    for date, taken in sorted(decisions.items()):
        start = round(date * seasons)
        value = adopted.get(date, taken.value) if taken.control == "tac" else np.nan
        by_step |= dict.fromkeys(range(start, start + schedule.timing.interval), value)
    means = {
        year: float(np.mean([by_step.get(year * seasons + x, np.nan) for x in range(seasons)]))
        for year in {step // seasons for step in by_step}
    }
    return {year: tac for year, tac in means.items() if not np.isnan(tac)}


def _control_in(in_force: InForce) -> str:
    return next(x for x in CONTROL_NAMES if not np.isnan(getattr(in_force, x)[0]))


def _steps(advice: Advice, decision: Decision) -> Iterator[tuple[str, float, str]]:
    def one(values: object) -> float:
        return float(np.ravel(np.asarray(values, float))[0])

    name, in_force = CONTROL_NAMES[control_of(advice)], decision.in_force
    if not np.isnan(last := one(decision.last)):
        yield f"Last {name}", last, ""
    yield from ((label, one(x), "") for label, x in advice.workings.items())
    before = one(decision.steps["rule"])
    yield f"{name} by the rule", before, "its fit is in doubt" if one(advice.doubtful) else ""
    if decision.fell_back[0]:
        kept = CONTROL_NAMES[_control_in(in_force)]
        yield kept, one(in_force.value), "the rule gave no advice, so the last stays"
        return
    before, bound = max(before, 0.0), []
    for limit in (x for x in decision.steps if x in _LIMITS):
        after, note = one(decision.steps[limit]), "within it"
        if after != before:
            bound.append(_LIMITS[limit][after < before])
            note = f"{'cut' if after < before else 'raised'} by {bound[-1]}"
        elif limit == "change limit" and one(advice.waive_change_limit):
            note = "waived by the rule"
        yield f"After the {limit}", after, note
        before = after
    if not np.isnan(aim := one(in_force.spawners)):
        yield "Spawning biomass to reach", aim, "F is then a cap"
    yield name, one(in_force.value), f"set by {bound[-1]}" if bound else "no limit bound"
