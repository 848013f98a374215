"""A population of points, what the evidence says of each, and the distribution they aim at."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ....simulate.core.history import Slopes
from ....simulate.core.parameters import Parameters
from ...problem import Problem
from ..rejection import screen_in_batches

#: A level of progress that only a draw which meets every constraint is beyond.
ALL_CONSTRAINTS = np.finfo(float).max


@dataclass(frozen=True)
class Level:
    """One of the distributions on the way from the prior to the posterior."""

    progress: float = -np.inf  #: a particle must get further than this through the constraints
    temperature: float = 0.0  #: the power of the likelihood
    tolerance: float = np.inf  #: the largest distance of simulated from observed summaries


class Particles(NamedTuple):
    """Each array has the particles first. Gradients have no columns where none are used."""

    points: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray
    progress: np.ndarray
    failed: np.ndarray
    statistics: np.ndarray  #: [particle, statistic]: simulated less observed, over their scale
    depletion: np.ndarray  #: at the end of history, where that was run
    prior_gradient: np.ndarray
    likelihood_gradient: np.ndarray

    @property
    def distance(self) -> np.ndarray:
        return np.nan_to_num(np.sqrt((self.statistics**2).sum(axis=1)), nan=np.inf, posinf=np.inf)

    def log_density(self, level: Level) -> np.ndarray:
        tempered = level.temperature * self.log_likelihood if level.temperature else 0.0
        density = self.log_prior + tempered
        within = (self.progress > level.progress) & (self.distance <= level.tolerance)
        return np.where(within & np.isfinite(density), density, -np.inf)

    def gradient(self, level: Level) -> np.ndarray:
        return self.prior_gradient + level.temperature * self.likelihood_gradient

    def take(self, which: np.ndarray) -> Self:
        return self._make(array[which] for array in self)

    def replaced(self, which: np.ndarray, others: Self) -> Self:
        """With the particles of `others` where `which` is true."""
        pairs = zip(self, others, strict=True)
        return self._make(
            np.where(which if a.ndim == 1 else which[:, None], b, a) for a, b in pairs
        )


class Evaluator:
    """Runs the model on the points of one chain. Each kind of evidence is switched on in turn."""

    def __init__(self, problem: Problem, rng: np.random.Generator, threads: int) -> None:
        self.problem, self.target, self.rng, self.threads = problem, problem.target, rng, threads
        self.with_likelihood = self.with_gradient = False
        #: What each summary statistic is divided by. None until they are wanted.
        self.scales: np.ndarray | None = None
        self.runs = 0

    def __call__(self, points: np.ndarray) -> Particles:
        count, space = len(points), self.problem.space
        density = space.density(points)
        values, possible = self.target.complete(density.values)
        none = np.zeros((count, 0))
        gradient = np.zeros(points.shape) if self.with_gradient else none
        found = Particles(
            points=points,
            log_prior=np.where(possible, density.log_prior, -np.inf),
            log_likelihood=np.zeros(count),
            progress=np.full(count, np.inf),
            failed=np.full(count, -1),
            statistics=none if self.scales is None else np.zeros((count, len(self.scales))),
            depletion=np.zeros(count),
            prior_gradient=gradient,
            likelihood_gradient=gradient,
        )
        if not possible.any():
            return found
        if self.target.constraints:
            verdicts = screen_in_batches(self.problem, values, self.threads)
            found = found._replace(progress=verdicts.progress, failed=verdicts.failed)
            self.runs += count
        if self.with_likelihood:
            parts = self.problem.in_batches(self._likelihood, values, self.threads)
            totals, depletions, by_batch = zip(*parts, strict=True)
            total, depletion = np.concatenate(totals), np.concatenate(depletions)
            total = np.nan_to_num(total + density.log_own_terms, nan=-np.inf, neginf=-np.inf)
            found = found._replace(log_likelihood=total, depletion=depletion)
            self.runs += count
            if self.with_gradient:
                slopes = {n: np.concatenate([part[n] for part in by_batch]) for n in by_batch[0]}
                of_prior, of_likelihood = space.gradients(points, slopes)
                found = found._replace(prior_gradient=of_prior, likelihood_gradient=of_likelihood)
        if self.scales is not None:
            differences, depletion = self.summarise(values)
            found = found._replace(statistics=differences / self.scales, depletion=depletion)
        return found

    def summarise(self, values: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """Simulated less observed summaries, [particle, statistic]; and final depletion."""
        summaries, seed = self.target.summaries, int(self.rng.integers(2**63))

        def simulate(batch: Parameters, number: int) -> tuple[np.ndarray, np.ndarray]:
            history, views = self.target.run(batch, summaries)
            rng = np.random.default_rng([seed, number])
            pairs = zip(summaries, views, strict=True)
            rows = [np.atleast_2d(s.simulate(view, rng)).T - s.observed for s, view in pairs]
            return np.concatenate(rows, axis=1), history.depletion[-1]

        parts = self.problem.in_batches(simulate, values, self.threads)
        differences, depletion = map(np.concatenate, zip(*parts, strict=True))
        self.runs += len(depletion)
        return differences, depletion

    def _likelihood(self, batch: Parameters, _: int) -> tuple[np.ndarray, np.ndarray, Parameters]:
        if not self.with_gradient:
            history, total = self.target.log_likelihood(batch)
            return total, history.spawners[-1] / history.stock.unfished, {}
        history, total, pull_back = self.target.differentiate(batch)
        slopes = pull_back(1.0, Slopes.zeros(history))
        return total, history.spawners[-1] / history.stock.unfished, slopes
