"""The main job and its three stages. Each command of the command line is one of these."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from ..errors import FishmseWarning
from ..procedures import Procedure
from ..simulate.cluster import Client
from ..simulate.progress import Progress, silent
from ..storage.checkpoints import clear_checkpoints
from ..storage.inference import Inference, from_tree
from ..storage.locking import holding
from ..storage.netcdf import open_projection, read_posterior_tree
from .evaluating import evaluate_and_save, posterior_for
from .means import Means, means_of
from .records import POSTERIOR, PROJECTION, posterior_id, record_stage
from .rehearsal import check_procedures, rehearse, require_room
from .resuming import resumable
from .sampling import SAMPLING_STAGES, sample_and_save
from .study import Study, as_study

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Results:
    """What `run` made."""

    posterior: Inference
    projection: xr.Dataset
    performance: pd.DataFrame
    report: Path


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    prior: "pm.Model | None" = None,
    threads: int | None = None,
    client: "Client | str | None" = None,
    progress: Progress = silent,
) -> Results:
    """`condition`, `evaluate` and `report`. Results go to `out`, by default results/STUDY.

    The other arguments are those of `condition`. A call that was stopped resumes.
    """
    study = as_study(study)
    folder, sampling = study.folder(out), study.posterior_file is None or prior is not None
    with means_of(threads, client, progress) as means:
        progress("Checking the study", None, "")
        check_procedures(study)
        require_room(study, folder, means)
        if sampling:
            rehearse(study, prior)
        progress("Checking the study", 1, "")
        with resumable(folder):
            if sampling:
                tree, elsewhere = sample_and_save(study, folder, prior, means), ""
            else:
                tree, path = posterior_for(study, folder, None, whole=True)
                elsewhere = str(path.resolve())
            found = evaluate_and_report(study, folder, tree, study.procedures, means, elsewhere)
            clear_checkpoints(folder, *SAMPLING_STAGES)
    projection, table, path = found
    assert projection is not None
    assert table is not None
    return Results(from_tree(tree), projection, table, path)


def evaluate_and_report(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    procedures: Mapping[str, Procedure],
    means: Means,
    posterior_file: str = "",
) -> tuple[xr.Dataset | None, pd.DataFrame | None, Path]:
    """From a posterior in memory. Reading the files back would take seconds, and give the same."""
    from ..report import write_report

    started, projection, table = time.perf_counter(), None, None
    if procedures:
        projection, table = evaluate_and_save(
            study, folder, tree, procedures, posterior_file, means
        )
        record_stage(folder, "evaluate", time.perf_counter() - started, study)
    started = time.perf_counter()
    path = write_report(folder, tree, projection, means.progress, means.threads)
    record_stage(folder, "report", time.perf_counter() - started)
    return projection, table, path


def condition(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    prior: "pm.Model | None" = None,
    threads: int | None = None,
    client: "Client | str | None" = None,
    progress: Progress = silent,
) -> Inference:
    """Sample the posterior, and write posterior.nc. `prior` takes the place of the study's own.

    `client` is a Dask client, or a scheduler's address. A call that was stopped resumes.
    """
    study = as_study(study)
    folder = study.folder(out)
    with means_of(threads, client, progress) as means, resumable(folder):
        tree = sample_and_save(study, folder, prior, means)
        clear_checkpoints(folder, *SAMPLING_STAGES)
    return from_tree(tree)


def evaluate(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    posterior: str | Path | None = None,
    threads: int | None = None,
    client: "Client | str | None" = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Run the closed loop, and write projection.nc and performance.csv.

    The draws come from the file `posterior`, by default the study's own, or else the
    posterior.nc in `out`. `client` is a Dask client, or a scheduler's address. A call that was
    stopped resumes. Of results beyond 400 MB, each variable is read from the file when it is used.
    """
    started, study = time.perf_counter(), as_study(study)
    folder = study.folder(out)
    check_procedures(study)
    with means_of(threads, client, progress) as means:
        require_room(study, folder, means)
        with resumable(folder):
            tree, path = posterior_for(study, folder, posterior)
            elsewhere = str(path.resolve()) if posterior or study.posterior_file else ""
            projection, _ = evaluate_and_save(
                study, folder, tree, study.procedures, elsewhere, means
            )
            record_stage(folder, "evaluate", time.perf_counter() - started, study)
    return projection


def report(
    folder: str | Path, out: str | Path | None = None, *, progress: Progress = silent
) -> Path:
    """Write report.html and figures/ from the results in `folder`. Gives the report's path."""
    started, folder = time.perf_counter(), Path(folder)
    from ..report import write_report

    with holding(Path(out or folder)):
        posterior, projection = _saved_results(folder)
        path = write_report(Path(out or folder), posterior, projection, progress)
        if out is None:
            record_stage(folder, "report", time.perf_counter() - started)
    return path


def _saved_results(folder: Path) -> tuple[xr.DataTree | None, xr.Dataset | None]:
    """A projection goes only with the posterior that it was made from, wherever that is."""
    if not (folder / PROJECTION).exists():
        return read_posterior_tree(folder / POSTERIOR), None
    projection = open_projection(folder / PROJECTION)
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
