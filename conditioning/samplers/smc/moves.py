"""Markov moves that leave a level's distribution as it is.

Each half of the particles is moved with a shape fitted to the other half. A shape fitted to the
particles that it moves would draw them inwards, and the posterior would come out too narrow.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..metric import factor_from_gradients
from .mixing import memory
from .particles import Evaluator, Level, Particles


class Shape(NamedTuple):
    """A centre and covariance L L' for the first half of the particles, and for the second."""

    centres: np.ndarray
    factors: np.ndarray

    def times(self, vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        pairs = zip(_halves(vectors), matrices, strict=True)
        return np.concatenate([half @ matrix.T for half, matrix in pairs])

    def colour(self, vectors: np.ndarray) -> np.ndarray:
        return self.times(vectors, self.factors)

    def centre(self, count: int) -> np.ndarray:
        return np.repeat(self.centres, [count // 2, count - count // 2], axis=0)


class Move(ABC):
    """Proposes for every particle at once, and tunes its step to the share that is accepted."""

    wanted_acceptance: float

    def __init__(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        self.evaluate, self.rng = evaluate, rng
        self.step, self.least_step = 0.5, 1e-4
        self.acceptance = np.nan

    def __call__(self, particles: Particles, level: Level) -> Particles:
        with np.errstate(all="ignore"):
            proposed, correction = self.propose(particles, level)
            log_ratio = proposed.log_density(level) - particles.log_density(level) + correction
        accepted = -self.rng.exponential(size=len(log_ratio)) < log_ratio
        self.acceptance = float(accepted.mean())
        tuned = self.step * np.exp(self.acceptance - self.wanted_acceptance)
        self.step = float(np.clip(tuned, self.least_step, 1.5))
        return particles.replaced(accepted, proposed)

    def forget(self) -> None:  # noqa: B027 - only some moves remember anything
        """The level has changed."""

    def state(self) -> dict[str, Any]:
        """What it has learnt, as numbers and arrays."""
        return {"step": self.step, "least_step": self.least_step}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.step, self.least_step = float(state["step"]), float(state["least_step"])

    @abstractmethod
    def propose(self, particles: Particles, level: Level) -> tuple[Particles, np.ndarray]:
        """The proposals, and the log of what their density ratio must be multiplied by."""


class CrankNicolson(Move):
    """Gradient-free. Its proposal leaves a Student t, fitted to the particles, as it is."""

    wanted_acceptance = 0.3
    _FREEDOM = 10
    _REFIT_EVERY = 10

    def __init__(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        super().__init__(evaluate, rng)
        self.snapshots: deque[np.ndarray] = deque(maxlen=20)
        self.moves = 0

    def forget(self) -> None:
        self.snapshots.clear()
        self.moves = 0

    def state(self) -> dict[str, Any]:
        return super().state() | {"moves": self.moves, "snapshots": list(self.snapshots)}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        super().restore(state)
        self.moves = int(state["moves"])
        self.snapshots.extend(state["snapshots"])
        if self.snapshots:
            self._fit()

    def propose(self, particles: Particles, level: Level) -> tuple[Particles, np.ndarray]:
        count, size = particles.points.shape
        if self.moves % self._REFIT_EVERY == 0:
            self.snapshots.append(particles.points)
            self._fit()
        self.moves += 1
        centre = self.shape.centre(count)
        before = self.shape.times(particles.points - centre, self.inverses)
        weight = (self._FREEDOM + size) / 2
        spread = self._FREEDOM + (before**2).sum(axis=1)
        scale = np.sqrt(spread / 2 / self.rng.gamma(weight, size=count))[:, None]
        step = np.minimum(1.0, self.step * self.rng.uniform(0.4, 1.6, (count, 1)))
        after = np.sqrt(1 - step**2) * before + step * scale * self.rng.normal(size=(count, size))
        correction = weight * np.log((self._FREEDOM + (after**2).sum(axis=1)) / spread)
        return self.evaluate(centre + self.shape.colour(after)), correction

    def _fit(self) -> None:
        others = [np.concatenate([_halves(x)[half] for x in self.snapshots]) for half in (1, 0)]
        factors = np.array([np.linalg.cholesky(_shrunk_covariance(half)) for half in others])
        self.shape = Shape(np.array([half.mean(axis=0) for half in others]), factors)
        self.inverses = np.linalg.inv(factors)


class Hamiltonian(Move):
    """Leapfrog paths, lengthened until they carry the slowest coordinate well away.

    A quarter of an orbit is enough for a normal distribution. Along a curved ridge such short
    paths only diffuse.
    """

    wanted_acceptance = 0.75
    _SHORTEST_PATH, _MOST_STEPS = np.pi / 2, 48
    _WANTED_MEMORY = 0.4

    def __init__(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        super().__init__(evaluate, rng)
        self.step, self.path = 0.25, self._SHORTEST_PATH

    def state(self) -> dict[str, Any]:
        return super().state() | {"path": self.path}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        super().restore(state)
        self.path = float(state["path"])

    def __call__(self, particles: Particles, level: Level) -> Particles:
        moved = super().__call__(particles, level)
        accepted = np.any(moved.points != particles.points, axis=1)
        if accepted.sum() >= 10:
            left = memory(particles.points[accepted], moved.points[accepted])
            longest = max(self._SHORTEST_PATH, self._MOST_STEPS * self.step)
            path = self.path * np.exp(left - self._WANTED_MEMORY)
            self.path = float(np.clip(path, self._SHORTEST_PATH, longest))
        return moved

    def propose(self, particles: Particles, level: Level) -> tuple[Particles, np.ndarray]:
        halves = zip(_halves(particles.points), _halves(particles.gradient(level)), strict=True)
        factors = np.array([factor_from_gradients(*half) for half in halves][::-1])
        shape, pulled_back = Shape(np.zeros(0), factors), factors.transpose(0, 2, 1)
        step = self.step * self.rng.uniform(0.5, 1.5, (len(particles.points), 1))
        momentum = self.rng.normal(size=particles.points.shape)
        energy, now = (momentum**2).sum(axis=1) / 2, particles
        lost = np.zeros(len(energy), bool)
        for _ in range(min(self._MOST_STEPS, int(np.ceil(self.path / self.step)))):
            momentum += step / 2 * shape.times(now.gradient(level), pulled_back)
            points = now.points + step * shape.colour(momentum)
            now = self.evaluate(np.where(lost[:, None], particles.points, points))
            momentum += step / 2 * shape.times(now.gradient(level), pulled_back)
            lost |= ~np.isfinite(now.log_density(level) + momentum.sum(axis=1))
        return now, np.where(lost, -np.inf, energy - (momentum**2).sum(axis=1) / 2)


def _halves(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Copies of one particle stand side by side after resampling, so they share a half."""
    return array[: len(array) // 2], array[len(array) // 2 :]


def _shrunk_covariance(points: np.ndarray) -> np.ndarray:
    """Correlations are shrunk by as much as is noise (Schaefer and Strimmer 2005)."""
    sd = points.std(axis=0) + 1e-9
    scores = (points - points.mean(axis=0)) / sd
    correlation = scores.T @ scores / len(points)
    between = correlation[np.triu_indices(len(sd), k=1)]
    noise = ((1 - between**2) ** 2).sum() / len(np.unique(points[:, 0]))
    shrink = np.clip(noise / max((between**2).sum(), 1e-12), 1e-6, 1)
    return ((1 - shrink) * correlation + shrink * np.eye(len(sd))) * np.outer(sd, sd)
