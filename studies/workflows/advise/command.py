"""`fishmse advise`: a tested procedure's next advice, from the study's latest data."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from ....errors import InputError, unknown_name, warn_of
from ....performance import RealData, exceptional_circumstances
from ....performance.decisions.advice import steps_table, take_decisions, yearly_tacs
from ....performance.decisions.circumstances import REVISED
from ....performance.evaluation.reduce import MOST_OBSERVED
from ....performance.evaluation.simulations import blaming
from ....performance.measures.ranking import yardsticks_in
from ....procedures import Procedure
from ....storage.files import write_csv
from ....storage.locking import holding
from ....storage.marks import marks_of
from ....storage.netcdf import open_projection
from ...file.validation import at
from ...study import Study, as_study
from ..provenance import PROJECTION
from ..summaries import Briefing, brief_advice
from .assessments import Assessments
from .calendar import AdviceCalendar
from .record import AdviceRecord


@dataclass(frozen=True, repr=False)
class Advised:
    """What `advise` found."""

    steps: pd.DataFrame  #: as in advice.csv; its last row is the advice
    circumstances: pd.DataFrame | None  #: as in circumstances.csv; None if they were not checked
    cautions: list[str]
    unit: str = "unit of catch"

    def briefing(self) -> Briefing:
        return brief_advice(self.steps, self.circumstances, self.cautions, self.unit)

    def __repr__(self) -> str:
        return str(self.briefing())

    @property
    def value(self) -> float:
        """The TAC; or the effort or the F/Fmsy, for a rule that sets one."""
        return float(self.steps["value"].iloc[-1])


def advise(
    study: Study | str | Path,
    procedure: str,
    out: str | Path | None = None,
    *,
    year: float | None = None,
) -> Advised:
    """The advice that holds in `year`; by default that of the latest decision that the data allow.

    The projection.nc in `out` says when management began, and what the simulations saw. The advice
    is added to issued.json there, and later advice starts from it.
    """
    study = as_study(study)
    folder, spec = study.folder(out), study.file.advice
    procedure = _full_name(study, procedure)
    rule, data = study.procedures[procedure], RealData.of(study.model, study.indices, study.catches)
    tested = open_projection(folder / PROJECTION) if (folder / PROJECTION).exists() else None
    if tested is not None and bool(tested.attrs.get("simulated")) != study.simulated:
        raise InputError(f"{folder / PROJECTION}: it and this advice differ in --simulated.")
    with holding(folder):
        record = AdviceRecord(folder, procedure, study.simulated)
        results = Assessments(study, folder, rule)
        with at(study.place), blaming(procedure, rule):
            calendar = AdviceCalendar(study, rule, data, tested, record, year)
            terms = calendar.terms._replace(assessment=results.ending)
            decisions = take_decisions(rule, calendar.schedule, calendar.starts, terms)
        steps = steps_table(decisions, terms.adopted)
        cautions = calendar.cautions(decisions) + _about_the_steps(steps) + results.cautions()
        cautions += rule.doubtful_settings() + _about_a_yardstick(tested, procedure)

        found, unchecked = None, _why_unchecked(tested, procedure, rule)
        if tested is None or unchecked:
            cautions.append(f"Exceptional circumstances were not checked: {unchecked}")
        else:
            in_force = record.decisions(with_memory=False) | decisions
            tacs = yearly_tacs(in_force, spec.adopted, calendar.schedule)
            with at(study.place, "advice"):
                found = exceptional_circumstances(tested, procedure, data, spec.coverage, tacs=tacs)
            cautions += _about_the_observations(found, spec.coverage)
        own = {"simulated": study.simulated, "quick": study.quick}
        cautions += marks_of([own, {} if tested is None else tested.attrs, *results.attributes])

        if (latest := decisions[max(decisions)]).is_new:
            record.add(latest, rule, calendar.schedule, calendar.starts[-1])
        steps.insert(0, "procedure", procedure)
        _write(folder, steps.assign(warning=" ".join(cautions)) if cautions else steps, found)
    warn_of(cautions)
    return Advised(steps, found, cautions, study.file.unit)


def _write(folder: Path, steps: pd.DataFrame, circumstances: pd.DataFrame | None) -> None:
    write_csv(folder / "advice.csv", steps)
    if circumstances is None:  # an earlier one is not this one's
        (folder / "circumstances.csv").unlink(missing_ok=True)
    else:
        write_csv(folder / "circumstances.csv", circumstances)


def _full_name(study: Study, name: str) -> str:
    """Grids and tuning add to a rule's name. Its start will do, if only one has it."""
    if name in study.procedures:
        return name
    matches = [x for x in study.procedures if x.startswith((f"{name}(", f"{name}:"))]
    if len(matches) > 1:
        raise InputError(f"{study.place}: '{name}' could mean any of: {'; '.join(matches)}.")
    if not matches:
        raise InputError(f"{study.place}: {unknown_name('procedure', name, study.procedures)}")
    return matches[0]


def _about_a_yardstick(tested: xr.Dataset | None, name: str) -> list[str]:
    reason = "" if tested is None else yardsticks_in(tested).get(name, "")
    text = f"This procedure was tested as a yardstick: it {reason}. Real advice will fare worse."
    return [text] * bool(reason)


def _why_unchecked(tested: xr.Dataset | None, name: str, rule: Procedure) -> str:
    again = "Run `fishmse evaluate`."
    if tested is None:
        return f"the folder of results has no {PROJECTION}. {again}"
    if name not in tested["procedure"] or tested["rule"].sel(procedure=name) != repr(rule):
        return f"this procedure, as it now stands, is NOT among those that were tested. {again}"
    if "observed_quantiles" not in tested:
        return f"simulated observations are kept for up to {MOST_OBSERVED} procedures. {again}"
    return ""


def _about_the_steps(steps: pd.DataFrame) -> list[str]:
    last = steps.loc[steps["year"] == steps["year"].iloc[-1], "note"]
    troubles = last[last.str.contains("no advice|in doubt")]
    return [f"At this decision, {note}." for note in troubles]


def _about_the_observations(found: pd.DataFrame, coverage: float) -> list[str]:
    def listed(*verdicts: str) -> str:
        own = found.loc[found["verdict"].isin(verdicts)]
        return "; ".join(
            f"{name} in {', '.join(map(str, rows['year'][-4:]))}{' and earlier' * (len(rows) > 4)}"
            for name, rows in own.groupby("series", sort=False)
        )

    compared = found["verdict"].isin(["within", "below", "above"]).sum()
    sentences = {
        ("below", "above"): (
            f"Exceptional circumstances may apply. Outside the central {coverage:.0%} of the "
            f"simulations: {{}}. Of the {compared} new values, chance alone would put "
            f"{compared * (1 - coverage):.1f} there."
        ),
        ("missing",): "Exceptional circumstances may apply. The simulations had, and the data "
        "lack: {}.",
        (REVISED,): "Values have been revised since the evaluation: {}. If a series has a new "
        "scale, the rule and the ranges no longer fit it.",
    }
    return [text.replace("{}", listed(*key)) for key, text in sentences.items() if listed(*key)]
