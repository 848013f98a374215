"""The prior, the operating model and the evidence as one ordinary PyMC model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm

from ...errors import InputError
from ...priors.distribution import copy_of
from ...simulate.core.model import OperatingModel
from ..evidence.base import Evidence, time_of
from ..problem import Problem
from .batch_graphs import without_c_compiler
from .history_op import HistoryOp
from .log_likelihood import Target
from .production_graph import can_be_centred, centre


def pymc_model(prior: pm.Model, model: OperatingModel, evidence: Sequence[Evidence]) -> pm.Model:
    """A copy of `prior` with the evidence as a potential, for `pm.sample` or `pm.find_MAP`.

    Terms of your own can use its variables `depletion` and `spawners` (at the start of each
    `year`), and `vulnerable` and `catch_taken` (by `time` and `fishery`).
    """
    return join(prior, Problem(prior, model, evidence).target, with_history=True)


@without_c_compiler()
def join(prior: pm.Model, target: Target, with_history: bool) -> pm.Model:
    joint = copy_of(prior)
    outputs: Any
    centred = can_be_centred(prior, target)
    lacking = [*target.constraints, *target.summaries] if centred else target.without_gradient
    if lacking:
        names = ", ".join(f"'{item.name}'" for item in lacking)
        raise InputError(f"NUTS and PyMC models need a gradient, which {names} lacks. Use 'smc'.")
    if centred:
        joint, outputs = centre(joint, target)
    else:
        used = [name for name in target.dims if name in target.known]
        outputs = HistoryOp(target, used)(*(joint[name] for name in used))
    log_likelihood, spawners, vulnerable, catch, unfished = outputs
    with joint:
        pm.Potential("evidence", log_likelihood)
        if with_history:
            catches = target.model.catches
            times = time_of(target.model, np.arange(len(catches.by_step)))
            years = np.append(catches.years, catches.last_year + 1)
            joint.add_coords(
                {"year": list(years), "time": list(times), "fishery": catches.fisheries}
            )
            pm.Deterministic("spawners", spawners[:: catches.seasons], dims="year")
            pm.Deterministic("depletion", spawners[:: catches.seasons] / unfished, dims="year")
            pm.Deterministic(
                "vulnerable", vulnerable[:, : len(catches.fisheries)], dims=("time", "fishery")
            )
            pm.Deterministic("catch_taken", catch, dims=("time", "fishery"))
    return joint
