"""A state-space production model, sampled whole and again without its last years of indices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import InputError
from ...simulate.core.history import History
from ...simulate.core.indices import IndexLink
from ...simulate.core.parameters import Parameters
from ...simulate.core.reference_points import FishingPattern
from ...storage.inference import Inference, posterior_draws
from ..density.production_graph import can_be_centred
from ..evidence.likelihoods import IndexLikelihood
from ..problem import Draws, Problem
from ..results.diagnostics import convergence
from ..sampling import posterior_of
from .hmc.sampler import HMC
from .nuts import NUTS

#: In each of the two chains of a peel, which needs only medians.
_MOST_DRAWS = 1000


class Peel(NamedTuple):
    parameters: Parameters
    history: History  #: of all the years, so the last are a forecast under the known catches
    log_expected: dict[str, np.ndarray]  #: by index, the median for each observation
    r_hat: float  #: the largest


def sample_with_peels(
    problem: Problem, sampler: HMC | NUTS, peels: int, fishing: FishingPattern
) -> tuple[Inference, list[Peel]]:
    """The posterior; and it and each peel in brief. The model is prepared once for all.

    A peel keeps the catches of the years whose indices it drops, as JABBA's hindcast does.
    """
    if peels and not can_be_centred(problem.prior, problem.target):
        raise InputError(
            "peels need process error, and no other evidence than indices, soft bounds and "
            "derived priors. Set peels = 0."
        )
    posterior = posterior_of(problem, sampler, fishing)
    last = len(problem.model.catches.years) - 1
    r_hat = float(posterior["diagnostics"]["r_hat"].max())
    found = [_in_brief(problem, posterior_draws(posterior), last, r_hat)]
    brief = replace(sampler, chains=2, draws=min(sampler.draws, _MOST_DRAWS))
    for peel in range(1, peels + 1):
        problem.progress("Peels", (peel - 1) / peels, "")
        found.append(_of_draws(problem, brief.sample_through(problem, last - peel), last - peel))
    problem.progress("Peels", 1, "")
    return posterior, found


def _of_draws(problem: Problem, draws: Draws, last_fitted: int) -> Peel:
    group = {n: (("chain", "draw"), x) for n, x in draws.values.items() if x.ndim == 2}
    checks = convergence(xr.DataTree.from_dict({"posterior": xr.Dataset(group)}))
    return _in_brief(problem, draws.pooled(), last_fitted, np.nanmax(checks["r_hat"]))


def _in_brief(problem: Problem, draws: Parameters, last_fitted: int, r_hat: float) -> Peel:
    target, values = problem.target, problem.target.complete(draws)[0]
    indices = [item for item in target.data_sets if isinstance(item, IndexLikelihood)]
    history, views = target.run(values, indices)
    expected = {
        item.name: np.median(_log_expected(item.link, view, last_fitted), axis=1)
        for item, view in zip(indices, views, strict=True)
    }
    return Peel(values, history, expected, r_hat)


def _log_expected(link: IndexLink, history: History, last_fitted: int) -> np.ndarray:
    """A catchability in closed form must not see the observations that are being forecast."""
    fit, seen = link.fit(history, history.parameters), link.steps[:, 0] <= last_fitted
    if "catchability" in history.parameters or not seen.any():
        return fit.log_expected
    residual = (link.log_observed - fit.log_expected)[seen]
    weights = np.broadcast_to(1 / fit.variance[seen], residual.shape)
    return fit.log_expected + np.average(residual, axis=0, weights=weights)
