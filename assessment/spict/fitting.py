"""Fitting one stock, from one start after another."""

import math
from typing import NamedTuple

import numpy as np

from .model import Problem
from .priors import EFFORT_CONSTANT, Beliefs
from .search import Ending, Search, minimise
from .starts import starts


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
