"""What a reader must be told of an evaluation. A script is warned of the same."""

import json
from collections.abc import Mapping, Sequence

import xarray as xr

from ...errors import percent_slips, some_of
from ...procedures.base import Procedure, about_shared_settings
from ...simulate.core.draws import own_autocorrelation
from ...storage.cautions import about_flags
from ..measures.objectives import Objective, tests_that_apply
from .noise import calmer_futures
from .simulations import Simulations


def about_inputs(
    runs: Simulations, procedures: Mapping[str, Procedure], objectives: Sequence[Objective] = ()
) -> list[str]:
    """The names and settings that have no effect, or hardly the one that was meant."""
    found, model = list(runs.stray_names), runs.model
    for name, values in model.implied(runs.values).items():
        if name not in runs.given_names and values.any():
            found.append(
                f"The draws have {model.process} deviations but no {name}, so each is projected "
                "with that of its own deviations."
            )
    if runs.future.process_autocorrelation and own_autocorrelation(runs.values) is not None:
        found.append(
            "The draws have their own autocorrelation, so the evaluation's "
            "process_autocorrelation has no effect. A scenario can set another."
        )
    found += percent_slips("The evaluation", [("catch_sd", runs.future.catch_sd, 2.0)])
    changes = [stretch.all_changes for stretch in runs.stretches]
    learning = [x for x in changes if x.learned_after is not None]
    if learning and not any(x.parameters or x.factors or x.capacity != 1 for x in learning):
        found.append("learned_after has no effect, since its scenario changes no parameter.")
    for name, scenario in runs.scenarios.items():
        found += scenario.doubtful_settings()
        found += about_shared_settings(f"Scenario '{name}'", scenario.procedures)
    for procedure in procedures.values():
        found += procedure.doubtful_settings()
    found += [text for objective in objectives for text in objective.doubtful_settings()]
    return list(dict.fromkeys(found))


def about_projection(projection: xr.Dataset) -> list[str]:
    found = json.loads(projection.attrs.get("cautions", "[]"))
    if "yardstick" not in projection.coords:
        found.append(
            "This evaluation does not record which procedures are yardsticks, so none is marked. "
            "Run `fishmse evaluate` again."
        )
    found += calmer_futures(projection["noise"]) if "noise" in projection else []
    if "msy_at_limit" in projection:
        found += about_flags(projection[["msy_at_limit", "catch_not_taken"]].isel(scenario=0))
    if (share := float((projection["bridge_shortfall"][0] > 0).mean())) >= 0.01:
        found.append(
            f"In {share:.0%} of the draws, the catches fixed for the years before management "
            "could not be taken in full."
        )
    for test, applies in tests_that_apply(projection).items():
        if len(untouched := applies.index[~applies.to_numpy()]):
            found.append(
                f"The test '{test}' does not apply to {some_of(untouched)}. It "
                "leaves the results unchanged, so it is not counted as passed."
            )
    return found + _fallbacks(projection)


def _fallbacks(projection: xr.Dataset) -> list[str]:
    # A selection of scenarios copies every variable, which may be hundreds of megabytes.
    own = projection[[x for x in ("Fallbacks", "decisions") if x in projection]]
    if "weight" in own.coords:  # the members of the reference set are counted in it
        own = own.isel(scenario=~(own["weight"] > 0))
    counts = own["Fallbacks"].sum(["scenario", "draw"])
    if not (count := int(counts.sum())):
        return []
    which = own["procedure"][counts > 0].to_numpy()
    total = int(own["decisions"].sel(procedure=which).sum()) if "decisions" in own else 0
    share = f" ({count / total:.2%})" if total else ""
    return [
        f"{count:,} decisions{share} gave no advice, and the last stayed in force: "
        f"{some_of(which)}."
    ]
