"""From the [sampler] of a study to a sampler."""

from dataclasses import replace
from typing import Any

from ...conditioning import ABC, HMC, NUTS, SMC, FeasibleTrajectories, Rejection, Sampler
from ...errors import InputError, unknown_name
from ..file.sampler_keys import OWN_KEYS
from ..file.validation import at, built
from .inputs import Inputs

SAMPLERS = {kind.method: kind for kind in (HMC, SMC, NUTS, Rejection, FeasibleTrajectories, ABC)}
_QUICK_DRAWS = 200


def sampler_of(inputs: Inputs) -> Sampler:
    settings: dict[str, Any] = {k: x for k, x in inputs.file.sampler.items() if k not in OWN_KEYS}
    default = "nuts" if inputs.file.model.kind == "production" else "smc"
    with at(inputs.place, "sampler"):
        method = str(settings.pop("method", default))
        if method not in SAMPLERS:
            raise InputError(unknown_name("method", method, [*SAMPLERS, "runs"]))
        sampler = built(SAMPLERS[method], settings)
    if inputs.quick and "sampler" not in inputs.file.quick:
        return replace(
            sampler, draws=min(sampler.draws, _QUICK_DRAWS), chains=min(sampler.chains, 2)
        )
    return sampler
