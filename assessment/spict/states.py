"""The most probable course of biomass and F at given parameters."""

import math
from typing import NamedTuple, Self

import numpy as np

from .chain import LOADS, MATRIX, PATH, SPREAD, TERMS, factorise, record, solve
from .compiling import piece
from .model import HALF_LOG_2PI, PER_INDEX, QK, SDB, SDC, SDF, SDI, K, N, Problem, crowding, log_r

_MOST_STEPS = 60
_LONGEST_MOVE = 1.0
_SETTLED = 1e-9

#: `damping` is 1 - kept. The rest are derivatives of half the log determinant.
_NOTES = record("crowding damping by_damping by_fished by_catch_pull")


class Work(NamedTuple):
    """Arrays by point of the grid. In `path`, c is the catch so far over the year's observed."""

    precision: np.ndarray  #: by observation of an index, unlike the rest
    path: np.ndarray
    moves: np.ndarray
    terms: np.ndarray
    loads: np.ndarray
    costs: np.ndarray
    spreads: np.ndarray
    notes: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> Self:
        kinds = (PATH, PATH, TERMS, LOADS, MATRIX, SPREAD, _NOTES)
        by_point = (np.zeros(len(problem.points), kind) for kind in kinds)
        return cls(np.zeros(len(problem.observations)), *by_point)


@piece
def find_mode(problem: Problem, theta: np.ndarray, work: Work) -> tuple[float, float]:
    """Move `work.path` to the mode. Returns the misfit there, and half the log determinant.

    This is Newton's method on the states and their pulls together. On the states alone it would
    crawl wherever a small variance makes a narrow, curved valley. NaN means that it found no mode.
    """
    constant = _weigh_indices(problem, theta, work.precision)
    for step in range(_MOST_STEPS):
        misfit = constant + expand(problem, theta, work)
        add_curvature_of_pulls(theta, work)
        half_log_determinant = factorise(work.terms, work.costs)
        if math.isnan(half_log_determinant):
            expand(problem, theta, work)
            if math.isnan(factorise(work.terms, work.costs)):
                break
        solve(work.terms, work.costs, work.loads, work.moves)
        longest = _move(work.path, work.moves)
        if math.isnan(longest):
            break
        if step and longest < _SETTLED:
            return misfit, half_log_determinant
    return math.nan, math.nan


@piece
def expand(problem: Problem, theta: np.ndarray, work: Work) -> float:
    """Write the chain of the Gauss-Newton matrix, which is positive definite. Returns a misfit."""
    return _expand_process(problem, theta, work) + _expand_data(problem, theta, work)


@piece
def _weigh_indices(problem: Problem, theta: np.ndarray, precision: np.ndarray) -> float:
    """Fill `precision`, and return the normalising constants of the indices."""
    constant = 0.0
    for k in range(len(precision)):
        seen = problem.observations[k]
        log_sd = theta[SDI + PER_INDEX * int(seen.series)] + math.log(seen.sd_factor)
        precision[k] = math.exp(-2 * log_sd)
        constant += log_sd + HALF_LOG_2PI
    return constant


@piece
def _expand_process(problem: Problem, theta: np.ndarray, work: Work) -> float:
    """Write the steps of b and f as a chain. The first point steps from the means of its priors."""
    h, r, bend = problem.step, math.exp(log_r(theta)), math.expm1(theta[N])
    step_variance_b, step_variance_f = h * math.exp(2 * theta[SDB]), h * math.exp(2 * theta[SDF])
    expected_b, variance_b = problem.first_b[0], problem.first_b[1] ** 2
    expected_f, variance_f = problem.first_f[0], problem.first_f[1] ** 2
    value = 0.0
    for i in range(len(work.path)):
        state, at, load, note = work.path[i], work.terms[i], work.loads[i], work.notes[i]
        load.gap_b, load.gap_f = state.b - expected_b, state.f - expected_f
        at.variance_b, at.variance_f = variance_b, variance_f
        # At the mode these are gap^2 / (2 variance), but they do not magnify rounding.
        value += state.pull_b * (load.gap_b - variance_b * state.pull_b / 2)
        value += state.pull_f * (load.gap_f - variance_f * state.pull_f / 2)

        note.crowding = crowding(state.b, bend)
        note.damping = h * r * (1 + bend * note.crowding)
        at.kept, at.fished = 1 - note.damping, h * math.exp(state.f)
        expected_b = state.b - h * r * note.crowding - at.fished - step_variance_b / 2
        expected_f, variance_b, variance_f = state.f, step_variance_b, step_variance_f
    return value


@piece
def _expand_data(problem: Problem, theta: np.ndarray, work: Work) -> float:
    """Add the catches and indices to the chain."""
    variance = math.exp(2 * theta[SDC])
    value = caught = 0.0
    for i in range(len(work.path)):
        point, state, at, load = problem.points[i], work.path[i], work.terms[i], work.loads[i]
        at.curve_bb = at.curve_bf = at.curve_ff = load.slope_b = load.slope_f = 0.0
        if math.isnan(point.log_catch):
            continue
        at.share = at.fished * math.exp(state.b + (theta[K] - point.log_catch))
        state.c = caught = caught + at.share
        if point.ends_year:
            residual, pull = math.log(caught), state.pull_c * caught
            value += pull * (residual - variance * pull / 2) + theta[SDC] + HALF_LOG_2PI
            load.slope_c = residual / (variance * caught)
            at.ends_year, at.curve_c = 1.0, 1 / (variance * caught**2)
            caught = 0.0
    for k in range(len(work.precision)):
        seen, precision = problem.observations[k], work.precision[k]
        i = int(seen.point)
        residual = seen.log_value - theta[QK + PER_INDEX * seen.series] - work.path[i].b
        value += precision * residual**2 / 2
        work.loads[i].slope_b -= precision * residual
        work.terms[i].curve_bb += precision
    return value


@piece
def add_curvature_of_pulls(theta: np.ndarray, work: Work) -> None:
    """Add the second derivatives of the steps and catches, which makes the Hessian exact."""
    bend = math.expm1(theta[N])
    pull_b = 0.0  # of the step out of the point
    for i in range(len(work.path) - 1, -1, -1):
        state, at = work.path[i], work.terms[i]
        if at.ends_year:
            at.curve_c -= state.pull_c / state.c
        at.curve_bb += state.pull_c * at.share + pull_b * bend * work.notes[i].damping
        at.curve_bf += state.pull_c * at.share
        at.curve_ff += state.pull_c * at.share + pull_b * at.fished
        pull_b = state.pull_b


@piece
def _move(path: np.ndarray, moves: np.ndarray) -> float:
    """Take Newton's step, or a part of a long one. Returns the longest move, or NaN."""
    longest = 0.0
    for i in range(len(path)):
        length = abs(moves[i].b) + abs(moves[i].f)
        if not math.isfinite(length):
            return math.nan
        longest = max(longest, length)
    part = min(1.0, _LONGEST_MOVE / longest)
    for i in range(len(path)):
        state, move = path[i], moves[i]
        state.b += part * move.b
        state.f += part * move.f
        state.pull_b += part * (move.pull_b - state.pull_b)
        state.pull_f += part * (move.pull_f - state.pull_f)
        state.pull_c += part * (move.pull_c - state.pull_c)
    return longest
