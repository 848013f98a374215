"""`fishmse advise`: a tested procedure's next advice, from the study's latest data."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from ..errors import InputError, unknown_name
from ..performance import RealData, advice_from, exceptional_circumstances
from ..performance.advising import Schedule
from ..performance.circumstances import REVISED
from ..performance.gathering import MOST_OBSERVED
from ..performance.simulations import blaming
from ..procedures import Procedure
from ..simulate.observer import CATCH
from ..storage.files import write_csv
from ..storage.locking import holding
from ..storage.marks import marks_of
from ..storage.netcdf import open_projection
from .assessment_results import Assessments
from .checking import at
from .records import PROJECTION
from .study import Study, as_study


@dataclass(frozen=True)
class Advised:
    """What `advise` found."""

    steps: pd.DataFrame  #: as in advice.csv; its last row is the advice
    circumstances: pd.DataFrame | None  #: as in circumstances.csv; None if they were not checked
    cautions: list[str]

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

    The projection.nc in `out` says when management began, and what the simulations saw.
    """
    study = as_study(study)
    folder, spec = study.folder(out), study.file.advice
    procedure = _full_name(study, procedure)
    rule, data = study.procedures[procedure], RealData.of(study.model, study.indices, study.catches)
    tested = open_projection(folder / PROJECTION) if (folder / PROJECTION).exists() else None
    if tested is not None and bool(tested.attrs.get("simulated")) != study.simulated:
        raise InputError(f"{folder / PROJECTION}: it and this advice differ in --simulated.")
    first_year, first_tac = _terms(study, tested)
    results, cautions = Assessments(study, folder, rule), []
    with at(study.place), blaming(procedure, rule):
        schedule = Schedule(rule, data, first_year)
        if year is None and not schedule.can_decide(schedule.first):
            lacking = schedule.years_seen(CATCH, schedule.first) - len(data.catch)
            cautions.append(
                f"The study's procedures start in {first_year}, and the catches do not reach so "
                f"far. This is a first decision, for {first_year - lacking}."
            )
            first_year, first_tac = first_year - lacking, study.file.evaluation.initial_tac
        terms = {"year": year, "first_tac": first_tac, "adopted": spec.adopted}
        steps = advice_from(rule, data, first_year, **terms, assessment=results.ending)
    cautions += _about_the_steps(steps) + results.cautions()

    found, unchecked = None, _why_unchecked(tested, procedure, rule, folder)
    if tested is None or unchecked:
        cautions.append(f"Exceptional circumstances were not checked: {unchecked}")
    else:
        with at(study.place, "advice"):
            found = exceptional_circumstances(tested, procedure, data, spec.coverage)
        cautions += _about_the_observations(found, spec.coverage)
    own = {"simulated": study.simulated, "quick": study.quick}
    cautions += marks_of([own, {} if tested is None else tested.attrs, *results.attributes])

    steps.insert(0, "procedure", procedure)
    with holding(folder):
        write_csv(
            folder / "advice.csv", steps.assign(warning=" ".join(cautions)) if cautions else steps
        )
        if found is None:
            (folder / "circumstances.csv").unlink(
                missing_ok=True
            )  # an earlier one is not this one's
        else:
            write_csv(folder / "circumstances.csv", found)
    return Advised(steps, found, cautions)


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


def _terms(study: Study, tested: xr.Dataset | None) -> tuple[int, float | None]:
    """The first managed year, and the TAC that its advice replaced."""
    spec = study.file.evaluation
    if tested is not None and spec.first_year in (None, first := int(tested["year"][0])):
        before = tested.attrs.get("first_tac") if spec.initial_tac is None else spec.initial_tac
        return first, before
    bridged = spec.bridge_catch if isinstance(spec.bridge_catch, dict) else {}
    first = study.first_managed_year
    if spec.initial_tac is not None:
        return first, spec.initial_tac
    if study.model.catches.last_year < first - 1 <= study.catches.last_year:
        return first, float(study.catches.values[first - 1 - study.catches.first_year].sum())
    return first, bridged.get(first - 1)


def _why_unchecked(tested: xr.Dataset | None, name: str, rule: Procedure, folder: Path) -> str:
    again = "Run `fishmse evaluate`."
    if tested is None:
        return f"there is no {folder / PROJECTION}. {again}"
    if name not in tested["procedure"] or tested["rule"].sel(procedure=name) != repr(rule):
        return f"this procedure, as it now stands, is NOT among those that were tested. {again}"
    if "observed_quantiles" not in tested:
        return f"simulated observations are kept for up to {MOST_OBSERVED} procedures. {again}"
    return ""


def _about_the_steps(steps: pd.DataFrame) -> list[str]:
    last = steps.loc[steps["year"] == steps["year"].iloc[-1], "note"]
    troubles = last[last.str.contains("no advice|in doubt")]
    found = [f"At this decision, {note}." for note in troubles]
    if len(set(steps["year"])) > 1 + steps["step"].tolist().count("Adopted"):
        found.append(
            "Earlier advice is taken to have been followed. Give any that was not under "
            "[advice] adopted."
        )
    return found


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
