"""Draws as a user gives them: the model's parameters, those that are optional, and stray names."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from .indices import INDEX_PARAMETERS
from .model import OperatingModel
from .parameters import Parameter, Parameters, by_name, checked_parameters, count_draws

#: Either name serves any kind of model. Only the future reads it.
AUTOCORRELATIONS = {
    f"{process}_autocorrelation": Parameter(
        f"Autocorrelation of {process} error, from year to year", above=-1, at_most=1
    )
    for process in ("process", "recruitment")
}
#: Each posterior of ours has this. Its prior's variables were checked when it was sampled.
_OF_A_POSTERIOR = "b_over_bmsy"


def known_parameters(model: OperatingModel) -> dict[str, Parameter]:
    """All that a prior or a draw can give."""
    return {**model.parameters, **INDEX_PARAMETERS, **AUTOCORRELATIONS}


def checked_draws(
    model: OperatingModel, given: Mapping[str, Any], indices: Sequence[str]
) -> Parameters:
    """The model's parameters and the optional ones, checked. One value serves all indices."""
    given = by_name(given, indices)
    known = {
        name: parameter
        for name, parameter in known_parameters(model).items()
        if name in given or name in model.parameters
    }
    by_index = {name: np.asarray(given[name], float) for name in INDEX_PARAMETERS if name in given}
    own = model.checked(given)
    draws = count_draws(own)
    for name, values in by_index.items():
        if values.shape == (draws,) and draws > 1:
            by_index[name] = np.repeat(values[:, None], len(indices), axis=1)
    values = {**model.implied(own), **given, **by_index}
    return checked_parameters(values, known, {**model.coords, "index": indices})


def own_autocorrelation(draws: Parameters) -> np.ndarray | None:
    return next((draws[name] for name in AUTOCORRELATIONS if name in draws), None)


def stray_names(model: OperatingModel, draws: Any) -> list[str]:
    """Cautions about the names among some draws that have no effect."""
    known, given = known_parameters(model), by_name(draws)
    helpers = tuple(f"{name}_" for name in given if name in known)
    sampled = given is not draws or _OF_A_POSTERIOR in given
    unused = [] if sampled else [x for x in given if not x.startswith(helpers)]
    return about_names(model, given, unused, "the draws have")


def about_names(
    model: OperatingModel, given: Collection[str], unused: Iterable[str], holder: str
) -> list[str]:
    """Those near the name of a parameter that is not given, and those that nothing uses."""
    known, unused, cautions = known_parameters(model), set(unused), []
    absent = {name.lower(): name for name in known if name not in given}
    for name in (x for x in given if x not in known):
        cutoff = 0.8 if name in unused else 0.9  # `share` may be in use, and no slip for `shape`
        if near := get_close_matches(name.lower(), absent, n=1, cutoff=cutoff):
            cautions.append(
                f"{holder.capitalize()} '{name}', which is no parameter, and no "
                f"'{absent[near[0]]}'. If that is meant, rename it."
            )
        elif name in unused:
            cautions.append(
                f"{holder.capitalize()} '{name}', which nothing uses. The parameters are: "
                f"{', '.join(known)}."
            )
    return cautions
