"""Which real decisions are due, which were taken before, and what the first replaced."""

from collections.abc import Iterator, Mapping

import xarray as xr

from ....performance.decisions.advice import (
    CONTROL_NAMES,
    RealData,
    Schedule,
    Taken,
    Terms,
    about_replays,
)
from ....performance.decisions.circumstances import NEGLIGIBLE
from ....procedures import Procedure
from ....simulate.loop.observer import CATCH
from ...study import Study
from .record import AdviceRecord


class AdviceCalendar:
    """`tested` is the evaluation, and `year` the one whose advice is asked for, if there is any."""

    def __init__(
        self,
        study: Study,
        rule: Procedure,
        data: RealData,
        tested: xr.Dataset | None,
        record: AdviceRecord,
        year: float | None,
    ) -> None:
        self.spec, self.record, self._notes = study.file.evaluation, record, list[str]()
        tested = tested if tested and self.spec.first_year in (None, tested["year"][0]) else None
        planned = study.first_managed_year if tested is None else int(tested["year"][0])
        self.schedule = Schedule(rule, data, planned)
        first = self._first_year(planned, fixed=bool(tested or self.spec.first_year), year=year)
        self.schedule = Schedule(rule, data, first)
        self.starts = self.schedule.starts(year)

        tested = tested if first == planned else None
        effort = (
            float(tested["last_effort"][0].median()) if tested and "last_effort" in tested else None
        )
        issued = self._issued(rule, first, year)
        left_behind = {x for x in record.entries if x < first and x not in issued}
        adopted = {
            x: value for x, value in study.file.advice.adopted.items() if x not in left_behind
        }
        self._first_tac_is_assumed = False
        self.terms = Terms(self._first_tac(first, tested), effort, None, adopted, issued)

    def _first_year(self, planned: int, fixed: bool, year: float | None) -> float:
        """Unless the study or its evaluation fixes it, it would move on with each year's data."""
        schedule = self.schedule
        reached = schedule.can_decide(schedule.first)
        began = min(self.record.entries, default=planned)
        if began < planned and not (fixed and reached):
            return began
        if reached or year is not None:
            return planned
        first = planned - schedule.years_seen(CATCH, schedule.first) + len(schedule.data.catch)
        self._notes.append(
            f"The study's procedures start in {planned}, and the catches do not reach so far. "
            f"This is a first decision, for {first}."
        )
        return first

    def _first_tac(self, first: float, tested: xr.Dataset | None) -> float | None:
        """None stands for the last real catch."""
        spec, data, before = self.spec, self.schedule.data, int(first) - 1
        if spec.initial_tac is not None:
            return spec.initial_tac
        if isinstance(spec.bridge_catch, dict) and before in spec.bridge_catch:
            return spec.bridge_catch[before]
        self._first_tac_is_assumed = before > data.last_catch_year
        return tested.attrs.get("first_tac") if tested and self._first_tac_is_assumed else None

    def _issued(
        self, rule: Procedure, first: float, year_asked: float | None
    ) -> dict[float, Taken]:
        record, schedule, last = self.record, self.schedule, self.schedule.date(self.starts[-1])
        remembered = [x for year, x in record.entries.items() if first <= year < last]
        outdated = any(record.is_outdated(x, rule, schedule.data.indices) for x in remembered)
        if outdated:
            self._notes.append(
                "The rule's settings or the indices have changed since earlier advice was issued. "
                "That advice stands, but what the rule remembers was worked out again."
            )
        issued = record.decisions(with_memory=not outdated)
        before = record.entries.get(last)
        if before and (year_asked == last or before.catches_until >= schedule.data.last_catch_year):
            del issued[last]
        if not (earlier := [year for year in issued if year < first]):
            return issued
        # Advice from before a later evaluation is what its first decision replaces.
        stated = self.spec.initial_tac is not None and self.spec.first_year == first
        lapsed = earlier[-1] + rule.interval < first
        # An effort is a multiple of the recent effort, which the later evaluation has moved.
        holds = not (stated or lapsed or issued[earlier[-1]].control == "effort")
        if last == first:
            self._notes.append(
                f"The evaluation starts in {first:g}, so this is a first decision. It "
                f"{'replaces' if holds else 'does not start from'} the advice that was issued for "
                f"{earlier[-1]:g}."
            )
        return {year: x for year, x in issued.items() if holds or year >= first}

    def cautions(self, decisions: Mapping[float, Taken]) -> list[str]:
        """To be asked before the latest decision is added to the record."""
        replays = about_replays(decisions, self.terms, "[advice] adopted")
        return [*self._notes, *replays, *self._about_the_record(decisions)]

    def _about_the_record(self, decisions: Mapping[float, Taken]) -> Iterator[str]:
        (first, *_), last = decisions, max(decisions)
        latest, before, adopted = decisions[last], self.record.entries.get(last), self.terms.adopted
        name, path = CONTROL_NAMES[latest.control], self.record.path
        if before and latest.is_new:
            later = " Later advice stands as it was issued." * (max(self.record.entries) > last)
            yield (
                f"This replaces the advice for {last:g} that was issued on {before.issued_on} "
                f"({name} {before.value:,.5g}), in {path}.{later}"
            )
        elif before:
            yield (
                f"No new decision is due. This is the advice that was issued on "
                f"{before.issued_on}; to take that decision again, give --year {last:g}."
            )
        if any(
            not x.is_new and date not in adopted for date, x in decisions.items() if date < last
        ):
            yield (
                "Earlier advice is taken to have been followed. Give any that was not under "
                "[advice] adopted."
            )
        elif first == last and (others := [x for x in self.record.others if x.year < last]):
            yield (
                f"This is the first advice of this procedure, but '{others[-1].procedure}' gave "
                f"some for {others[-1].year:g}. If that is in force, state it as initial_tac."
            )
        if first == last and latest.control == "effort" and self.terms.first_effort is None:
            yield "No evaluation gives the last year's effort, so the recent mean stands in."
        if first == last and latest.control == "tac" and self._first_tac_is_assumed:
            yield (
                f"The catch of {int(first) - 1} is not known, so the last TAC is assumed. State "
                "the TAC in force as initial_tac."
            )
        for date, value in adopted.items():
            if date >= last:
                yield f"What was adopted for {date:g} has no effect on the advice for {last:g}."
            elif (
                not (own := decisions[date]).is_new
                and abs(value - own.value) > NEGLIGIBLE * own.value
            ):
                yield (
                    f"For {date:g}, managers adopted {value:,.5g} in place of {own.value:,.5g}. "
                    "The simulations followed the rule, so they do not vouch for that."
                )
