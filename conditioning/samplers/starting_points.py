"""Where chains start.

A collapsed stock is a trap: its history no longer responds to the parameters. A chain that starts
from a poor fit gathers enough momentum to fall in, and stays there though its density is lower by
a factor of e^70. So chains start from draws that fit well, after a short climb.
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
from scipy.optimize import minimize

from ...errors import SamplingError
from ...simulate.core.parameters import Parameters, take_draws
from ..density.surfaces import centred_pieces
from ..evidence.likelihoods import IndexLikelihood
from ..problem import Problem

_STARTS, _CLIMB = 12, 40
_WIDENINGS, _FAR_BELOW = (1.0, 2.0, 4.0, 8.0), 10.0


def climbed(
    points: np.ndarray, density: Callable[[np.ndarray], tuple[float, np.ndarray]]
) -> np.ndarray:
    """Each point some way uphill, without those that stay far below the best.

    The climb is short, so that the chains still start apart and R-hat can tell.
    """

    def downhill(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -float(value), -np.array(gradient)
        return np.finfo(float).max, np.zeros(len(point))

    tops = [
        minimize(downhill, x, method="L-BFGS-B", jac=True, options={"maxiter": _CLIMB})
        for x in points
    ]
    depths = np.array([top.fun for top in tops])
    if depths.min() == np.finfo(float).max:
        raise SamplingError("the density is zero at every start for NUTS. Check the priors' units.")
    # Typical draws lie about half a unit below the mode for each coordinate.
    return np.array([top.x for top in tops])[depths <= depths.min() + 10 + points.shape[1] / 2]


def best_draws(
    problem: Problem, count: int, held: Parameters | None = None
) -> dict[str, np.ndarray]:
    """The draws from the prior that fit best, among those whose stock can yield the catches.

    `held` gives some free variables one value in all of them.
    """
    draws = dict(problem.prior_draws)
    if held:
        draws |= {name: np.broadcast_to(x, draws[name].shape) for name, x in held.items()}
        draws = problem.space.density(problem.space.unconstrain(draws)).values
    fit, short = _fits(problem, draws)
    order = np.lexsort((-fit, short, ~np.isfinite(fit)))
    chosen = take_draws(draws, np.resize(order[: len(order) // 4], count))
    if short.all():
        wider, density = _wider_draws(problem, draws)
        better = np.flatnonzero(density > _density(problem, draws, fit).max())
        if better.size:
            chosen = take_draws(wider, np.resize(better[np.argsort(-density[better])], count))
    if "catchability" in chosen and "catchability" not in (held or {}):
        chosen["catchability"] = _fitted_catchability(problem, chosen)
    return chosen


def doubts_of_collapse(problem: Problem, draws: Parameters) -> list[str]:
    """For draws whose catches fall short: whether a stock that yields them is far more likely."""
    fit = _fits(problem, draws)[0]
    gap = _wider_draws(problem, problem.prior_draws)[1].max() - _density(problem, draws, fit).max()
    if not gap > _FAR_BELOW:
        return []
    return [
        f"the stock collapses, though one that yields the catches has a log density higher by "
        f"{gap:.0f}. The priors allow too few such stocks. Widen those of its size and growth."
    ]


def _fits(problem: Problem, draws: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The log likelihood at the best catchability, and whether the catches fall short."""
    target = problem.target

    def judge(batch: Parameters, _: int) -> tuple[np.ndarray, ...]:
        history, fit = target.log_likelihood(batch)
        return fit, problem.model.falls_short(history)

    values, possible = target.complete({k: x for k, x in draws.items() if k != "catchability"})
    if not possible.any():
        return np.full(len(possible), -np.inf), ~possible
    fit, short = map(np.concatenate, zip(*problem.in_batches(judge, values), strict=True))
    if problem.space.has_own_terms:
        fit = fit + problem.space.density(problem.space.unconstrain(draws)).log_own_terms
    return np.where(possible & np.isfinite(fit), fit, -np.inf), short


def _density(problem: Problem, draws: Parameters, fit: np.ndarray) -> np.ndarray:
    log_prior = problem.space.density(problem.space.unconstrain(draws)).log_prior
    return np.where(np.isfinite(log_prior), log_prior + fit, -np.inf)


def _wider_draws(problem: Problem, draws: Parameters) -> tuple[Parameters, np.ndarray]:
    """Spread into the tails, with their log density: minus infinity if the catches fall short."""
    points = problem.space.unconstrain(draws)
    middle = np.median(points, axis=0)
    spread = np.resize(_WIDENINGS, (len(points), 1))
    wider = problem.space.density(middle + spread * (points - middle)).values
    fit, short = _fits(problem, wider)
    return wider, np.where(short, -np.inf, _density(problem, wider, fit))


def good_draws(problem: Problem, joint: pm.Model) -> np.ndarray:
    """The best draws, in the coordinates of a PyMC model."""
    pieces = centred_pieces(problem, best_draws(problem, _STARTS))
    return np.column_stack([pieces[v.name].reshape(_STARTS, -1) for v in joint.free_RVs])


def _fitted_catchability(problem: Problem, draws: Parameters) -> np.ndarray:
    """Its prior is often so wide that no draw from it comes near."""
    fitted, drawn = np.array(draws["catchability"]), problem.prior_draws["catchability"]
    history, labels = problem.model.history(draws), list(problem.target.coords.get("index", ()))
    for data in problem.target.likelihoods:
        if isinstance(data, IndexLikelihood):
            column = labels.index(data.name) if fitted.ndim > 1 else ...
            fitted[:, column] = np.exp(data.link.fit(history, {}).log_catchability)
    points = problem.space.pieces({**draws, "catchability": fitted})
    allowed = np.isfinite(points.get("catchability", 0.0))
    return np.where(allowed, fitted, np.clip(fitted, drawn.min(axis=0), drawn.max(axis=0)))
