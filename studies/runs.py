"""A study's table of assessment runs."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets.parameter_tables import header_names, read_parameter_sets
from ..datasets.tables import plain_name
from ..datasets.value_tables import read_values, run_names
from ..errors import InputError, unknown_name, warn_of
from ..storage.inference import as_group, to_tree
from ..storage.reported import differences
from .checking import at
from .models import coords_of
from .schema import RunsSource

if TYPE_CHECKING:
    from .study import Study

_STAND_IN_RUNS = 100


@dataclass(frozen=True)
class Runs:
    values: dict[str, np.ndarray] = field(default_factory=dict)  #: each parameter as [run, ...]
    groups: list[str] | None = None
    #: The name of each run, and what it reports of itself.
    reported: pd.DataFrame | None = None


def runs_of(study: "Study") -> Runs:
    source = study.file.data.runs
    by_run = {name: x for name, x in study.file.data.values.items() if x.by_run}
    if by_run and not (source and source.keys):
        raise InputError(f"{study.place}: values by_run need [data.runs] with its `keys`.")
    if source is None:
        return Runs()
    with at(study.place, "data.runs"):
        if study.simulated:
            return _stand_in(study, source)
        runs, names = _read(study, source)
    for name, entry in by_run.items():
        with at(study.place, f"data.values.{name}"):
            table = study.table(entry, [entry.columns.get("value", "value")])
            values = read_values(table, coords_of(study.model, name), source.keys, names)
            runs.values[name] = entry.factor * values
    for name in runs.values.keys() & study.file.priors.keys():
        if not np.isnan(runs.values[name]).any():
            with at(study.place, "data.runs"):
                raise InputError(f"it gives all of {name}, so priors.{name} can have no effect.")
    return runs


def _read(study: "Study", source: RunsSource) -> tuple[Runs, list[str]]:
    labels = study.model.labels()
    long = study.table(source, header_names(labels, source.columns))
    table = long.table
    other = {*source.keys, *source.reported.values(), *source.unused, *filter(None, [source.group])}
    hidden = {table.require(name) for name in other}
    header = ["" if i in hidden else name for i, name in enumerate(table.header)]
    names, values = read_parameter_sets(replace(long, table=replace(table, header=header)), labels)
    for name in source.logs:
        if name not in values:
            raise InputError(f"logs: {unknown_name('parameter', name, values)}")
        values[name] = np.exp(values[name])
    if source.keys:
        names = run_names(long, source.keys)
        table.refuse_repeats(" and ".join(map(plain_name, source.keys)), np.array(names))
    own = {
        name: table.numbers(table.require(x), blanks=True) for name, x in source.reported.items()
    }
    groups = None if source.group is None else run_names(long, [source.group])
    return Runs(values, groups, pd.DataFrame({"run": names, **own}) if own else None), names


def _stand_in(study: "Study", source: RunsSource) -> Runs:
    """From the priors; or, where the runs are the draws, scattered about [parameters]."""
    rng = np.random.default_rng(0)
    if not study.takes_each_run:
        from ..conditioning.space import PriorSpace
        from .beliefs import prior_without_runs

        drawn = PriorSpace(prior_without_runs(study)).draw(_STAND_IN_RUNS, rng)
        return Runs({name: drawn[name] for name in source.columns if name in drawn})
    sd, stated = source.stand_in.sd if source.stand_in else 0.0, study.values(study.model)
    values = {
        name: np.minimum(
            x * rng.lognormal(0, sd, (_STAND_IN_RUNS, *x.shape[1:])),
            study.model.parameters[name].at_most,
        )
        for name, x in stated.items()
        if name in source.columns
    }
    labels = list(dict.fromkeys(x.group for x in study.scenarios.values() if x.group))
    return Runs(
        values, [labels[i % len(labels)] for i in range(_STAND_IN_RUNS)] if labels else None
    )


def each_run(study: "Study", threads: int | None) -> xr.DataTree:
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


def posterior_of_runs(study: "Study", runs: Runs, source: str, threads: int | None) -> xr.DataTree:
    from ..conditioning import from_draws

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
