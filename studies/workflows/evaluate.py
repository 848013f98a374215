"""`fishmse evaluate`: from a study and its draws to projection.nc and performance.csv."""

import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...errors import FishmseWarning, warn_of
from ...performance import evaluate_procedures, performance_table, sweep_parameters
from ...performance.measures.ranking import with_yardsticks
from ...procedures import Procedure
from ...runtime.cluster import Client
from ...runtime.progress import Progress, silent
from ...runtime.run_options import RunOptions, run_options
from ...storage import write_projection
from ...storage.cautions import about_posterior
from ...storage.checkpoints import clear_checkpoints
from ...storage.files import csv_bytes, replacing
from ...storage.inference import are_runs, draw_groups, posterior_draws
from ...storage.netcdf import open_projection, read_posterior_tree
from ..file.validation import at
from ..study import Study, as_study
from .preflight import check_procedures, footprint_of, require_room
from .provenance import (
    PERFORMANCE,
    POSTERIOR,
    PROJECTION,
    posterior_id,
    record_stage,
    require_same_stock,
    study_attributes,
)
from .resume import evaluation_checkpoint, resumable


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
    with run_options(threads, client, progress) as running:
        require_room(study, folder, running)
        with resumable(folder):
            tree, path = posterior_for(study, folder, posterior)
            elsewhere = str(path.resolve()) if posterior or study.posterior_file else ""
            projection, _ = evaluate_and_save(
                study, folder, tree, study.procedures, elsewhere, running
            )
            record_stage(folder, "evaluate", time.perf_counter() - started, study)
    return projection


def posterior_for(
    study: Study, folder: Path, named: str | Path | None, whole: bool = False
) -> tuple[xr.DataTree, Path]:
    """The file that is named, or the study's own, or the folder's; checked against the study."""
    named = named or study.posterior_file
    path = folder / POSTERIOR if named is None else Path(named)
    needed = "posterior", "sample_stats", "constant_data", "observed_data", "reported"
    tree = read_posterior_tree(path, None if whole else needed)
    require_same_stock(study, tree, path, own_folder=named is None)
    if not tree.attrs.get("settled", 1):
        warnings.warn(str(tree.attrs["warning"]), FishmseWarning, stacklevel=3)
    warn_of(about_posterior(tree))
    return tree, path


def evaluate_and_save(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    procedures: Mapping[str, Procedure],
    posterior_file: str,
    running: RunOptions,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The projection and its performance table. The caller holds the folder."""
    projection = _projection(study, folder, tree, procedures, running)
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
    # Both are whole before either takes its place, so a full disk leaves no odd pair.
    with replacing(folder / PERFORMANCE) as temporary:
        temporary.write_bytes(csv_bytes(with_yardsticks(table, projection)))
        write_projection(folder / PROJECTION, projection)
    if footprint_of(study, len(procedures)).results_stay_on_disk:
        projection = open_projection(folder / PROJECTION)
    clear_checkpoints(folder, "evaluate")
    return projection, table


def _projection(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    procedures: Mapping[str, Procedure],
    running: RunOptions,
) -> xr.Dataset:
    spec, sweep = study.file.evaluation, None if study.quick else study.file.sweep
    with at(study.place):
        draws = posterior_draws(tree, [index.name for index in study.indices])
        groups = draw_groups(tree)
        parts = study.model, draws, procedures, study.future, study.indices
        checkpoint = evaluation_checkpoint(study, folder, draws, groups, procedures)
        settings: dict[str, Any] = {"groups": groups, "seed": study.seed, "checkpoint": checkpoint}
        settings |= running._asdict() | {"independent_draws": are_runs(tree)}
        projection = evaluate_procedures(
            *parts,
            indicators=spec.indicators,
            objectives=study.objectives,
            draws=spec.draws,
            scenarios=study.scenarios,
            **settings,
        )
    if sweep is None:
        return projection
    with at(study.place, "sweep"):
        swept = sweep_parameters(*parts, **dict(sweep), scenarios=study.weighted, **settings)
    return projection.assign(swept.data_vars)
