"""`fishmse run`: the main job, which conditions, evaluates and reports."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from ...procedures import Procedure
from ...runtime.cluster import Client
from ...runtime.progress import Progress, silent
from ...runtime.run_options import RunOptions, run_options
from ...storage.checkpoints import clear_checkpoints
from ...storage.inference import Inference, from_tree
from ..study import Study, as_study
from .condition import SAMPLING_STAGES, sample_and_save
from .evaluate import evaluate_and_save, posterior_for
from .preflight import check_procedures, rehearse, require_room
from .provenance import record_stage
from .resume import resumable
from .summaries import Briefing, brief

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, repr=False)
class Results:
    """What `run` made."""

    posterior: Inference
    projection: xr.Dataset
    performance: pd.DataFrame
    report: Path

    def __repr__(self) -> str:
        return f"{brief(self.posterior, self.projection)}\nReport: {self.report}"


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    prior: "pm.Model | None" = None,
    threads: int | None = None,
    client: "Client | str | None" = None,
    progress: Progress = silent,
    show: Callable[[Briefing], None] = lambda _: None,
) -> Results:
    """`condition`, `evaluate` and `report`. Results go to `out`, by default results/STUDY.

    The other arguments are those of `condition`. A call that was stopped resumes. `show` is given
    the results in brief as soon as they are saved, before the report is drawn.
    """
    study = as_study(study)
    folder, sampling = study.folder(out), study.posterior_file is None or prior is not None
    with run_options(threads, client, progress) as running:
        progress("Checking the study", None, "")
        check_procedures(study)
        require_room(study, folder, running)
        if sampling:
            rehearse(study, prior)
        progress("Checking the study", 1, "")
        with resumable(folder):
            if sampling:
                tree, elsewhere = sample_and_save(study, folder, prior, running), ""
            else:
                tree, path = posterior_for(study, folder, None, whole=True)
                elsewhere = str(path.resolve())
            projection, table = evaluate_stage(
                study, folder, tree, study.procedures, running, elsewhere
            )
            show(brief(tree, projection))
            path = report_stage(folder, tree, projection, running)
            clear_checkpoints(folder, *SAMPLING_STAGES)
    return Results(from_tree(tree), projection, table, path)


def evaluate_stage(
    study: Study,
    folder: Path,
    tree: xr.DataTree,
    procedures: Mapping[str, Procedure],
    running: RunOptions,
    posterior_file: str = "",
) -> tuple[xr.Dataset, pd.DataFrame]:
    started = time.perf_counter()
    found = evaluate_and_save(study, folder, tree, procedures, posterior_file, running)
    record_stage(folder, "evaluate", time.perf_counter() - started, study)
    return found


def report_stage(
    folder: Path, tree: xr.DataTree, projection: xr.Dataset | None, running: RunOptions
) -> Path:
    """From results in memory. Reading the files back would take seconds, and give the same."""
    from ...report import write_report

    started = time.perf_counter()
    path = write_report(folder, tree, projection, running.progress, running.threads)
    record_stage(folder, "report", time.perf_counter() - started)
    return path
