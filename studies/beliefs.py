"""A study's priors as a PyMC model, and its sampler."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm

from ..assessment.observation_error import SHAPES
from ..conditioning import ABC, NUTS, SMC, FeasibleTrajectories, Rejection
from ..conditioning.problem import Sampler
from ..errors import InputError, unknown_name
from ..priors import PRIOR_SETS, Prior, build_priors
from ..priors.distribution import PriorOrValue
from ..simulate.draws import known_parameters
from ..simulate.indices import INDEX_PARAMETERS
from .checking import at, built

if TYPE_CHECKING:
    from .study import Study

SAMPLERS = {kind.method: kind for kind in (SMC, NUTS, Rejection, FeasibleTrajectories, ABC)}

#: Bmsy/K = 0.4 at the median, which is JABBA's default.
_PELLA_SHAPE = Prior("pella_shape", "default: Bmsy/K near 0.4", median=0.188, log_sd=0.3)
_QUICK_DRAWS = 200


def stated_priors(study: "Study") -> dict[str, PriorOrValue]:
    """The named set, with the study's own priors and fixed values in place of its."""
    own = dict(study.file.priors)
    with at(study.place, "priors"):
        name = own.pop("set", None)
        if name is not None and str(name) not in PRIOR_SETS:
            raise InputError(unknown_name("set", name, PRIOR_SETS))
    priors = dict(PRIOR_SETS[name].priors) if name else {}
    known = known_parameters(study.model)
    arguments = [x for table in own.values() if isinstance(table, dict) for x in table.values()]
    for key, value in own.items():
        with at(study.place, f"priors.{key}"):
            if key not in known and key not in arguments:
                raise InputError(unknown_name("parameter", key, known))
            if value == "none":
                priors.pop(key, None)
            elif not isinstance(value, dict):
                priors[key] = value
            elif "distribution" in value:
                priors[key] = Prior(**value)
            else:
                raise InputError("the key 'distribution' is missing.")
    if not study.file.data.indices:
        priors = {key: prior for key, prior in priors.items() if key not in INDEX_PARAMETERS}
    return priors


def shape_prior(study: "Study", model: str) -> dict[str, PriorOrValue]:
    """What a model of [assessment] changes in the priors. Nothing, if it names none."""
    spec = study.file.assessment
    if spec is None or not spec.models or (model == "pella" and "shape" in study.file.priors):
        return {}
    return {"shape": SHAPES.get(model, _PELLA_SHAPE if spec.shape is None else spec.shape)}


def prior_of(study: "Study", **changes: PriorOrValue) -> pm.Model:
    return _built(study, study.runs, **changes)


def _built(study: "Study", runs: Mapping[str, np.ndarray], **changes: PriorOrValue) -> pm.Model:
    model, priors = study.model, stated_priors(study) | changes
    dims = {name: x.dims for name, x in known_parameters(model).items()}
    coords = {**model.coords, "index": tuple(study.file.data.indices)}
    with at(study.place, "priors"):
        return build_priors(priors, dims, coords, runs)


def prior_without_runs(study: "Study") -> pm.Model:
    return _built(study, {})


def describe_priors(study: "Study") -> list[dict[str, str]]:
    """A row for each prior, as the report shows them."""
    known, rows = known_parameters(study.model), []
    priors = dict.fromkeys(study.runs) | stated_priors(study)
    if study.file.assessment is not None and study.file.assessment.models:
        shape = priors.pop("shape", None)
        for model in study.file.assessment.models if priors else ():
            priors[f"shape ({model})"] = shape_prior(study, model).get("shape", shape)
    for name, prior in priors.items():
        text = str(prior) if isinstance(prior, Prior) else f"fixed at {prior}"
        source = prior.source if isinstance(prior, Prior) else ""
        if name in study.runs:
            partly = np.isnan(study.runs[name]).any()
            text, source = (
                (f"the table of runs, then {text}", source) if partly else ("the table of runs", "")
            )
        meaning = known[name].description if name in known else ""
        rows.append({"parameter": name, "meaning": meaning, "prior": text, "source": source})
    return rows


def sampler_of(study: "Study") -> Sampler:
    settings: dict[str, Any] = dict(study.file.sampler)
    default = "nuts" if study.file.model.kind == "production" else "smc"
    with at(study.place, "sampler"):
        method = str(settings.pop("method", default))
        if method not in SAMPLERS:
            raise InputError(unknown_name("method", method, [*SAMPLERS, "runs"]))
        sampler = built(SAMPLERS[method], settings)
    if study.quick and "sampler" not in study.file.quick:
        return replace(
            sampler, draws=min(sampler.draws, _QUICK_DRAWS), chains=min(sampler.chains, 2)
        )
    return sampler
