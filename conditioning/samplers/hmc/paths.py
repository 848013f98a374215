"""Hamiltonian transitions of a batch of walkers, which all take the same number of steps."""

from typing import NamedTuple

import numpy as np

from ...density.surfaces import Height, Surface

#: An error in the energy beyond this is a divergence, as in Stan.
_DIVERGENT = 1000.0
#: The range of a walker's step, in multiples of the common one.
_JITTER = (0.4, 1.4)
_MOST_BOUNCES = 10


class Tuning(NamedTuple):
    factor: np.ndarray  #: L, where L L' is the covariance in which the paths run
    step: float
    leapfrogs: int
    temperature: float


class Transition(NamedTuple):
    """Each array has the walkers first."""

    points: np.ndarray
    log_density: np.ndarray
    gradient: np.ndarray
    acceptance: np.ndarray  #: the probability
    diverging: np.ndarray
    step: np.ndarray
    #: [walker, 2, coordinate]: the expected square of the move, by half the path and by all of it.
    jumps: np.ndarray

    @property
    def height(self) -> Height:
        return Height(self.points, self.log_density, self.gradient)


def drift(
    points: np.ndarray,
    momentum: np.ndarray,
    step: np.ndarray,
    factor: np.ndarray,
    walled: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Straight on for a step, with a mirror's bounce at each wall (Neal 2011)."""
    left = step
    for _ in range(_MOST_BOUNCES):
        velocity = momentum @ factor.T
        with np.errstate(all="ignore"):
            waits = np.abs(((velocity[:, walled] > 0) - points[:, walled]) / velocity[:, walled])
        flown = np.fmin(left, waits.min(axis=1, initial=np.inf, keepdims=True))
        points, left = points + flown * velocity, left - flown
        if not left.any():
            return points, momentum
        normal = factor[walled[waits.argmin(axis=1)]]
        into = (momentum * normal).sum(axis=1, keepdims=True) / (normal**2).sum(1, keepdims=True)
        momentum = momentum - 2 * (left > 0) * into * normal
    return points, np.where(left > 0, np.inf, momentum)  # so that the path counts as divergent


def transition(
    surface: Surface, start: Height, tuning: Tuning, rng: np.random.Generator
) -> Transition:
    """Each walker draws its own step, so that one in a narrow place is not stuck there."""
    count, factor = len(start.points), tuning.factor
    step = tuning.step * rng.uniform(*_JITTER, (count, 1))
    momentum = rng.normal(size=start.points.shape)
    energy = (momentum**2).sum(axis=1) / 2 - start.log_density
    now, lost, jumps = start, np.zeros(count, bool), []
    pull, error = start.gradient @ factor, np.zeros(count)
    for leapfrog in range(1, tuning.leapfrogs + 1):
        momentum += step / 2 * pull
        points, momentum = drift(now.points, momentum, step, factor, surface.walled)
        now = surface(np.where(lost[:, None], start.points, points), tuning.temperature)
        pull = now.gradient @ factor
        momentum += step / 2 * pull
        error = (momentum**2).sum(axis=1) / 2 - now.log_density - energy
        lost |= ~(error < _DIVERGENT)
        momentum[lost] = 0.0
        if leapfrog in (tuning.leapfrogs // 2, tuning.leapfrogs):
            chance = np.where(lost, 0.0, np.exp(-np.maximum(error, 0)))
            jumps.append(np.nan_to_num(chance[:, None] * (now.points - start.points) ** 2))
    chance = np.where(lost, 0.0, np.exp(-np.maximum(error, 0)))
    end = start.replaced(rng.random(count) < chance, now)
    return Transition(*end, chance, lost, step[:, 0], np.stack(jumps, axis=1))
