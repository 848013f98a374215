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
from ..density.production_graph import COORDINATES, starting_coordinates
from ..evidence.likelihoods import IndexLikelihood
from ..problem import Problem

_STARTS, _CLIMB = 12, 40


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
    target, draws = problem.target, dict(problem.prior_draws)
    if held:
        draws |= {name: np.broadcast_to(x, draws[name].shape) for name, x in held.items()}
        draws = problem.space.density(problem.space.unconstrain(draws)).values
    unscaled = {name: values for name, values in draws.items() if name != "catchability"}

    def judge(batch: Parameters, _: int) -> tuple[np.ndarray, ...]:
        history, fit = target.log_likelihood(batch)
        return fit, problem.model.falls_short(history)

    values, possible = target.complete(unscaled)
    fit, short = map(np.concatenate, zip(*problem.in_batches(judge, values), strict=True))
    if problem.space.has_own_terms:
        fit = fit + problem.space.density(problem.space.unconstrain(draws)).log_own_terms
    order = np.lexsort((-fit, short, ~(possible & np.isfinite(fit))))
    chosen = take_draws(draws, np.resize(order[: len(order) // 4], count))
    if "catchability" in chosen and "catchability" not in (held or {}):
        chosen["catchability"] = _fitted_catchability(problem, chosen)
    return chosen


def good_draws(problem: Problem, joint: pm.Model) -> np.ndarray:
    """The best draws, in the coordinates of a PyMC model."""
    chosen = best_draws(problem, _STARTS)
    depletion = problem.target.run(problem.target.complete(chosen)[0], [])[0].depletion.T
    pieces = problem.space.pieces(chosen) | {COORDINATES: starting_coordinates(depletion)}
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
