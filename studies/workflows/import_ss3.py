"""`fishmse import-ss3`: Stock Synthesis runs as a posterior, and a study that evaluates it."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...datasets import Catches
from ...datasets.ss3 import SS3Run, read_ss3
from ...errors import InputError
from ...runtime.progress import Progress, silent
from ...simulate import AgeModel
from ...simulate.age.from_ss3 import Translation
from ...storage.files import write_csv
from ...storage.inference import Inference, from_tree
from ...storage.locking import holding
from ...storage.reported import beside_reported
from ..assemble.run_table import Runs
from ..file.writing import write_draft, write_tables
from ..study import Study
from .assessment_runs import posterior_of_runs
from .provenance import save_posterior
from .summaries import brief

_LEAST_SIMULATIONS = 500


@dataclass(frozen=True, repr=False)
class Imported:
    """What `import_ss3` made."""

    reference_points: pd.DataFrame  #: as in reference_points.csv
    posterior: Inference
    study: Path

    def __repr__(self) -> str:
        return f"{brief(self.posterior, None)}\nStudy: {self.study}"


def import_ss3(
    runs: str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    max_gradient: float | None = None,
    max_likelihood: float | None = None,
    min_depletion: float | None = None,
    max_depletion: float | None = None,
    threads: int | None = None,
    progress: Progress = silent,
    say: Callable[[str], None] = lambda _: None,
) -> Imported:
    """Each run is a Report.sso, or its folder. Those within the limits become the draws.

    The likelihood is the total negative log likelihood. Depletion is the last year's SSB over
    the virgin one. `say` is told which runs are left out, and what holds only roughly.
    """
    started, paths = (
        time.perf_counter(),
        [Path(x) for x in ([runs] if isinstance(runs, str | Path) else runs)],
    )
    limits = {
        "maximum gradient": (None, max_gradient),
        "likelihood": (None, max_likelihood),
        "depletion": (min_depletion, max_depletion),
    }
    kept = _read_and_filter(paths, limits, progress, say)
    folder = Path(out or "results/ss3")
    translation = Translation(list(kept.values()))
    for note in dict.fromkeys(_notes(translation.runs)):
        say(f"Note: {note}")
    with holding(folder):
        study = Study(_write_study(folder, translation))
        assert isinstance(study.model, AgeModel)
        reported = pd.DataFrame([_reported(name, run) for name, run in kept.items()])
        draws = Runs(translation.draws(study.model), list(kept), reported)
        tree = posterior_of_runs(study, draws, "Stock Synthesis runs", threads)
        save_posterior(folder, study, tree, [], time.perf_counter() - started)
        table = beside_reported(tree)
        write_csv(folder / "reference_points.csv", table)
    return Imported(table, from_tree(tree), study.path)


def _read_and_filter(
    paths: Sequence[Path],
    limits: dict[str, tuple[float | None, float | None]],
    progress: Progress,
    say: Callable[[str], None],
) -> dict[str, SS3Run]:
    kept: dict[str, SS3Run] = {}
    for done, (name, path) in enumerate(zip(_names(paths), paths, strict=True), start=1):
        run = read_ss3(path)
        progress("Reading runs", done / len(paths), name)
        gradient = None if run.max_gradient is None else abs(run.max_gradient)
        values = zip(
            limits.items(), (gradient, run.likelihood, run.reported.depletion), strict=True
        )
        reasons = [
            f"its {label} is {'not given' if value is None else format(value, '.4g')}"
            for (label, (low, high)), value in values
            if (low is not None and not (value is not None and value >= low))
            or (high is not None and not (value is not None and value <= high))
        ]
        if reasons:
            say(f"Left out {name}: {', and '.join(reasons)}.")
        else:
            kept[name] = run
    if not kept:
        raise InputError(f"none of the {len(paths)} runs is within the limits. Widen them.")
    return kept


def _notes(runs: Sequence[SS3Run]) -> Iterator[str]:
    for run in runs:
        yield from run.notes
        if not np.allclose(run.catch, runs[0].catch, 0.01):
            yield "The runs' catches differ. Each has its own F; procedures see the first's."
        if run.reported.msy_proxy is not None:
            yield f"MSY is not compared where it is a proxy: {run.reported.msy_proxy}."
    if (f_msy := runs[0].reported.f_msy) is not None:
        basis = runs[0].reported.f_basis
        yield f"Our F is catch over summary biomass. The run's Fmsy of {f_msy:.3g} is {basis}."


def _names(paths: Sequence[Path]) -> list[str]:
    """Each run's folder, with as much more of its path as tells it from the others."""
    whole = [path.resolve() for path in paths]
    own = [x.parent if x.name.casefold() in ("report.sso", "report.sso.gz") else x for x in whole]
    if not own or len(set(own)) < len(own):
        raise InputError("name one or more runs, and each only once.")
    root = Path(os.path.commonpath([path.parent for path in own]))
    return [path.relative_to(root).as_posix() for path in own]


def _reported(name: str, run: SS3Run) -> dict[str, str | float]:
    """A proxy for MSY is not compared, nor is F, which Stock Synthesis has on many bases."""
    own = run.reported
    at_msy = {"ssb_msy": own.ssb_msy, "msy": own.msy} if own.msy_proxy is None else {}
    values = {"ssb_unfished": own.ssb_unfished or own.ssb_virgin, "ssb_msy": None, "msy": None}
    values |= at_msy | {"ssb_terminal": own.ssb_terminal}
    return {"run": name} | {key: np.nan if x is None else x for key, x in values.items()}


def _write_study(folder: Path, translation: Translation) -> Path:
    runs, model = translation.runs, translation.model_table()
    first, fisheries = runs[0], translation.fisheries
    catches = Catches(int(first.years[0]), first.catch[..., fisheries], tuple(model["fleets"]))
    tables = write_tables(
        folder, catches, {x.name: translation.index_data(x) for x in first.indices}
    )
    relative = np.mean([run.benchmark.relative_f.sum(axis=0)[fisheries] for run in runs], axis=0)
    return write_draft(
        folder,
        "imported.toml",
        **tables,
        title=f"Stock Synthesis: {first.path.resolve().parent.name}"
        + f" and {len(runs) - 1} more" * (len(runs) > 1),
        model=model,
        gauges=[translation.gauge_of(index) for index in first.indices],
        pattern={
            name: float(f"{x:.6g}") for name, x in zip(model["fleets"], relative, strict=True)
        },
        draws=len(runs) * -(-_LEAST_SIMULATIONS // len(runs)),
        autocorrelation=float(np.mean([run.recruitment_autocorrelation for run in runs])),
        recent_catch=float(f"{catches.values[-3:].sum(axis=(1, 2)).mean():.3g}"),
    )
