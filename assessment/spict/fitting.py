"""Fitting one stock, from one start after another."""

import math
from typing import NamedTuple

import numpy as np

from .model import Problem
from .priors import EFFORT_CONSTANT, Beliefs
from .search import Ending, Search, minimise
from .starts import starts


class Optimum(NamedTuple):
    search: Search
    objective: float  #: NaN if no start had a mode of the states
    ending: Ending


def find_optimum(problem: Problem, beliefs: Beliefs, state: np.ndarray | None = None) -> Optimum:
    """The first search that converges, or failing that the one that went lowest."""
    failures = []
    for search in starts(problem, beliefs, state):
        value, ending = minimise(problem, search)
        found = Optimum(search, value + EFFORT_CONSTANT, ending)
        if ending == Ending.CONVERGED:
            return found
        failures.append(found)
    return min(failures, key=lambda x: math.inf if math.isnan(x.objective) else x.objective)
