"""The Laplace objective and its exact gradient.

The mode moves with the parameters, and the log determinant moves with the mode. One more solve
with the Hessian, for the slope of the log determinant in the states, accounts for that in all
parameters at once. Its result is in `work.moves`.
"""

import math

import numpy as np

from .chain import factorise, invert, solve
from .compiling import kernel, piece
from .model import (
    HALF_LOG_2PI,
    PER_INDEX,
    QK,
    SDB,
    SDC,
    SDF,
    SDI,
    K,
    M,
    N,
    Problem,
    crowding_by_bend,
    log_r,
    log_r_over_yield,
)
from .states import Work, add_curvature_of_pulls, expand, find_mode

_FLOOR_STIFFNESS = 100.0
_LONGEST_SKEW = 100.0


@kernel
def objective(problem: Problem, theta: np.ndarray, work: Work, gradient: np.ndarray) -> float:
    """The objective, or NaN. Fills `gradient`, and moves `work.path` to the mode."""
    misfit, half_log_determinant = find_mode(problem, theta, work)
    if math.isnan(misfit):
        return math.nan
    if not problem.exact:
        expand(problem, theta, work)
        half_log_determinant = factorise(work.terms, work.costs)
    invert(work.terms, work.costs, work.spreads)
    if not problem.exact:
        add_curvature_of_pulls(theta, work)
        if math.isnan(factorise(work.terms, work.costs)):
            return math.nan
    _load_slope_of_determinant(problem, theta, work)
    solve(work.terms, work.costs, work.loads, work.moves)

    for j in range(len(theta)):
        gradient[j] = 0.0
    _add_process_gradient(problem, theta, work, gradient)
    _add_data_gradient(problem, theta, work, gradient)
    value = misfit + half_log_determinant + _add_priors(problem, theta, gradient)
    for j in range(len(theta)):
        if not problem.free[j]:
            gradient[j] = 0.0
    return value


@kernel
def is_singular(work: Work) -> bool:
    """Whether the last objective was falling into a pole, where the states' mode vanishes.

    The last solve gives, to first order, how far the mean of the states lies from their mode. That
    is well below 1 in a sound fit, and grows without bound as their Hessian becomes singular.
    """
    skew = 0.0
    for i in range(len(work.moves)):
        skew = max(skew, abs(work.moves[i].b))
    return skew > _LONGEST_SKEW


@piece
def _load_slope_of_determinant(problem: Problem, theta: np.ndarray, work: Work) -> None:
    """Its slope in a pull acts as a gap, since a pull is a gap over a variance."""
    bend, catch_variance = math.expm1(theta[N]), math.exp(2 * theta[SDC])
    half = 0.5 if problem.exact else 0.0  # the weight of whatever comes through the pulls
    work.loads[0].gap_b = work.loads[0].gap_f = 0.0
    work.loads[-1].slope_b = work.loads[-1].slope_f = 0.0
    by_catch_pull = 0.0
    for i in range(len(work.path) - 1):
        at, spread, load, note = work.terms[i], work.spreads[i], work.loads[i], work.notes[i]
        pull_b, pull_c, c = work.path[i + 1].pull_b, work.path[i].pull_c, work.path[i].c
        by_catch_curve = half * (spread.bb + 2 * spread.bf + spread.ff)
        note.by_damping = half * spread.bb * pull_b * bend - spread.by_kept
        note.by_fished = half * spread.ff * pull_b + spread.by_fished
        by_log_share = (by_catch_curve * pull_c + spread.by_share) * at.share
        load.slope_b = by_log_share + note.by_damping * bend * note.damping
        load.slope_f = by_log_share + note.by_fished * at.fished
        work.loads[i + 1].gap_b = half * (spread.bb * bend * note.damping + spread.ff * at.fished)
        work.loads[i + 1].gap_f = 0.0
        by_catch_pull += by_catch_curve * at.share
        if at.ends_year:
            note.by_catch_pull, by_catch_pull = by_catch_pull - half * spread.cc / c, 0.0
            by_catch = spread.cc * (half * pull_c - 1 / (catch_variance * c)) / c**2
            load.slope_c = by_catch + note.by_catch_pull * at.curve_c


@piece
def _add_process_gradient(
    problem: Problem, theta: np.ndarray, work: Work, gradient: np.ndarray
) -> None:
    growth, bend = problem.step * math.exp(log_r(theta)), math.expm1(theta[N])
    by_log_r = by_bend = by_log_sdb = by_log_sdf = 0.0
    # A larger K with every F smaller in proportion leaves the catches as they were. So K acts
    # only through the F in the steps of b, and through the prior on the first F.
    by_log_k = -(work.path[0].pull_f + work.moves[0].pull_f)
    for i in range(len(work.path) - 1):
        b, move, note = work.path[i].b, work.moves[i], work.notes[i]
        after, moved, at = work.path[i + 1], work.moves[i + 1], work.terms[i + 1]
        by_gap = after.pull_b + moved.pull_b
        by_log_damping = (after.pull_b * move.b + note.by_damping) * note.damping
        by_log_r += by_gap * growth * note.crowding + by_log_damping
        by_bend += by_gap * growth * crowding_by_bend(b, bend, note.crowding) + by_log_damping * b
        by_bend += problem.exact * after.pull_b * note.damping * work.spreads[i].bb / 2
        by_log_k -= (by_gap + after.pull_b * move.f + note.by_fished) * work.terms[i].fished
        by_log_sdb += at.variance_b * (by_gap - after.pull_b * (after.pull_b + 2 * moved.pull_b))
        by_log_sdf -= at.variance_f * after.pull_f * (after.pull_f + 2 * moved.pull_f)
        by_log_sdb += work.spreads[i + 1].by_log_sdb
        by_log_sdf += work.spreads[i + 1].by_log_sdf
    _add_through_r(theta, by_log_r, gradient)
    gradient[K] += by_log_k
    gradient[N] += by_bend * (1 + bend)
    gradient[SDB] += by_log_sdb
    gradient[SDF] += by_log_sdf


@piece
def _add_data_gradient(
    problem: Problem, theta: np.ndarray, work: Work, gradient: np.ndarray
) -> None:
    catch_variance = math.exp(2 * theta[SDC])
    for i in range(len(work.path)):
        if work.terms[i].ends_year:
            pull, c = work.path[i].pull_c, work.path[i].c
            gradient[SDC] += 1 - catch_variance * (pull * c) ** 2
            gradient[SDC] -= work.spreads[i].cc / (catch_variance * c**2)
            gradient[SDC] -= 2 * pull * (work.notes[i].by_catch_pull + work.moves[i].c)
    for k in range(len(work.precision)):
        seen, precision = problem.observations[k], work.precision[k]
        i, place = int(seen.point), PER_INDEX * seen.series
        residual, move = seen.log_value - theta[QK + place] - work.path[i].b, work.moves[i].b
        gradient[QK + place] += precision * (move - residual)
        gradient[SDI + place] += 1 - precision * (
            residual * (residual - 2 * move) + work.spreads[i].bb
        )


@piece
def _add_priors(problem: Problem, theta: np.ndarray, gradient: np.ndarray) -> float:
    """Minus the log density of the priors, with the penalty below the floors."""
    value = 0.0
    for k in range(len(problem.priors)):
        prior = problem.priors[k]
        quantity = prior.on_r * log_r(theta)
        for j in range(len(theta)):
            quantity += problem.weights[k, j] * theta[j]
        score = (quantity - prior["mean"]) / prior.sd
        value += score**2 / 2 + math.log(prior.sd) + HALF_LOG_2PI
        _add_through_r(theta, prior.on_r * score / prior.sd, gradient)
        for j in range(len(theta)):
            gradient[j] += problem.weights[k, j] * score / prior.sd
    for j in range(len(theta)):
        depth = max(problem.floors[j] - theta[j], 0.0)
        value += _FLOOR_STIFFNESS * depth**2 / 2
        gradient[j] -= _FLOOR_STIFFNESS * depth
    return value


@piece
def _add_through_r(theta: np.ndarray, by_log_r: float, gradient: np.ndarray) -> None:
    gradient[M] += by_log_r
    gradient[K] -= by_log_r
    gradient[N] += by_log_r * log_r_over_yield(theta[N])[1]
