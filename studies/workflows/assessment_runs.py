"""Assessment runs as the draws of a posterior, as they stand."""

from dataclasses import replace

import xarray as xr

from ...errors import InputError, warn_of
from ...storage.inference import as_group, to_tree
from ...storage.reported import differences
from ..assemble.run_table import Runs
from ..study import Study


def each_run(study: Study, threads: int | None) -> xr.DataTree:
    """The runs as they stand, a draw each."""
    runs, priors = study.table_of_runs, study.file.priors
    if not runs.values or len(study.file.sampler) > 1:
        raise InputError("the sampler 'runs' needs [data.runs], and takes no other key.")
    for name in (name for name, value in priors.items() if isinstance(value, dict | str)):
        raise InputError(
            f"the sampler 'runs' draws from no prior, so priors.{name} must be a value."
        )
    if study.file.weights or any(getattr(entry, "weight", 1) for entry in study.file.evidence):
        raise InputError("the sampler 'runs' fits nothing, so evidence and weights have no effect.")
    values = {**study.model.known_values(priors), **runs.values}
    return posterior_of_runs(study, replace(runs, values=values), "assessment runs", threads)


def posterior_of_runs(study: Study, runs: Runs, source: str, threads: int | None) -> xr.DataTree:
    from ...conditioning import from_draws

    settings = {"fishing": study.fishing, "seed": study.seed, "threads": threads}
    tree = to_tree(
        from_draws(
            study.model, runs.values, study.evidence, source=source, groups=runs.groups, **settings
        )
    )
    if runs.reported is not None:
        tree["reported"] = as_group(runs.reported)
        warn_of(differences(tree))
    return tree
