"""`fishmse tune`: the study's targets and searches, and a study of what they find."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import FishmseWarning, InputError, unknown_name
from ...performance import Objective, Simulations, search_procedure, tune_procedure
from ...performance.decisions.tuning import TUNED, check_ranges, settable
from ...performance.measures.indicators import find_indicators
from ...procedures import Procedure
from ...runtime.progress import Progress, silent
from ...runtime.threads import thread_count
from ...storage.files import write_csv
from ...storage.inference import are_runs, draw_groups, posterior_draws
from ...storage.marks import marks_of
from ..assemble.procedures import entry_for
from ..file.decision_keys import Search, Tuning
from ..file.validation import at
from ..file.writing import path_from, write_draft
from ..study import Study, as_study
from .condition import condition
from .evaluate import posterior_for
from .preflight import check_procedures, footprint_of
from .provenance import POSTERIOR
from .resume import resumable
from .summaries import Briefing, brief_tuning


@dataclass(frozen=True, repr=False)
class Tuned:
    """What `tune` made."""

    targets: pd.DataFrame  #: as in tuned.csv
    front: pd.DataFrame  #: as in pareto.csv
    procedures: Mapping[str, Procedure]  #: those that met a target, and the best of each search
    study: Path | None  #: one that evaluates them
    marks: list[str]  #: what must be said beside the results

    @property
    def procedure(self) -> Procedure:
        """The one that was found."""
        if len(self.procedures) != 1:
            raise InputError(f"{len(self.procedures)} procedures were found, not one.\n{self}")
        return next(iter(self.procedures.values()))

    def briefing(self) -> Briefing:
        return brief_tuning(self.targets, self.front, self.marks)

    def __repr__(self) -> str:
        return str(self.briefing())


def tune(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    procedures: Sequence[str] = (),
    posterior: str | Path | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Tuned:
    """Work through [[tuning]] and [[search]], or their parts for the named `procedures`.

    The draws are found as for `evaluate`. If there are none yet, the study is conditioned first.
    """
    study = as_study(study)
    folder, jobs = study.folder(out), _jobs(study, procedures)
    with at(study.place):
        footprint_of(study, 1).require_memory(thread_count(threads))
    with resumable(folder):
        if not (posterior or study.posterior_file or (folder / POSTERIOR).exists()):
            condition(study, folder, threads=threads, progress=progress)
        tree, path = posterior_for(study, folder, posterior)
        progress("Tuning", 0, "history and reference points")
        with at(study.place):
            runs = [_simulations(study, tree, study.seed + fresh, threads) for fresh in (0, 1)]
        return _tune(
            study,
            folder,
            jobs,
            runs,
            marks_of([tree.attrs, {"quick": study.quick}]),
            path,
            progress,
        )


def _simulations(study: Study, tree: xr.DataTree, seed: int, threads: int | None) -> Simulations:
    return Simulations(
        study.model,
        posterior_draws(tree, [index.name for index in study.indices]),
        study.future,
        study.indices,
        draws=study.file.evaluation.draws,
        scenarios=study.weighted,
        groups=draw_groups(tree),
        seed=seed,
        threads=threads,
        independent_draws=are_runs(tree),
    )


def _tune(
    study: Study,
    folder: Path,
    jobs: Sequence[tuple[str, Tuning | Search, str, str]],
    runs: Sequence[Simulations],
    marks: list[str],
    posterior: Path,
    progress: Progress,
) -> Tuned:
    tables: dict[type, list[pd.DataFrame]] = {Tuning: [], Search: []}
    chosen: dict[str, tuple[str, dict[str, float]]] = {}
    for done, (place, entry, label, name) in enumerate(jobs):
        progress("Tuning", done / len(jobs), label)
        with at(study.place, place):
            table = _solve(study, entry, label, study.procedures[name], runs, progress)
        tables[type(entry)].append(table)
        found = solutions(label, list(entry.ranges), table, study.procedures[name])
        chosen |= {own: (name, values) for own, values in found.items()}
    progress("Tuning", 1, "")

    targets, front = (pd.concat(x or [pd.DataFrame()], ignore_index=True) for x in tables.values())
    for file, table in (("tuned.csv", targets), ("pareto.csv", front)):
        if len(table):
            write_csv(folder / file, table.assign(warning=" ".join(marks)) if marks else table)
    found = {x: replace(study.procedures[name], **values) for x, (name, values) in chosen.items()}
    written = _write_study(study, folder, posterior, chosen) if chosen else None
    made = {"tuned.csv": len(targets), "pareto.csv": len(front), "tuned.toml": written}
    for file in (file for file in made if not made[file] and (folder / file).exists()):
        message = f"{folder / file} is from an earlier tuning, and was left as it is."
        warnings.warn(message, FishmseWarning, stacklevel=3)
    return Tuned(targets, front, found, written, marks)


def _jobs(study: Study, only: Sequence[str]) -> list[tuple[str, Tuning | Search, str, str]]:
    """Each one's place in the study, its entry, its label, and its procedure. All are checked."""
    if not (study.file.tuning or study.file.search):
        raise InputError(f"{study.place}: it has no [[tuning]] or [[search]]. Add one.")
    check_procedures(study)
    jobs = []
    for key, entries in (("tuning", study.file.tuning), ("search", study.file.search)):
        for number, entry in enumerate(entries, start=1):
            with at(study.place, place := f"{key}[{number}]"):
                _check(study, entry)
                jobs += [(place, entry, *pair) for pair in _members(study, entry)]
    labels = [(label, label.split("(")[0], name) for *_, label, name in jobs]
    for name in set(only) - {x for own in labels for x in own}:
        known = dict.fromkeys(own[0] for own in labels)
        raise InputError(f"{study.place}: {unknown_name('procedure to tune', name, known)}")
    return [job for job, own in zip(jobs, labels, strict=True) if not only or set(only) & set(own)]


def _check(study: Study, entry: Tuning | Search) -> None:
    check_ranges(entry.ranges)
    if isinstance(entry, Tuning):
        for target in np.ravel(entry.target):
            Objective(entry.indicator, at_least=target, statistic=entry.statistic)
    elif not study.objectives:
        raise InputError("its risk limits are the study's [[objectives]], and there are none.")
    aim = entry.indicator if isinstance(entry, Tuning) else entry.maximise
    find_indicators([aim], study.model, study.future.years)


def _members(study: Study, entry: Tuning | Search) -> Iterator[tuple[str, str]]:
    """A label and a name. Members of a grid that differ only in what is varied count as one."""
    for wanted in entry.names:
        names = [x for x in study.procedures if x == wanted or x.startswith(f"{wanted}(")]
        if not names:
            raise InputError(unknown_name("procedure", wanted, study.procedures))
        distinct: dict[str, str] = {}
        for name in [wanted] if wanted in names else names:
            procedure = study.procedures[name]
            for parameter, ends in entry.ranges.items():
                for end in ends if isinstance(entry, Tuning) else ():
                    replace(procedure, **{parameter: settable(procedure, parameter, end)})
                settable(procedure, parameter, ends[0])
            rest = {k: x for k, x in vars(procedure).items() if k not in entry.ranges}
            distinct.setdefault(repr(rest), name)
        yield from ((wanted if len(distinct) == 1 else name, name) for name in distinct.values())


def _solve(
    study: Study,
    entry: Tuning | Search,
    label: str,
    procedure: Procedure,
    runs: Sequence[Simulations],
    progress: Progress,
) -> pd.DataFrame:
    if isinstance(entry, Tuning):
        aim = entry.parameter, entry.between, entry.indicator, np.ravel(entry.target).tolist()
        return tune_procedure(procedure, *aim, *runs, statistic=entry.statistic, name=label)
    settings = {"maximise": entry.maximise, "trials": entry.trials, "progress": progress}
    return search_procedure(
        procedure, entry.between, study.objectives, *runs, **settings, name=label
    )


def solutions(
    label: str, varied: Sequence[str], table: pd.DataFrame, procedure: Procedure
) -> dict[str, dict[str, float]]:
    """The settings that a tuning or a search found, each by a name that shows them."""
    found = {}
    for row in table.to_dict("records"):
        if row.get("status") == TUNED:
            remark, raw = f"{row['indicator']} {row['target']:g}", {varied[0]: row["value"]}
        elif row.get("best"):
            remark = "most yield as a yardstick" if "yardstick" in row else "best"
            raw = {key: row[key] for key in varied}
        else:
            continue
        values = {key: settable(procedure, key, x) for key, x in raw.items()}
        shown = ", ".join(f"{key}={x:g}" for key, x in values.items())
        found[f"{label}: {remark} ({shown})"] = values
    return found


def _write_study(
    study: Study, folder: Path, posterior: Path, chosen: Mapping[str, tuple[str, dict[str, Any]]]
) -> Path:
    from_folder = partial(path_from, folder)
    entries = []
    for label, (name, values) in chosen.items():
        entry = entry_for(study.entries[name], study.procedures[name]) | values | {"name": label}
        entries.append(
            entry
            | ({"file": from_folder(study.path.parent / entry["file"])} if "file" in entry else {})
        )
    return write_draft(
        folder,
        "tuned.toml",
        file="tuned.toml",
        base=from_folder(study.path),
        title=f"{study.file.title or study.name}: tuned procedures",
        seed=study.seed + 1,
        posterior=from_folder(posterior),
        procedures=entries,
    )
