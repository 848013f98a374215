"""`fishmse condition`: from a study to its posterior.nc."""

import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from ...errors import FishmseWarning, InputError
from ...runtime.cluster import Client
from ...runtime.progress import Progress, silent
from ...runtime.run_options import RunOptions, run_options
from ...storage.checkpoints import clear_checkpoints
from ...storage.inference import Inference, from_tree, read_group, to_tree
from ..file.reading import find_study
from ..file.validation import at
from ..study import Study, as_study
from .assessment_runs import each_run
from .provenance import save_posterior
from .resume import resumable, sampling_checkpoint

if TYPE_CHECKING:
    import pymc as pm

#: The names of its checkpoints: for the study, and for the one that it is compared with.
SAMPLING_STAGES = ("condition", "compare")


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
    with run_options(threads, client, progress) as running, resumable(folder):
        tree = sample_and_save(study, folder, prior, running)
        clear_checkpoints(folder, *SAMPLING_STAGES)
    return from_tree(tree)


def sample_and_save(
    study: Study, folder: Path, prior: "pm.Model | None", running: RunOptions
) -> xr.DataTree:
    """The caller holds the folder, and clears the checkpoints when it needs them no more."""
    started = time.perf_counter()
    from ..assemble.priors import describe_priors

    with at(study.place):
        other = _other_draws(study, folder, running)
        tree = _posterior(study, folder, SAMPLING_STAGES[0], prior, running)
    if other is not None:
        tree["compared"] = other
    priors = describe_priors(study, study.model, study.runs) if prior is None else []
    save_posterior(folder, study, tree, priors, time.perf_counter() - started)
    return tree


def _posterior(
    study: Study, folder: Path, stage: str, prior: "pm.Model | None", running: RunOptions
) -> xr.DataTree:
    from ...conditioning import sample
    from .assess.ensemble import assessed_posterior

    spec = study.file.assessment
    if study.posterior_file is not None:
        raise InputError(f"its draws are those of {study.posterior_file}. Run `fishmse evaluate`.")
    if prior is not None and (spec is not None or study.takes_each_run):
        raise InputError("an assessment, or the sampler 'runs', takes no other prior than its own.")
    if running.client is not None and not study.has_chains and stage == SAMPLING_STAGES[0]:
        message = f"{study.place} has no chains to give to the cluster, so it is conditioned here."
        warnings.warn(message, FishmseWarning, stacklevel=2)
    if study.takes_each_run and spec is None:
        return each_run(study, running.threads)
    checkpoint = sampling_checkpoint(study, folder, stage, prior)
    if spec is not None:
        return assessed_posterior(study, spec, running, checkpoint)
    parts = study.prior if prior is None else prior, study.model, study.evidence, study.sampler
    settings = {"fishing": study.fishing, "seed": study.seed, **running._asdict()}
    return to_tree(sample(*parts, **settings, checkpoint=checkpoint))


def _other_draws(study: Study, folder: Path, running: RunOptions) -> xr.Dataset | None:
    """Those of the study's `compare_with`, on the same data, without their large arrays."""
    if study.file.compare_with is None:
        return None
    data = None if study.simulated else study.data_folder or study.path.parent
    _ = study.model  # missing data are this study's error first
    path = find_study(study.file.compare_with, study.path.parent)
    other = Study(path, seed=study.seed, data=data, simulated=study.simulated, quick=study.quick)
    draws = read_group(_posterior(other, folder, SAMPLING_STAGES[1], None, running), "posterior")
    kept = [x for x in draws if draws[x].ndim == 2 or x in ("b_over_bmsy", "f_over_fmsy")]
    return draws[kept].drop_attrs(deep=False).assign_attrs(label=other.name)
