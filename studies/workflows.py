"""The main job and its three stages. Each command of the command line is one of these."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import FishmseWarning, InputError
from ..performance import evaluate_procedures, performance_table, sweep_parameters
from ..performance.indicators import find_indicators
from ..performance.simulations import run_named
from ..performance.sweep import sweep_ends
from ..procedures import Procedure
from ..simulate.loop import ClosedLoop
from ..simulate.progress import Progress, silent
from ..simulate.trial import Timing
from ..storage import read_posterior, read_projection, write_projection
from ..storage.files import make_folder, write_csv
from ..storage.inference import (
    Inference,
    draw_groups,
    from_tree,
    posterior_draws,
    read_group,
    to_tree,
)
from ..storage.netcdf import read_posterior_tree
from .checking import at
from .files import find_study
from .records import (
    PERFORMANCE,
    POSTERIOR,
    PROJECTION,
    posterior_id,
    record_stage,
    require_same_stock,
    save_posterior,
    study_attributes,
)
from .runs import each_run
from .study import Study

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Results:
    """What `run` made."""

    posterior: Inference
    projection: xr.Dataset
    performance: pd.DataFrame
    report: Path


def as_study(study: Study | str | Path) -> Study:
    return study if isinstance(study, Study) else Study(study)


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    prior: "pm.Model | None" = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Results:
    """`condition`, `evaluate` and `report`. Results go to `out`, by default results/STUDY."""
    study = as_study(study)
    folder = study.folder(out)
    if study.posterior_file is not None and prior is None:
        projection = evaluate(study, folder, threads=threads, progress=progress)
        posterior, path = read_posterior(study.posterior_file), report(folder, progress=progress)
        return Results(posterior, projection, performance_table(projection), path)
    progress("Checking the study", None, "")
    _rehearse(study, prior)
    progress("Checking the study", 1, "")
    posterior = condition(study, folder, prior=prior, threads=threads, progress=progress)
    projection, path = evaluate_and_report(
        study, folder, posterior, study.procedures, threads, progress
    )
    assert projection is not None
    return Results(posterior, projection, performance_table(projection), path)


def evaluate_and_report(
    study: Study,
    folder: Path,
    posterior: Inference,
    procedures: Mapping[str, Procedure],
    threads: int | None,
    progress: Progress,
) -> tuple[xr.Dataset | None, Path]:
    """From a posterior in memory. Reading the files back would take seconds, and give the same."""
    from ..report import write_report

    tree, started, projection = to_tree(posterior), time.perf_counter(), None
    if procedures:
        projection = _evaluate(study, folder, tree, procedures, "", threads, progress)
        record_stage(folder, "evaluate", time.perf_counter() - started, study)
    started = time.perf_counter()
    path = write_report(folder, tree, projection, progress, threads)
    record_stage(folder, "report", time.perf_counter() - started)
    return projection, path


def condition(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    prior: "pm.Model | None" = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Inference:
    """Sample the posterior, and write posterior.nc. `prior` takes the place of the study's own."""
    started, study = time.perf_counter(), as_study(study)
    from .beliefs import describe_priors

    folder = study.folder(out)
    make_folder(folder)
    with at(study.place):
        other = _other_draws(study, threads, progress)
        tree = _posterior(study, prior, threads, progress)
    if other is not None:
        tree["compared"] = other
    priors = describe_priors(study) if prior is None else []
    save_posterior(folder, study, tree, priors, time.perf_counter() - started)
    return from_tree(tree)


def _posterior(
    study: Study, prior: "pm.Model | None", threads: int | None, progress: Progress
) -> xr.DataTree:
    from ..conditioning import sample
    from .averaging import assessed_posterior

    if study.posterior_file is not None:
        raise InputError(f"its draws are those of {study.posterior_file}. Run `fishmse evaluate`.")
    if prior is not None and (study.file.assessment is not None or study.takes_each_run):
        raise InputError("an assessment, or the sampler 'runs', takes no other prior than its own.")
    if study.file.assessment is not None:
        return assessed_posterior(study, study.file.assessment, threads, progress)
    if study.takes_each_run:
        return each_run(study, threads)
    parts = study.prior if prior is None else prior, study.model, study.evidence, study.sampler
    settings = {"fishing": study.fishing, "seed": study.seed, "threads": threads}
    return to_tree(sample(*parts, **settings, progress=progress))


def _other_draws(study: Study, threads: int | None, progress: Progress) -> xr.Dataset | None:
    """Those of the study's `compare_with`, on the same data, without their large arrays."""
    if study.file.compare_with is None:
        return None
    data = None if study.simulated else study.data_folder or study.path.parent
    _ = study.model  # missing data are this study's error first
    path = find_study(study.file.compare_with, study.path.parent)
    other = Study(path, seed=study.seed, data=data, simulated=study.simulated, quick=study.quick)
    draws = read_group(_posterior(other, None, threads, progress), "posterior")
    kept = [x for x in draws if draws[x].ndim == 2 or x in ("b_over_bmsy", "f_over_fmsy")]
    return draws[kept].drop_attrs(deep=False).assign_attrs(label=other.name)


def evaluate(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    posterior: str | Path | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Run the closed loop, and write projection.nc and performance.csv.

    The draws come from the file `posterior`, by default the study's own, or else the
    posterior.nc in `out`.
    """
    started, study = time.perf_counter(), as_study(study)
    folder = study.folder(out)
    check_procedures(study)
    tree, path = posterior_for(study, folder, posterior)
    make_folder(folder)
    elsewhere = str(path.resolve()) if posterior or study.posterior_file else ""
    projection = _evaluate(study, folder, tree, study.procedures, elsewhere, threads, progress)
    record_stage(folder, "evaluate", time.perf_counter() - started, study)
    return projection


def posterior_for(study: Study, folder: Path, named: str | Path | None) -> tuple[xr.DataTree, Path]:
    """The file that is named, or the study's own, or the folder's; checked against the study."""
    named = named or study.posterior_file
    path = folder / POSTERIOR if named is None else Path(named)
    tree = read_posterior_tree(
        path, ("posterior", "sample_stats", "constant_data", "observed_data")
    )
    require_same_stock(study, tree, path, own_folder=named is None)
    if not tree.attrs.get("settled", 1):
        warnings.warn(str(tree.attrs["warning"]), FishmseWarning, stacklevel=3)
    return tree, path


def _evaluate(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    procedures: Mapping[str, Procedure],
    posterior_file: str,
    threads: int | None,
    progress: Progress,
) -> xr.Dataset:
    spec, sweep = study.file.evaluation, None if study.quick else study.file.sweep
    with at(study.place):
        draws = posterior_draws(tree, [index.name for index in study.indices])
        parts = study.model, draws, procedures, study.future, study.indices
        settings: dict[str, Any] = {
            "groups": draw_groups(tree),
            "seed": study.seed,
            "threads": threads,
            "progress": progress,
        }
        projection = evaluate_procedures(
            *parts,
            indicators=spec.indicators,
            objectives=study.objectives,
            draws=spec.draws,
            scenarios=study.scenarios,
            **settings,
        )
    if sweep is not None:
        with at(study.place, "sweep"):
            swept = sweep_parameters(*parts, **dict(sweep), scenarios=study.weighted, **settings)
        projection = projection.assign(swept.data_vars)
    if study.simulated:
        projection["scenario"] = [
            f"{name} (simulated data)" for name in projection["scenario"].data
        ]
    projection.attrs.update(
        study_attributes(study),
        quick=int(study.quick or tree.attrs.get("quick", 0)),
        settled=tree.attrs.get("settled", 1),
        warning=tree.attrs.get("warning", ""),
        posterior_id=posterior_id(tree),
        posterior_file=posterior_file,
    )
    table = performance_table(projection)
    write_projection(folder / PROJECTION, projection)
    write_csv(folder / PERFORMANCE, table)
    return projection


def report(
    folder: str | Path, out: str | Path | None = None, *, progress: Progress = silent
) -> Path:
    """Write report.html and figures/ from the results in `folder`. Gives the report's path."""
    started, folder = time.perf_counter(), Path(folder)
    from ..report import write_report

    posterior, projection = _saved_results(folder)
    path = write_report(Path(out or folder), posterior, projection, progress)
    if out is None:
        record_stage(folder, "report", time.perf_counter() - started)
    return path


def _saved_results(folder: Path) -> tuple[xr.DataTree | None, xr.Dataset | None]:
    """A projection goes only with the posterior that it was made from, wherever that is."""
    if not (folder / PROJECTION).exists():
        return read_posterior_tree(folder / POSTERIOR), None
    projection = read_projection(folder / PROJECTION)
    own = read_posterior_tree(folder / POSTERIOR) if (folder / POSTERIOR).exists() else None
    if _belong_together(own, projection):
        return own, projection
    elsewhere = Path(projection.attrs.get("posterior_file", ""))
    other = read_posterior_tree(elsewhere) if elsewhere.is_file() else None
    if _belong_together(other, projection):
        return other, projection
    if own is None:
        return None, projection
    message = f"{folder / PROJECTION} is from an earlier posterior, and is left out."
    warnings.warn(f"{message} Run `fishmse evaluate`.", FishmseWarning, stacklevel=3)
    return own, None


def _belong_together(posterior: xr.DataTree | None, projection: xr.Dataset) -> bool:
    if posterior is None:
        return False
    return projection.attrs.get("posterior_id") in (None, posterior_id(posterior))


def check_procedures(study: Study) -> None:
    if not study.procedures:
        raise InputError(f"{study.place}: it has no [[procedures]] to evaluate.")
    model, names = study.model, list(study.file.data.indices)
    for name, procedure in study.procedures.items():
        with at(study.place, f"procedure '{name}'"):
            for changed in (
                procedure,
                *(x.applied_to(procedure) for x in study.scenarios.values()),
            ):
                Timing(changed, model.catches.seasons, names)
    sweep, years = study.file.sweep, study.future.years
    wanted = {
        "evaluation.indicators": study.file.evaluation.indicators,
        "objectives": [objective.indicator for objective in study.objectives],
        "sweep.indicators": sweep.indicators if sweep else (),
    }
    for place, indicators in wanted.items():
        with at(study.place, place):
            find_indicators(indicators, model, years)
    for name, ends in sweep.ranges.items() if sweep else ():
        with at(study.place, f"sweep.ranges.{name}"):
            sweep_ends(model, name, ends)


def _rehearse(study: Study, prior: "pm.Model | None") -> None:
    """Try each rule on a few draws from the prior, so that a mistake shows before the sampling."""
    from ..conditioning.problem import Problem

    check_procedures(study)
    future, spec = study.future, study.file.assessment
    if study.takes_each_run or (spec is not None and spec.method == "ml"):
        return  # there is no prior, and conditioning takes seconds
    prior, evidence, _ = study.prior if prior is None else prior, study.evidence, study.sampler
    with at(study.place), np.errstate(all="ignore"):
        problem = Problem(prior, study.model, evidence, study.seed, threads=1)
        draws = {name: values[:4] for name, values in problem.prior_draws.items()}
        loop = ClosedLoop(study.model, draws, future, study.indices)
        for name, scenario in study.scenarios.items():
            with at(study.place, f"scenarios.{name}"):
                ClosedLoop(study.model, draws, future, study.indices, changes=scenario)
        one_of_each = {type(procedure): name for name, procedure in study.procedures.items()}
        for name in one_of_each.values():
            run_named(loop, name, study.procedures[name])
