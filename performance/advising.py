"""Advice from real data, by the decisions that the closed loop takes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..datasets import Catches
from ..errors import InputError
from ..procedures.contract import Advice, Assessment, Procedure
from ..procedures.limits import Decision, InForce, control_of, unset
from ..procedures.manager import Manager
from ..simulate.indices import Index, IndexLink
from ..simulate.model import OperatingModel
from ..simulate.observer import CATCH
from ..simulate.trial import ASSESSMENT, Timing

CONTROL_NAMES = {"tac": "TAC", "effort": "Effort", "f": "F/Fmsy"}
_LIMITS = {"TAC bounds": ("min_tac", "max_tac"), "change limit": ("max_decrease", "max_increase")}


class RealData(NamedTuple):
    """A value for each year from `first_year`, and NaN in gaps."""

    first_year: int
    catch: np.ndarray  #: a year, in the unit of catch, up to the last year that is known
    indices: Mapping[str, np.ndarray]
    seasons: int = 1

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


def advice_from(
    procedure: Procedure,
    data: RealData,
    first_year: float,
    *,
    year: float | None = None,
    first_tac: float | None = None,
    assessment: Callable[[float], Assessment] | None = None,
    adopted: Mapping[float, float] | None = None,
) -> pd.DataFrame:
    """Every decision from `first_year` on, step by step. The last row is the advice.

    Earlier decisions are taken again, since a rule may remember them. `adopted` gives, by the
    year it began, any advice that managers set in place of the rule's. `assessment` gives the
    results for data that end on a date; 2020.0 is the end of 2019.
    """
    schedule, adopted = Schedule(procedure, data, first_year), adopted or {}
    starts, rows = schedule.starts(year), []
    dates = [schedule.date(start) for start in starts]
    for stray in (x for x in adopted if x < dates[-1] and x not in dates):
        raise InputError(f"no advice began in {stray:g}. It began in {_listed(dates[:-1])}.")
    manager = Manager(procedure, data.first_year, 1, first_tac)
    for start, date in zip(starts, dates, strict=True):
        estimates = None
        if procedure.assessment_sd is not None:
            if assessment is None:
                raise InputError("it reads an assessment, and none is given.")
            estimates = assessment(schedule.date(schedule.end_of_data(ASSESSMENT, start)))
        advice, decision = manager.decide(
            schedule.date(start - schedule.timing.management_lag),
            schedule.series(CATCH, start),
            {name: schedule.series(name, start) for name in data.indices},
            estimates,
        )
        steps = list(_steps(advice, decision))
        if date in adopted and date < dates[-1]:
            manager.in_force = _overruled(decision.in_force, control_of(advice), adopted[date])
            steps.append(("Adopted", adopted[date], "in place of the rule's advice"))
        rows += [(date, *step) for step in steps]
    table = pd.DataFrame(rows, columns=pd.Index(["year", "step", "value", "note"]))
    return table.astype({"year": int}) if all(x % 1 == 0 for x in dates) else table


def _listed(dates: list[float]) -> str:
    return ", ".join(f"{date:g}" for date in dates) or "no earlier year"


def _overruled(in_force: InForce, control: str, value: float) -> InForce:
    nothing, new = unset(1), np.full(1, float(value))
    last_open = new if value > 0 else in_force.last_open
    return InForce(nothing, nothing, nothing, nothing, last_open)._replace(**{control: new})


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
        kept = next(x for x in CONTROL_NAMES if not np.isnan(getattr(in_force, x)[0]))
        yield CONTROL_NAMES[kept], one(in_force.value), "the rule gave no advice, so the last stays"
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
