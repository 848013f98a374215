"""Rejection sampling: keep the draws from the prior that meet every constraint."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from ...errors import InputError
from ...runtime.threads import chunks
from ...simulate.core.parameters import Parameters, count_draws, take_draws
from ..evidence.constraints import Verdicts, screen, year_of
from ..problem import Draws, Problem, Sampler, by_chain

#: Screening goes a year at a time, so it needs larger batches than whole histories do.
_SCREEN_BATCH = 512
CONSTRAINTS_ALONE = "it takes constraints alone. Give other evidence a weight of 0"
_ROUND = 8 * _SCREEN_BATCH


@dataclass(frozen=True, kw_only=True)
class Rejection(Sampler):
    """Rejection: exact, independent draws, for constraints that one draw in 1,000 or more meets."""

    #: It stops as soon as it is clear that more histories than this would be needed.
    max_runs: int = 2_000_000

    method: ClassVar[str] = "rejection"

    def sample(self, problem: Problem) -> Draws:
        target, wanted, rng = problem.target, self.draws * self.chains, problem.rng("rejection")
        self.refuse([*target.likelihoods, *target.summaries], CONSTRAINTS_ALONE)
        if problem.space.has_own_terms:
            raise InputError("rejection cannot use the prior's potentials or observed variables.")
        kept: list[Parameters] = []
        tried: list[Verdicts] = []
        passes = runs = 0
        while passes < wanted:
            values = problem.space.draw(_ROUND, rng)
            tried.append(_screened(problem, values, f"round-{len(tried)}"))
            kept.append(take_draws(values, np.flatnonzero(np.isposinf(tried[-1].progress))))
            passes, runs = passes + count_draws(kept[-1]), runs + _ROUND
            problem.progress("Rejection", min(1, passes / wanted), f"{passes:,} of {runs:,} pass")
            most_hoped = (passes + 5 + 3 * np.sqrt(passes)) / runs * self.max_runs
            if passes < wanted and (most_hoped < wanted or runs >= self.max_runs):
                raise self._too_few(problem, passes, runs, rejection_table(problem, tried))
        values = {name: np.concatenate([part[name] for part in kept])[:wanted] for name in kept[0]}
        years_run = sum(int(verdicts.years_run.sum()) for verdicts in tried)
        return Draws(
            by_chain(values, self.chains),
            xr.Dataset({"log_evidence": ("chain", np.full(self.chains, np.log(passes / runs)))}),
            {"model_runs": runs, "years_run": years_run, "pass_rate": passes / runs},
            {"rejections": rejection_table(problem, tried)},
        )

    def _too_few(self, problem: Problem, passes: int, runs: int, table: xr.Dataset) -> InputError:
        counts = table["rejected"].sum("year").to_series()
        last = table["rejected"].sum("constraint").to_series().loc[lambda n: n > 0].index.max()
        final = table["rejected"].sel(year=last).to_series().idxmax()
        listed = "; ".join(
            f"'{name}' rejected {count:,}" for name, count in counts.items() if count
        )
        return InputError(
            f"only {passes} of {runs:,} draws meet the constraints, too few to find "
            f"{self.draws * self.chains:,} in {self.max_runs:,} runs. {listed}. The last to fail "
            f"broke '{final}' in {last}. Loosen the constraints, or use the sampler 'trajectories'."
        )


def _screened(problem: Problem, values: Parameters, name: str) -> Verdicts:
    """Draws are quickly made again, so a checkpoint holds their verdicts alone."""
    if (saved := problem.load(name)) is not None:
        return Verdicts(**saved)

    def screen_part(part: slice) -> Verdicts:
        return problem.call(screen_in_batches, take_draws(values, part), 1, label=name)

    verdicts = _joined(problem.at_once(screen_part, chunks(_ROUND, _batch_size(problem))))
    problem.save(name, verdicts._asdict())
    return verdicts


def screen_in_batches(problem: Problem, values: Parameters, threads: int | None = None) -> Verdicts:
    """A draw outside the model's range fails before any constraint."""
    target = problem.target
    complete, possible = target.complete(values)
    if not possible.any():
        return Verdicts(np.full(len(possible), -np.inf), *np.full((2, len(possible)), [[-1], [0]]))
    parts = problem.in_batches(
        lambda batch, _: screen(problem.model, target.constraints, batch),
        complete,
        threads,
        _batch_size(problem),
    )
    verdicts = _joined(parts)
    verdicts.progress[~possible], verdicts.failed[~possible] = -np.inf, -1
    return verdicts


def _batch_size(problem: Problem) -> int:
    return max(_SCREEN_BATCH, problem.model.batch_size)


def _joined(parts: Sequence[Verdicts]) -> Verdicts:
    return Verdicts(*map(np.concatenate, zip(*parts, strict=True)))


def rejection_table(problem: Problem, tried: Sequence[Verdicts]) -> xr.Dataset:
    """How many draws from the prior each constraint was the first to reject, by year."""
    catches, names = problem.model.catches, [item.name for item in problem.target.constraints]
    years = np.arange(catches.first_year, catches.last_year + 2)
    counts = np.zeros((len(names), len(years)), int)
    for progress, failed, _ in tried:
        year = year_of(problem.model, progress[failed >= 0])
        np.add.at(counts, (failed[failed >= 0], year - catches.first_year), 1)
    return xr.Dataset(
        {"rejected": (("constraint", "year"), counts)},
        {"constraint": np.array(names, str), "year": years},
        {"draws_tried": sum(len(verdicts.failed) for verdicts in tried)},
    )
