"""The kernel of the observation-error fit: its likelihood, and Levenberg-Marquardt steps.

A point is (log r, log K, log(1 + shape)), with K in multiples of the largest catch. Each index's
catchability and variance are at their best values for the point, so they are not searched for.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..runtime.jit import Compiler

_compiled = Compiler(Path(__file__).parent, allocates=True).kernel

LOWER, UPPER = np.log([0.005, 1.0, 0.2]), np.log([2.0, 2000.0, 5.0])
#: A point at which the catches take B/K below this is impossible.
LOWEST_DEPLETION = 0.001
#: An index with fewer points could be fitted exactly, so no variance is estimated for it.
FEWEST_POINTS = 5
#: The log-scale error of such an index, if the user gave none.
DEFAULT_SD = 0.2
_LEAST_VARIANCE = 1e-4
_MOST_STEPS, _TOLERANCE = 400, 1e-9


class Dates(NamedTuple):
    """The observations of index j are `first[j]` to `first[j + 1]`."""

    first: np.ndarray
    year: np.ndarray
    timing: np.ndarray
    variance: np.ndarray


class Data(NamedTuple):
    catch: np.ndarray
    log_value: np.ndarray
    initial_depletion: float


class Work(NamedTuple):
    """What `objective` leaves behind. A column 0 is a value, and columns 1-3 are its slopes."""

    log_depletion: np.ndarray  #: [year + 1, 4]
    residual: np.ndarray  #: [observation, 4]
    normal: np.ndarray  #: [4, 4]: the gradient in row 0, and the Gauss-Newton Hessian below it
    by_index: np.ndarray  #: [index, 2]: log(catchability x K), and the estimated variance


@_compiled
def run_history(point: np.ndarray, data: Data, path: np.ndarray) -> bool:
    """Fill log B/K and its slopes. False if the stock cannot yield the catches."""
    r, capacity, shape = np.exp(point[0]), np.exp(point[1]), np.expm1(point[2])
    depletion, by_r, by_capacity, by_shape = data.initial_depletion, 0.0, 0.0, 0.0
    for year in range(len(data.catch) + 1):
        if not depletion > LOWEST_DEPLETION:
            return False
        log = np.log(depletion)
        path[year, 0], path[year, 1] = log, by_r / depletion
        path[year, 2], path[year, 3] = by_capacity / depletion, by_shape / depletion
        if year == len(data.catch):
            break
        if abs(shape) < 1e-5:
            room, room_slope = -log * (1 + shape * log / 2), -(log**2) / 2
        else:
            room = -np.expm1(shape * log) / shape
            room_slope = -(log * (1 - shape * room) + room) / shape
        carried, taken = 1 + r * ((1 + shape) * room - 1), data.catch[year] / capacity
        by_r = carried * by_r + r * depletion * room
        by_capacity = carried * by_capacity + taken
        by_shape = carried * by_shape + r * depletion * room_slope * (1 + shape)
        depletion += r * depletion * room - taken
    return True


@_compiled
def best_variance(residual: np.ndarray, given: np.ndarray) -> float:
    """The variance to add to the given ones, by Fisher scoring. NaN residuals are gaps."""
    count, least_given = 0, np.inf
    for i in range(len(given)):
        if not np.isnan(residual[i]):
            count, least_given = count + 1, min(least_given, given[i])
    if count < FEWEST_POINTS:
        return 0.0 if 0 < least_given < np.inf else DEFAULT_SD**2
    variance = DEFAULT_SD**2
    for _ in range(50):
        weights = mean = score = information = 0.0
        for i in range(len(given)):
            if not np.isnan(residual[i]):
                weights += 1 / (given[i] + variance)
                mean += residual[i] / (given[i] + variance)
        for i in range(len(given)):
            if not np.isnan(residual[i]):
                total = given[i] + variance
                score += ((residual[i] - mean / weights) ** 2 - total) / total**2
                information += 1 / total**2
        before = variance
        variance = max(variance + score / information, _LEAST_VARIANCE - least_given, 0.0)
        if abs(variance - before) < 1e-10:
            break
    return variance


@_compiled
def objective(point: np.ndarray, data: Data, dates: Dates, work: Work) -> float:
    """The negative log likelihood of the log indices."""
    path, residual, normal, by_index = work
    if not run_history(point, data, path):
        return np.inf
    normal.fill(0.0)
    total, mean = 0.0, np.empty(4)
    for index in range(len(by_index)):
        first, end = dates.first[index], dates.first[index + 1]
        for i in range(first, end):
            year, timing = dates.year[i], dates.timing[i]
            for k in range(4):
                residual[i, k] = -(1 - timing) * path[year, k] - timing * path[year + 1, k]
            residual[i, 0] += data.log_value[i]
        variance = best_variance(residual[first:end, 0], dates.variance[first:end])
        weights = 0.0
        mean.fill(0.0)
        for i in range(first, end):
            if not np.isnan(residual[i, 0]):
                weights += 1 / (dates.variance[i] + variance)
                for k in range(4):
                    mean[k] += residual[i, k] / (dates.variance[i] + variance)
        for k in range(4):
            mean[k] /= weights
        for i in range(first, end):
            if not np.isnan(residual[i, 0]):
                weight = 1 / (dates.variance[i] + variance)
                total += np.log(2 * np.pi / weight)
                for k in range(4):
                    for j in range(4):
                        products = (residual[i, k] - mean[k]) * (residual[i, j] - mean[j])
                        normal[k, j] += weight * products
        by_index[index, 0], by_index[index, 1] = mean[0], variance
    return (total + normal[0, 0]) / 2


@_compiled
def damped_step(
    point: np.ndarray, free: np.ndarray, normal: np.ndarray, damping: float, step: np.ndarray
) -> float:
    """Fill the step, and give the fall that it promises. Bounds hold what presses on them."""
    system = np.zeros((3, 4))
    for k in range(3):
        slope = normal[0, k + 1]
        held = point[k] <= LOWER[k] if slope > 0 else point[k] >= UPPER[k]
        if free[k] and not held:
            for j in range(3):
                system[k, j] = normal[k + 1, j + 1]
            system[k, 3] = -slope
        system[k, k] = system[k, k] * (1 + damping) + 1e-12
    for k in range(3):
        for other in range(3):
            factor = 0.0 if other == k else system[other, k] / system[k, k]
            for j in range(4):
                system[other, j] -= factor * system[k, j]
    fall = 0.0
    for k in range(3):
        step[k] = system[k, 3] / system[k, k]
        fall -= step[k] * normal[0, k + 1]
    return fall


@_compiled
def descend(
    point: np.ndarray, free: np.ndarray, data: Data, dates: Dates, work: Work
) -> tuple[float, bool]:
    """Move `point` downhill. Gives the objective there, and whether it is a minimum."""
    value, damping = objective(point, data, dates, work), 0.01
    normal, step, trial = work.normal.copy(), np.empty(3), np.empty(3)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(value) or damping > 1e12:
            break
        if abs(damped_step(point, free, normal, 0.0, step)) < _TOLERANCE:
            return value, True
        fall = damped_step(point, free, normal, damping, step)
        longest = max(1.0, abs(step[0]), abs(step[1]), abs(step[2]))
        for k in range(3):
            moved = min(max(point[k] + step[k] / longest, LOWER[k]), UPPER[k])
            trial[k] = moved if free[k] else point[k]
        tried = objective(trial, data, dates, work)
        # Large residuals make Gauss-Newton overshoot, and it would then zigzag for ever.
        damping *= 0.3 if value - tried > 0.25 * fall / longest else 3.0
        if tried < value:
            value, normal = tried, work.normal.copy()
            for k in range(3):
                point[k] = trial[k]
    return value, False


@_compiled
def fit_draw(
    starts: np.ndarray, free: np.ndarray, data: Data, dates: Dates, work: Work
) -> tuple[int, float, bool]:
    """Descend from each start. Gives the best one, its objective, and whether it converged."""
    best, lowest, converged = 0, np.inf, False
    for start in range(len(starts)):
        value, is_minimum = descend(starts[start], free, data, dates, work)
        # Of two descents to one place, the one that finished is the better.
        if value < lowest + 1e-6 * (int(is_minimum) - int(converged)):
            best, lowest, converged = start, value, is_minimum
    objective(starts[best], data, dates, work)
    return best, lowest, converged
