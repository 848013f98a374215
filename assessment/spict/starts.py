"""Where a search starts: from the data alone, or from an earlier fit."""

import math
from collections.abc import Iterator

import numpy as np

from .chain import PATH
from .model import PER_INDEX, QK, SDI, STOCK, K, M, N, Problem, log_r_over_yield
from .priors import Beliefs
from .search import Search

#: Multiples of the first guesses of K and m, tried in turn until a search converges.
_RETRIES = ((1.0, 1.0), (4.0, 1.0), (2.0, 2.0), (1.0, 0.5), (16.0, 4.0))
_FIRST_SD = 0.2
_FIRST_CURVATURE = 20.0


def state_size(beliefs: Beliefs) -> int:
    return len(beliefs.fixed) * (len(beliefs.fixed) + 1)


def state_of(problem: Problem, search: Search) -> np.ndarray:
    """The parameters, then the Hessian, which is zero for those that were not estimated."""
    hessian = search.hessian * np.outer(problem.free, problem.free)
    return np.concatenate([search.theta, hessian.ravel()])


def starts(problem: Problem, beliefs: Beliefs, state: np.ndarray | None) -> Iterator[Search]:
    """The warm start if there is one, and then the cold ones."""
    guess, curvature = _first_guess(problem, beliefs), _first_curvature(problem)
    if state is not None and np.isfinite(state).all():
        theta, hessian = state[: len(guess)], state[len(guess) :].reshape(curvature.shape)
        known = problem.free & (hessian.diagonal() > 0)
        theta = np.where(known, theta, guess)
        hessian = np.where(np.outer(known, known), hessian, curvature)
        yield Search.at(theta, first_path(problem, theta), hessian)
    for multiples in _RETRIES:
        theta = guess.copy()
        theta[[K, M]] += np.log(multiples) * problem.free[[K, M]]
        yield Search.at(theta, first_path(problem, theta), curvature)


def first_path(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Biomass that follows the indices, and the F that takes the catches from it."""
    seen, size = problem.observations, len(problem.points)
    implied = seen["log_value"] - theta[QK + PER_INDEX * seen["series"]]
    weight = np.bincount(seen["point"], minlength=size).astype(float)
    total = np.bincount(seen["point"], implied, minlength=size)
    mean, sd = problem.first_b
    if sd < 1:
        weight[0], total[0] = 1, mean
    path, points = np.zeros(size, PATH), np.arange(size)
    known = np.flatnonzero(weight)
    path["b"] = np.interp(points, known, total[known] / weight[known])
    log_f = problem.points["log_catch"] - theta[K] - path["b"]
    known = np.flatnonzero(np.isfinite(log_f))
    path["f"] = np.interp(points, known, log_f[known])
    return path


def _first_guess(problem: Problem, beliefs: Beliefs) -> np.ndarray:
    """A parameter's fixed value, or else the median of its prior, or else a rule of thumb."""
    given = {name: mean for name, (mean, _) in beliefs.normal.items()}
    given |= {x: y for x, y in zip(STOCK, beliefs.fixed, strict=False) if not math.isnan(y)}
    log_catch, seen = problem.points["log_catch"], problem.observations
    theta = np.full(len(beliefs.fixed), given.get("sdi", math.log(_FIRST_SD)))
    theta[: len(STOCK)] = [given.get(name, math.log(_FIRST_SD)) for name in STOCK]
    theta[K] = given.get("K", math.log(4) + np.nanmax(log_catch))
    theta[M] = given.get("m", math.log(np.nanmean(np.exp(log_catch))))
    if "r" in given and "m" not in given:
        theta[M] = given["r"] + theta[K] - log_r_over_yield(theta[N])[0]
    for series in np.unique(seen["series"]):
        theta[QK + PER_INDEX * series] = seen["log_value"][seen["series"] == series].max()
    return np.where(np.isnan(beliefs.fixed), theta, beliefs.fixed)


def _first_curvature(problem: Problem) -> np.ndarray:
    """For q and sdi, roughly what a sample of their size would give."""
    counts = np.bincount(problem.observations["series"], minlength=len(problem.free[QK::PER_INDEX]))
    diagonal = np.full(len(problem.free), _FIRST_CURVATURE)
    diagonal[QK::PER_INDEX] = counts / _FIRST_SD**2
    diagonal[SDI::PER_INDEX] = 2 * counts
    return np.diag(np.where(problem.free, diagonal, 1.0))
