"""Coordinates for Uniform variables on which the ridges of a posterior bend less than on logits."""

from typing import Any, NamedTuple

import numpy as np
from pymc.pytensorf import rvs_in_graph
from pytensor.tensor.random.basic import UniformRV
from scipy.special import expit, log_ndtr, ndtri

from .batch_graphs import batched, without_c_compiler


class Logits(NamedTuple):
    values: np.ndarray
    log_stretch: np.ndarray  #: the log of d logit / d coordinate
    stretch_gradient: np.ndarray  #: its own derivative


class NormalScores(NamedTuple):
    which: np.ndarray

    def logits(self, scores: np.ndarray) -> Logits:
        below, above = log_ndtr(scores), log_ndtr(-scores)
        normal = -(scores**2 + np.log(2 * np.pi)) / 2
        gradient = np.exp(normal - above) - np.exp(normal - below) - scores
        return Logits(below - above, normal - below - above, gradient)

    def coordinates(self, logits: np.ndarray) -> np.ndarray:
        return -np.sign(logits) * ndtri(expit(-np.abs(logits)))


class LogsBetweenWalls(NamedTuple):
    """From 0 at the lower bound to 1 at the upper, evenly in the log.

    The size of a stock trades against most other parameters, along ridges that are straight in
    logs. Any unbounded coordinate would bend them near a bound, and walkers would stick there.
    """

    which: np.ndarray
    log_ratio: np.ndarray  #: of the bounds

    def logits(self, place: np.ndarray) -> Logits:
        ratio = self.log_ratio
        below, above = -np.expm1(-ratio * place), np.expm1(ratio * (1 - place))
        stretch = ratio * (1 / below + 1 / above)
        gradient = ratio * (1 + 1 / above - 1 / below)
        return Logits(np.log(below / above), np.log(stretch), gradient)

    def coordinates(self, logits: np.ndarray) -> np.ndarray:
        return np.log1p(expit(logits) * np.expm1(self.log_ratio)) / self.log_ratio


def is_on_logits(variable: Any, transform: Any) -> bool:
    """Whether it is a Uniform with PyMC's own transform."""
    return isinstance(variable.owner.op, UniformRV) and getattr(transform, "name", "") == "interval"


@without_c_compiler()
def log_ratio_of_bounds(variable: Any) -> float:
    """Of a Uniform. NaN unless it is one number, between fixed bounds above 0."""
    if variable.ndim or rvs_in_graph(variable.owner.inputs):
        return np.nan
    lower, upper = batched([], variable.owner.op.dist_params(variable.owner))()
    return float(np.log(upper / lower)) if lower > 0 else np.nan
