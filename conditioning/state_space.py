"""The production model in PyTensor itself, sampled on log biomass.

With the process errors as coordinates, each one shifts every later year, and NUTS diverges near
collapse. With log B/K as coordinates the same posterior is easy. One is a shift of the other, so
the change has a Jacobian of 1.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..simulate.production import LOWEST_DEPLETION, ProductionModel, surplus
from .derived import DerivedPrior
from .likelihoods import IndexLikelihood
from .target import Target

_DEVIATION = "log_process_deviation"
_QUANTITIES = ("depletion", "spawners", "vulnerable", "harvest_rate", "b_over_bmsy", "f_over_fmsy")


def can_be_centred(prior: pm.Model, target: Target) -> bool:
    def is_written_here(item: object) -> bool:
        derived = type(item) is DerivedPrior and item.reader.kind in _QUANTITIES
        return derived or type(item) is IndexLikelihood

    return (
        isinstance(target.model, ProductionModel)
        and any(variable.name == _DEVIATION for variable in prior.free_RVs)
        and prior.rvs_to_transforms[prior[_DEVIATION]] is None
        and all(map(is_written_here, target.likelihoods))
    )


def centre(model: pm.Model, target: Target) -> tuple[pm.Model, list[str]]:
    """A new model. It has the five outputs of `HistoryOp`, under the names that are returned."""
    catch = target.model.catches.by_step[:, 0]
    r, capacity, shape, start = (
        model[name]
        if name in model.named_vars
        else pt.as_tensor(np.float64(target.known[name].default))
        for name in ("r", "K", "shape", "initial_depletion")
    )
    shape = pt.switch(pt.eq(shape, 0), 1e-8, shape)
    with model:
        log_depletion = pm.Flat("log_next_depletion", shape=len(catch))
        depletion = pt.concatenate([pt.atleast_1d(start), pt.exp(log_depletion)])
        available = depletion[:-1] + surplus(depletion[:-1], r, 1.0, shape)
        left = pt.maximum(available - catch / capacity, LOWEST_DEPLETION)
        deviation = log_depletion - pt.log(left)
        pm.Potential("process", pm.logp(model[_DEVIATION], deviation).sum())

        biomass = depletion * capacity
        taken = (pt.maximum(available, LOWEST_DEPLETION) - left) * capacity
        terms = [
            item.weight
            * (
                _index_terms(model, target, item, biomass)
                if isinstance(item, IndexLikelihood)
                else _derived_term(item, biomass, taken, (r, capacity, shape))  # type: ignore[arg-type]
            )
            for item in target.likelihoods
        ]
        outputs = sum(terms, pt.zeros(())), biomass, biomass[:-1, None], taken[:, None], capacity
        names = [f"_history_{position}" for position in range(len(outputs))]
        for name, output in zip(names, outputs, strict=True):
            pm.Deterministic(name, output)
    return pm.do(model, {_DEVIATION: deviation}), names


def _index_terms(model: pm.Model, target: Target, item: IndexLikelihood, biomass: Any) -> Any:
    def own(name: str) -> Any:
        by_index = target.dims[name] == ("index",)
        return (
            model[name][list(target.coords["index"]).index(item.name)] if by_index else model[name]
        )

    link = item.link
    log_ratio = link.log_observed[:, 0] - pt.log(biomass[link.steps[:, 0]])
    variance = pt.as_tensor(link.fixed_variance[:, 0])
    if "observation_variance" in target.dims:
        variance = variance + own("observation_variance")
    if "catchability" in target.dims:
        log_catchability = pt.log(own("catchability"))
    else:
        log_catchability = (log_ratio / variance).sum() / (1 / variance).sum()
    return _log_normal_density(log_ratio - log_catchability, variance).sum()


def _derived_term(
    item: DerivedPrior, biomass: Any, taken: Any, growth: tuple[Any, Any, Any]
) -> Any:
    r, capacity, shape = growth
    step, kind = int(item.reader.steps[0]), item.reader.kind
    f_msy = pt.minimum(r / (1 + shape), item.reader.quantity.fishing.max_exploitation)
    b_msy = capacity * (1 - shape * f_msy / r) ** (1 / shape)
    if kind in ("harvest_rate", "f_over_fmsy"):
        value = taken[step] / biomass[step] / (f_msy if kind == "f_over_fmsy" else 1.0)
    else:
        value = biomass[step] / {"depletion": capacity, "b_over_bmsy": b_msy}.get(kind, 1.0)
    return _log_normal_density(item.residual(value), item.sd**2)


def _log_normal_density(residual: Any, variance: Any) -> Any:
    return -0.5 * (
        residual**2 / variance + pt.log(2 * np.pi * pt.as_tensor(variance, dtype="float64"))
    )
