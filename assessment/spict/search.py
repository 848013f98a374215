"""Minimising the objective: BFGS, with its end checked against the measured Hessian."""

import math
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from .compiling import kernel, piece
from .laplace import is_singular, objective
from .model import Problem
from .states import Work

_MOST_STEPS = 150
_MOST_CUTS = 15
_MOST_ROUNDS = 4
_LONGEST_STEP = 1.0
#: Bounds on g' H^-1 g, the squared distance to the minimum in standard errors.
_NEAR, _ARRIVED = 1e-10, 1e-8
#: On a slope that flattens for ever that distance vanishes too, but Newton's step does not.
_LONGEST_LAST_STEP = 1e-2
#: The objective is no more exact than this when the catch sd is very small.
_ROUNDING = 1e-6


class Ending(Enum):
    CONVERGED = auto()
    NOT_STATIONARY = auto()
    NOT_DEFINITE = auto()  # the Hessian of the parameters
    SINGULAR = auto()  # the Hessian of the states


class Search(NamedTuple):
    """Where the search stands, and its scratch arrays."""

    theta: np.ndarray
    path: np.ndarray  #: the mode at `theta`
    hessian: np.ndarray  #: rows and columns of fixed parameters are those of the identity
    factor: np.ndarray  #: the Hessian's lower Cholesky factor
    gradient: np.ndarray
    direction: np.ndarray
    trial: np.ndarray
    trial_gradient: np.ndarray
    gradient_change: np.ndarray

    @classmethod
    def at(cls, theta: np.ndarray, path: np.ndarray, hessian: np.ndarray) -> Self:
        vectors = np.zeros((5, len(theta)))
        return cls(theta.copy(), path, hessian.copy(), np.eye(len(theta)), *vectors)


def minimise(problem: Problem, search: Search) -> tuple[float, Ending]:
    """Move `search` to a minimum. Returns the objective, and how the search ended."""
    work = Work.of(problem)
    value, ending = math.nan, Ending.NOT_STATIONARY
    for _ in range(_MOST_ROUNDS):
        value = _descend(problem, search, work)
        if not math.isnan(value) and is_singular(work):
            return value, Ending.SINGULAR
        if math.isnan(value) or not _measure_hessian(problem, search, work):
            return value, Ending.NOT_STATIONARY
        distance = _aim(search)
        if distance < _ARRIVED and np.abs(search.direction).max() < _LONGEST_LAST_STEP:
            return _polish(problem, search, work, value), Ending.CONVERGED
        ending = Ending.NOT_DEFINITE if math.isnan(distance) else Ending.NOT_STATIONARY
        if ending == Ending.NOT_DEFINITE:
            _make_definite(search.hessian, problem.free)
    return value, ending


def _make_definite(hessian: np.ndarray, free: np.ndarray) -> None:
    """Turn downward curvature upward, so that the next steps lead away from a saddle."""
    block = np.ix_(free, free)
    values, vectors = np.linalg.eigh(hessian[block])
    hessian[block] = (vectors * np.maximum(np.abs(values), 1e-3)) @ vectors.T


@kernel
def _descend(problem: Problem, search: Search, work: Work) -> float:
    """Take BFGS steps until they gain no more. Returns the objective."""
    _copy(search.path, work.path)
    value = objective(problem, search.theta, work, search.gradient)
    if math.isnan(value):
        return value
    _copy(work.path, search.path)
    for step in range(_MOST_STEPS):
        distance = _aim(search)
        if not distance > (_NEAR if step else 0.0):
            break
        length = min(1.0, _LONGEST_STEP / _longest(search.direction))
        for _ in range(_MOST_CUTS):
            reached = _try(problem, search, work, length)
            if reached <= value - 1e-4 * length * distance + _ROUNDING:
                break
            # The minimum of a parabola through both ends, within limits.
            cut = length * distance / (2 * (reached - value + length * distance))
            length *= min(cut, 0.5) if cut > 0.2 else 0.2
        else:
            break
        _learn_curvature(search, length)
        value = reached
        _accept(search, work)
        if is_singular(work):
            break
    return value


@kernel
def _polish(problem: Problem, search: Search, work: Work, value: float) -> float:
    """One last Newton step, so that the result hardly depends on the way that the search came."""
    reached = _try(problem, search, work, 1.0)
    if not reached <= value + _ROUNDING:
        return value
    _accept(search, work)
    return reached


@kernel
def _measure_hessian(problem: Problem, search: Search, work: Work) -> bool:
    """Replace the Hessian by differences of the gradient. False if one could not be taken.

    They are taken along the conjugate directions of the Hessian so far. Along the axes, the
    error in its steepest direction could swamp its flattest.
    """
    hessian, lower, direction = search.hessian, search.factor, search.direction
    size = len(direction)
    for j in range(size):
        for k in range(size):
            hessian[j, k] = 1.0 if j == k and not problem.free[j] else 0.0
    for j in range(size):
        if not problem.free[j]:
            continue
        for k in range(size):
            direction[k] = 1.0 if k == j else 0.0
        _substitute_back(lower, direction)
        length = difference_length(direction)
        if math.isnan(_try(problem, search, work, length)):
            return False
        for i in range(size):
            half_slope = (search.trial_gradient[i] - search.gradient[i]) / length / 2
            for k in range(j, size):
                hessian[i, k] += half_slope * lower[k, j]
                hessian[k, i] += half_slope * lower[k, j]
            if not math.isfinite(hessian[i, j]):
                return False
    return True


@kernel
def difference_length(direction: np.ndarray) -> float:
    """The part of a direction one standard error long over which to take a difference."""
    return min(1e-4, 1e-5 / _longest(direction))


@piece
def _try(problem: Problem, search: Search, work: Work, length: float) -> float:
    """The objective at `length` times the direction from where the search stands."""
    for j in range(len(search.theta)):
        search.trial[j] = search.theta[j] + length * search.direction[j]
    _copy(search.path, work.path)
    return objective(problem, search.trial, work, search.trial_gradient)


@piece
def _accept(search: Search, work: Work) -> None:
    _copy(search.trial, search.theta)
    _copy(search.trial_gradient, search.gradient)
    _copy(work.path, search.path)


@kernel
def _aim(search: Search) -> float:
    """Set Newton's direction by Cholesky's method. Returns g' H^-1 g, or NaN if not definite."""
    lower, direction, size = search.factor, search.direction, len(search.theta)
    distance = 0.0
    for j in range(size):
        direction[j] = -search.gradient[j]
        for k in range(j + 1):
            left = search.hessian[j, k]
            for i in range(k):
                left -= lower[j, i] * lower[k, i]
            if k < j:
                lower[j, k] = left / lower[k, k]
                direction[j] -= lower[j, k] * direction[k]
            elif left > 0:
                lower[j, j] = math.sqrt(left)
            else:
                return math.nan
        direction[j] /= lower[j, j]
        distance += direction[j] ** 2
    _substitute_back(lower, direction)
    return distance


@piece
def _substitute_back(lower: np.ndarray, x: np.ndarray) -> None:
    """Divide x by the transpose of `lower`."""
    for j in range(len(x) - 1, -1, -1):
        for k in range(j + 1, len(x)):
            x[j] -= lower[k, j] * x[k]
        x[j] /= lower[j, j]


@piece
def _learn_curvature(search: Search, length: float) -> None:
    """The BFGS update for a step along the direction, with Powell's damping to keep it definite."""
    expected = found = 0.0
    for j in range(len(search.theta)):
        step = length * search.direction[j]
        expected -= step * length * search.gradient[j]
        found += step * (search.trial_gradient[j] - search.gradient[j])
    trust = 1.0 if found > 0.2 * expected else 0.8 * expected / (expected - found)
    found = trust * found + (1 - trust) * expected
    gradient, change = search.gradient, search.gradient_change
    for j in range(len(change)):
        change[j] = trust * (search.trial_gradient[j] - gradient[j])
        change[j] -= (1 - trust) * length * gradient[j]
    for j in range(len(change)):
        for k in range(len(change)):
            search.hessian[j, k] += change[j] * change[k] / found
            search.hessian[j, k] -= length**2 * gradient[j] * gradient[k] / expected


@piece
def _longest(vector: np.ndarray) -> float:
    longest = 0.0
    for entry in vector:
        longest = max(longest, abs(entry))
    return longest


@piece
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
