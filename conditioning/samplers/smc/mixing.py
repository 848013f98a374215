"""Whether moved particles have forgotten where they were, and whether they have stopped drifting.

Too few moves leave every chain short of the posterior in the same direction, so R-hat passes.
These two measures look within a chain instead.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .particles import Particles


def watched(particles: Particles) -> np.ndarray:
    """[particle, quantity]: every coordinate, both log densities, and final depletion."""
    whole = particles.log_prior, particles.log_likelihood, particles.depletion
    return np.column_stack([particles.points, *whole])


def memory(before: np.ndarray, after: np.ndarray) -> float:
    """The largest correlation of a quantity with its earlier self, less what chance would give."""
    varies = (np.ptp(before, axis=0) > 0) & (np.ptp(after, axis=0) > 0)
    if not varies.any():
        return 0.0 if np.any(before != after) else 1.0
    first, second = (_scores(rankdata(x[:, varies], axis=0)) for x in (before, after))
    correlation = float((first * second).mean(axis=0).max())
    chance = min(0.5, _largest_by_chance(int(varies.sum()), 0.25) / np.sqrt(len(before)))
    return max(0.0, (correlation - chance) / (1 - chance))


def drift(before: np.ndarray, after: np.ndarray) -> float:
    """The largest shift of a quantity's mean rank, over the largest that chance would give.

    Chance goes above 1 in one case of a hundred.
    """
    ranks = rankdata(np.concatenate([before, after]), axis=0)
    shift = ranks[len(before) :] - ranks[: len(before)]
    # Copies of one particle share their starting error, so they count as one.
    _, family = np.unique(before, axis=0, return_inverse=True)
    by_family = np.zeros((family.max() + 1, shift.shape[1]))
    np.add.at(by_family, family, shift - shift.mean(axis=0))
    error = np.sqrt((by_family**2).sum(axis=0)) / len(shift)
    scores = np.abs(shift.mean(axis=0)) / np.maximum(error, 1e-12)
    return float(scores.max() / _largest_by_chance(len(scores), 0.005))


def _scores(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _largest_by_chance(count: int, probability: float) -> float:
    return float(-ndtri(probability / count))
