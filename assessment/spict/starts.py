"""Where the search for one stock starts, and the best optimum that it finds from there."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .chain import PATH
from .model import PER_INDEX, QK, SDB, SDF, SDI, STOCK, K, M, N, Problem, log_r_over_yield
from .priors import EFFORT_CONSTANT, Beliefs
from .search import Ending, Search, minimise

#: Multiples of the first guesses of K and m, tried in turn until a search converges.
_RETRIES = ((4.0, 1.0), (2.0, 2.0), (1.0, 0.5), (16.0, 4.0))
_FIRST_SD = 0.2
_FIRST_CURVATURE = 20.0
#: Near a process sd of zero the objective is level, and a search stays there whatever new data
#: say. So a warm start forgets one that is smaller than this.
_SMALLEST_WARM_SD = 0.05


def state_size(beliefs: Beliefs) -> int:
    return len(beliefs.fixed) * (len(beliefs.fixed) + 1)


def state_of(problem: Problem, search: Search) -> np.ndarray:
    """The parameters, then the Hessian, which is zero for those that were not estimated."""
    hessian = search.hessian * np.outer(problem.free, problem.free)
    return np.concatenate([search.theta, hessian.ravel()])


def starts(problem: Problem, beliefs: Beliefs, state: np.ndarray | None) -> Iterator[list[Search]]:
    """Groups of starts to try in turn: the warm one if there is one, and then cold ones.

    Data and priors may disagree on the size of the stock, and each have a minimum near it. So the
    first cold group has a start from each.
    """
    from_data, from_priors = _first_guesses(problem, beliefs)
    curvature = _first_curvature(problem)

    def search(theta: np.ndarray, hessian: np.ndarray = curvature) -> Search:
        return Search.at(theta, _first_path(problem, theta), hessian)

    if state is not None and np.isfinite(state).all():
        theta, hessian = state[: len(curvature)], state[len(curvature) :].reshape(curvature.shape)
        known = problem.free & (hessian.diagonal() > 0)
        known[[SDB, SDF]] &= theta[[SDB, SDF]] > math.log(_SMALLEST_WARM_SD)
        hessian = np.where(np.outer(known, known), hessian, curvature)
        yield [search(np.where(known, theta, from_data), hessian)]
    guesses = [from_data] if np.array_equal(from_data, from_priors) else [from_data, from_priors]
    yield [search(theta) for theta in guesses]
    for multiples in _RETRIES:
        theta = from_data.copy()
        theta[[K, M]] += np.log(multiples) * problem.free[[K, M]]
        yield [search(theta)]


def _first_path(problem: Problem, theta: np.ndarray) -> np.ndarray:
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


def _first_guesses(problem: Problem, beliefs: Beliefs) -> tuple[np.ndarray, np.ndarray]:
    """Parameters with K and m by rule of thumb from the catches, and with them from the priors."""
    means = {name: mean for name, (mean, _) in beliefs.normal.items()}
    log_catch, seen = problem.points["log_catch"], problem.observations
    theta = np.full(len(beliefs.fixed), means.get("sdi", math.log(_FIRST_SD)))
    theta[: len(STOCK)] = [means.get(name, math.log(_FIRST_SD)) for name in STOCK]
    theta[K] = math.log(4) + np.nanmax(log_catch)
    theta[M] = math.log(np.nanmean(np.exp(log_catch)))
    for series in np.unique(seen["series"]):
        theta[QK + PER_INDEX * series] = seen["log_value"][seen["series"] == series].max()
    from_data = np.where(np.isnan(beliefs.fixed), theta, beliefs.fixed)

    theta = from_data.copy()
    if problem.free[K]:
        theta[K] = means.get("K", theta[K])
    if problem.free[M] and "m" in means:
        theta[M] = means["m"]
    elif problem.free[M] and "r" in means:
        theta[M] = means["r"] + theta[K] - log_r_over_yield(theta[N])[0]
    return from_data, theta


def _first_curvature(problem: Problem) -> np.ndarray:
    """For q and sdi, roughly what a sample of their size would give."""
    counts = np.bincount(problem.observations["series"], minlength=len(problem.free[QK::PER_INDEX]))
    diagonal = np.full(len(problem.free), _FIRST_CURVATURE)
    diagonal[QK::PER_INDEX] = counts / _FIRST_SD**2
    diagonal[SDI::PER_INDEX] = 2 * counts
    return np.diag(np.where(problem.free, diagonal, 1.0))


class Optimum(NamedTuple):
    problem: Problem  #: as it was solved
    search: Search
    objective: float  #: NaN if no start had a mode of the states
    ending: Ending


def find_optimum(problem: Problem, beliefs: Beliefs, state: np.ndarray | None = None) -> Optimum:
    """The best of the first starts that converge, or failing that the lowest point reached.

    Where a stock may have come near collapse unobserved, the Laplace objective can fall without
    bound from every start. The Gauss-Newton determinant has no such pole, and then takes over.
    """
    failures: list[Optimum] = []
    for group in starts(problem, beliefs, state):
        found = [_follow(problem, search) for search in group]
        if converged := [x for x in found if x.ending == Ending.CONVERGED]:
            return _lowest(converged)
        failures += found
    if problem.exact and any(x.ending == Ending.SINGULAR for x in failures):
        return find_optimum(problem._replace(exact=False), beliefs, state)
    return _lowest(failures)


def _follow(problem: Problem, search: Search) -> Optimum:
    value, ending = minimise(problem, search)
    return Optimum(problem, search, value + EFFORT_CONSTANT, ending)


def _lowest(optima: list[Optimum]) -> Optimum:
    return min(optima, key=lambda x: math.inf if math.isnan(x.objective) else x.objective)
