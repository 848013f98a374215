"""`fishmse assess`: from a user's tables to estimates, their checks and strategy matrices."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from ....datasets import StockData, read_stock
from ....datasets.files.frames import TableSource
from ....datasets.files.selection import Where
from ....errors import InputError, unknown_name, warn_of
from ....procedures import ConstantCatch, HockeyStick
from ....runtime.progress import Progress, silent
from ....runtime.run_options import RunOptions
from ....storage.files import make_folder
from ....storage.inference import Inference, to_tree
from ...file.keys import AssessmentKeys
from ...file.reading import names_a_study, validated
from ...file.writing import write_study
from ...study import Study
from ..condition import condition
from ..preflight import check_procedures
from ..provenance import PERFORMANCE, POSTERIOR, PROJECTION, RUN, headline_estimates
from ..resume import resumable
from ..run import evaluate_stage, report_stage
from ..summaries import Briefing, brief

_METHODS, _DEFAULT_DEPLETION = ("bayes", "ml", "spict"), 0.9


@dataclass(frozen=True, repr=False)
class Assessed:
    """What `assess` made."""

    estimates: pd.DataFrame  #: as in estimates.csv
    posterior: Inference  #: or the replicates, or for SPiCT no draws; see `assessment_tables`
    study: Path
    report: Path

    def __repr__(self) -> str:
        return f"{brief(self.posterior, None)}\nStudy: {self.study}\nReport: {self.report}"


def assess(
    file: TableSource,
    out: str | Path | None = None,
    *,
    index: TableSource | None = None,
    se: TableSource | None = None,
    catch_columns: Sequence[str] = (),
    index_columns: Sequence[str] = (),
    stock: str | None = None,
    where: Where | None = None,
    models: Sequence[str] = (),
    method: str | None = None,
    shape: float | None = None,
    initial_depletion: float | None = None,
    unit: str | None = None,
    seed: int | None = None,
    quick: bool = False,
    threads: int | None = None,
    progress: Progress = silent,
    say: Callable[[str], None] = lambda _: None,
    show: Callable[[Briefing], None] = lambda _: None,
) -> Assessed:
    """Fit production models to catches and indices, and write a study of them.

    `file` is a table, or a study with an [assessment], which then takes none of the options of
    the data and the models. `models` are averaged; by default it is "logistic". `method` is
    "bayes" (the default), "ml" or "spict". `say` is told what was read, and the priors.
    `show` is given the estimates as soon as they are saved, before the report is drawn.
    """
    models, running = (
        [models] if isinstance(models, str) else models,
        RunOptions(threads, None, progress),
    )
    options = {"method": method, "models": list(models) or None, "shape": shape}
    given = {key: value for key, value in options.items() if value is not None}
    if names_a_study(file):
        tables = any(x is not None for x in (index, se, stock, where or None))
        if given or tables or catch_columns or index_columns or unit or initial_depletion:
            raise InputError(f"{file}: a study states its own data and models. Edit it instead.")
        study = Study(file, seed=seed, quick=quick)
        if study.file.assessment is None:
            raise InputError(f"{study.place}: it has no table [assessment]. Add one.")
        with resumable(study.folder(out)):
            posterior = _fit(study, study.folder(out), running, say)
            return _tabulate(study, study.folder(out), posterior, running, show)

    if method not in (None, *_METHODS):
        raise InputError(unknown_name("method", method, _METHODS))
    if method == "spict":  # it gives no draws to project, so its study is the Bayesian one
        given |= {"method": "bayes", "models": list(models) or ["pella"]}
    settings = draft_settings(given, initial_depletion, unit, seed)
    columns = {"catch_columns": catch_columns, "index_columns": index_columns}
    data = read_stock(file, index, se, **columns, stock=stock, where=where)
    say_what_was_read(data, say)
    settings["title"] = f"Assessment of {data.name}"
    own_folder = data.name if stock is None else re.sub(r"[^\w-]", "_", stock)
    folder = Path("results", own_folder) if out is None else Path(out)

    def drafted(msy: float | None) -> Study:
        return Study(write_study(folder, data, settings, msy), quick=quick)

    with resumable(folder):
        if method != "spict":
            posterior = _fit(drafted(None), folder, running, say)
            # The catches of the strategy matrix are spread about MSY, which is known only now.
            study = drafted(msy_in(headline_estimates(posterior)))
            return _tabulate(study, folder, posterior, running, show)
        from ....report.page.spict_sections import write_spict_report
        from .spict import assess_by_spict, estimator_for

        estimator = estimator_for(list(models) or ["pella"], shape, initial_depletion)
        _set_aside_draws(folder, say)
        estimates, results = assess_by_spict(data, estimator, settings, folder)
        warn_of(json.loads(results.attrs["cautions"]))
        show(brief(results, None))
        report, msy = write_spict_report(folder, results, progress), msy_in(estimates)
        say("SPiCT gives no draws, so the study that is written fits again, by `bayes`.")
        return Assessed(estimates, results, drafted(msy if msy > 0 else None).path, report)


def say_what_was_read(stock: StockData, say: Callable[[str], None]) -> None:
    for note in stock.account or stock.notes:
        say(note[0].upper() + note[1:])
    if not stock.catches.values.any():
        raise InputError(f"{stock.name}: every catch is zero, so there is nothing to assess.")


def _fit(study: Study, folder: Path, running: RunOptions, say: Callable[[str], None]) -> Inference:
    say_priors(study, say)
    if study.procedures:
        check_procedures(study)
    return condition(study, folder, **running._asdict())


def _tabulate(
    study: Study,
    folder: Path,
    posterior: Inference,
    running: RunOptions,
    show: Callable[[Briefing], None],
) -> Assessed:
    """The strategy matrices, and the report."""
    tabled = {n: x for n, x in study.procedures.items() if type(x) in (ConstantCatch, HockeyStick)}
    tree = to_tree(posterior)
    show(brief(tree, None))
    projection = evaluate_stage(study, folder, tree, tabled, running)[0] if tabled else None
    report = report_stage(folder, tree, projection, running)
    return Assessed(headline_estimates(posterior), posterior, study.path, report)


def msy_in(estimates: pd.DataFrame) -> float:
    return float(estimates.set_index("quantity").loc["msy", "estimate"])


def _set_aside_draws(folder: Path, say: Callable[[str], None]) -> None:
    """Those of another method would pass for this one's."""
    stale = [x for x in (POSTERIOR, PROJECTION, PERFORMANCE, RUN) if (folder / x).exists()]
    if stale:
        aside = next(x for n in count(1) if not (x := folder / f"earlier-{n}").exists())
        make_folder(aside)
        for name in stale:
            (folder / name).rename(aside / name)
        say(f"The results of an earlier fit were moved to {aside}.")


def draft_settings(
    given: dict[str, Any], depletion: float | None, unit: str | None, seed: int | None
) -> dict[str, Any]:
    table = {"method": "bayes", "models": ["logistic"], "peels": 5} | given
    if depletion is not None and not 0.02 < depletion < 1.3:
        raise InputError(f"the initial depletion must be between 0.02 and 1.3, not {depletion}.")
    if seed is not None and seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}.")
    if table["method"] == "ml":
        table |= {"replicates": 500, "initial_depletion": depletion or 1.0}
    validated(AssessmentKeys, table, "the options")
    return {
        "unit": unit or "unit of catch",
        "seed": 1 if seed is None else seed,
        "assessment": table,
        "depletion": depletion or _DEFAULT_DEPLETION,
        "log_depletion": round(math.log(depletion or _DEFAULT_DEPLETION), 7),
    }


def say_priors(study: Study, say: Callable[[str], None]) -> None:
    if study.file.assessment is not None and study.file.assessment.method == "bayes":
        from ...assemble.priors import describe_priors

        for row in describe_priors(study, study.model, study.runs):
            source = f"  [{row['source']}]" if row["source"] else ""
            say(f"Prior of {row['parameter']}: {row['prior']}{source}")
