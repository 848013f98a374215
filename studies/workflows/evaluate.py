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
from ...storage.inference import are_runs, draw_groups, is_described, posterior_draws, to_tree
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
    return checked_posterior(study, tree, path, own_folder=named is None), path


def checked_posterior(
    study: Study, tree: xr.DataTree, place: object, own_folder: bool = False
) -> xr.DataTree:
    """A trace from another sampler gets the reference points and fits that it lacks."""
    if not is_described(tree):
        from ...conditioning import convergence, from_draws
        from ...conditioning.results.diagnostics import doubts_about

        doubts = " Also, ".join(doubts_about(convergence(tree)))
        warning = doubts and f"The trace has not converged, so do not rely on it: {doubts}"
        with at(place):
            parts = study.model, tree, evidence_in_order(study)
            tree = to_tree(
                from_draws(*parts, source="a trace", fishing=study.fishing, seed=study.seed)
            )
        tree.attrs.update(study_attributes(study), settled=int(not warning), warning=warning)
    require_same_stock(study, tree, place, own_folder)
    if not tree.attrs.get("settled", 1):
        warnings.warn(str(tree.attrs["warning"]), FishmseWarning, stacklevel=3)
    warn_of(about_posterior(tree))
    return tree


def evidence_in_order(study: Study) -> list[Any]:
    """`from_draws` takes index parameters in the order of its evidence."""
    order = [index.name for index in study.indices]
    return sorted(study.evidence, key=lambda x: order.index(x.name) if x.name in order else -1)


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
    projection = tied_to(study, tree, projection, posterior_file)
    table = save_projection(folder, projection)
    if footprint_of(study, len(procedures)).results_stay_on_disk:
        projection = open_projection(folder / PROJECTION)
    clear_checkpoints(folder, "evaluate")
    return projection, table


def tied_to(
    study: Study, tree: xr.DataTree, projection: xr.Dataset, posterior_file: str = ""
) -> xr.Dataset:
    """With the attributes that say which study and which draws it is of."""
    if study.simulated:
        names = [f"{name} (simulated data)" for name in projection["scenario"].data]
        projection = projection.assign_coords(scenario=names)
    return projection.assign_attrs(
        study_attributes(study),
        quick=int(study.quick or tree.attrs.get("quick", 0)),
        settled=tree.attrs.get("settled", 1),
        warning=tree.attrs.get("warning", ""),
        posterior_id=posterior_id(tree),
        posterior_file=posterior_file,
    )


def save_projection(folder: Path, projection: xr.Dataset) -> pd.DataFrame:
    """Gives its performance table."""
    table = performance_table(projection)
    # Both are whole before either takes its place, so a full disk leaves no odd pair.
    with replacing(folder / PERFORMANCE) as temporary:
        temporary.write_bytes(csv_bytes(with_yardsticks(table, projection)))
        write_projection(folder / PROJECTION, projection)
    return table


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
