"""The main job and its three stages. Each command of the command line is one of these."""

import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import FishmseWarning, InputError
from ..performance import evaluate_procedures, performance_table
from ..performance.evaluation import run_named
from ..performance.indicators import find_indicators
from ..simulate.loop import ClosedLoop, Timing
from ..simulate.progress import Progress, silent
from ..storage import read_projection, write_posterior, write_projection
from ..storage.files import make_folder, write_csv
from ..storage.inference import Inference, from_tree, posterior_draws, to_tree
from ..storage.netcdf import read_posterior_tree
from .checking import at
from .records import (
    PERFORMANCE,
    POSTERIOR,
    PROJECTION,
    posterior_id,
    record_stage,
    require_same_stock,
    study_attributes,
)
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
    from ..report import write_report

    study = as_study(study)
    folder = study.folder(out)
    progress("Checking the study", None, "")
    _rehearse(study, study.prior if prior is None else prior)
    progress("Checking the study", 1, "")
    posterior = condition(study, folder, prior=prior, threads=threads, progress=progress)
    # Reading the files back would take seconds, and give the same.
    tree, started = to_tree(posterior), time.perf_counter()
    projection = _evaluate(study, folder, tree, "", threads, progress)
    record_stage(folder, "evaluate", time.perf_counter() - started, study)
    started = time.perf_counter()
    path = write_report(folder, tree, projection, progress)
    record_stage(folder, "report", time.perf_counter() - started)
    return Results(posterior, projection, performance_table(projection), path)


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
    from ..conditioning import sample
    from .beliefs import describe_priors

    folder = study.folder(out)
    parts = study.prior if prior is None else prior, study.model, study.evidence, study.sampler
    fishing = study.fishing
    make_folder(folder)
    with at(study.place):
        found = sample(*parts, fishing=fishing, seed=study.seed, threads=threads, progress=progress)
    tree = to_tree(found)
    tree.attrs.update(
        study_attributes(study),
        model=study.file.model.model_dump_json(),
        priors=json.dumps(describe_priors(study) if prior is None else []),
        inputs=json.dumps(study.hashes),
        conditioning_digest=study.conditioning_digest(),
    )
    write_posterior(folder / POSTERIOR, tree)
    record_stage(folder, "condition", time.perf_counter() - started, study)
    return from_tree(tree)


def evaluate(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    posterior: str | Path | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Run the closed loop, and write projection.nc and performance.csv.

    The draws come from the file `posterior`, by default the posterior.nc in `out`.
    """
    started, study = time.perf_counter(), as_study(study)
    folder = study.folder(out)
    _check_procedures(study)
    path = folder / POSTERIOR if posterior is None else Path(posterior)
    tree = read_posterior_tree(path)
    require_same_stock(study, tree, path, own_folder=posterior is None)
    if not tree.attrs.get("settled", 1):
        warnings.warn(str(tree.attrs["warning"]), FishmseWarning, stacklevel=2)
    make_folder(folder)
    elsewhere = "" if posterior is None else str(path.resolve())
    projection = _evaluate(study, folder, tree, elsewhere, threads, progress)
    record_stage(folder, "evaluate", time.perf_counter() - started, study)
    return projection


def _evaluate(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    posterior_file: str,
    threads: int | None,
    progress: Progress,
) -> xr.Dataset:
    with at(study.place):
        projection = evaluate_procedures(
            study.model,
            posterior_draws(tree, [index.name for index in study.indices]),
            study.procedures,
            study.future,
            study.indices,
            indicators=study.file.evaluation.indicators,
            draws=study.file.evaluation.draws,
            seed=study.seed,
            threads=threads,
            progress=progress,
        )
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

    projection = read_projection(folder / PROJECTION) if (folder / PROJECTION).exists() else None
    posterior = None
    if projection is None or (folder / POSTERIOR).exists():
        posterior = read_posterior_tree(folder / POSTERIOR)
    if projection is not None and not _belong_together(posterior, projection):
        elsewhere = Path(projection.attrs.get("posterior_file", ""))
        other = read_posterior_tree(elsewhere) if elsewhere.is_file() else None
        if _belong_together(other, projection) or posterior is None:
            posterior = other if _belong_together(other, projection) else None
        else:
            message = f"{folder / PROJECTION} is from an earlier posterior, and is left out."
            warnings.warn(f"{message} Run `fishmse evaluate`.", FishmseWarning, stacklevel=2)
            projection = None
    path = write_report(Path(out or folder), posterior, projection, progress)
    if out is None:
        record_stage(folder, "report", time.perf_counter() - started)
    return path


def _belong_together(posterior: xr.DataTree | None, projection: xr.Dataset) -> bool:
    if posterior is None:
        return False
    return projection.attrs.get("posterior_id") in (None, posterior_id(posterior))


def _check_procedures(study: Study) -> None:
    if not study.procedures:
        raise InputError(f"{study.place}: it has no [[procedures]] to evaluate.")
    model, names = study.model, list(study.file.data.indices)
    for name, procedure in study.procedures.items():
        with at(study.place, f"procedure '{name}'"):
            Timing(procedure, model.catches.seasons, names)
    with at(study.place, "evaluation.indicators"):
        find_indicators(study.file.evaluation.indicators, model)


def _rehearse(study: Study, prior: "pm.Model") -> None:
    """Try each rule on a few draws from the prior, so that a mistake shows before the sampling."""
    from ..conditioning.problem import Problem

    _check_procedures(study)
    evidence, future, _ = study.evidence, study.future, study.sampler
    with at(study.place), np.errstate(all="ignore"):
        problem = Problem(prior, study.model, evidence, study.seed, threads=1)
        draws = {name: values[:4] for name, values in problem.prior_draws.items()}
        loop = ClosedLoop(study.model, draws, future, study.indices)
        one_of_each = {type(procedure): name for name, procedure in study.procedures.items()}
        for name in one_of_each.values():
            run_named(loop, name, study.procedures[name])
