"""Each parameter in turn across its sensitivity range, with the others as they were drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError, warn_of
from ...procedures.functions import Rules, as_procedures
from ...runtime.checkpoint import Checkpoint, InMemory
from ...runtime.progress import Progress, silent
from ...simulate.core.draws import known_parameters
from ...simulate.core.indices import Index
from ...simulate.core.model import OperatingModel
from ...simulate.core.parameters import by_name
from ...simulate.loop.closed_loop import ClosedLoop
from ...simulate.loop.future import Future
from ...simulate.loop.outcome import Outcome
from ..measures.indicators import find_indicators
from ..measures.summary import mean_and_error
from .cautions import about_inputs
from .simulations import Simulations


def sweep_parameters(
    model: OperatingModel,
    parameters: Mapping[str, Any],
    procedures: Rules,
    future: Future,
    indices: Sequence[Index] = (),
    *,
    ranges: Mapping[str, tuple[Any, Any]],
    indicators: Sequence[str],
    points: int = 5,
    checkpoint: Checkpoint | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> xr.Dataset:
    """Means of the indicators at even `points` of each range. `settings` go to `Simulations`.

    The history is run again with each value, under the same catches, and is not fitted again.
    For a parameter with many values, `sweep_value` is the share of the way between the ends.
    """
    # A fitted catchability belongs to the fitted biomass. The closed form follows the new one.
    given, procedures = by_name(parameters, [x.name for x in indices]), as_procedures(procedures)
    read = given if given is parameters else known_parameters(model)
    drawn = {name: x for name, x in given.items() if name in read and name != "catchability"}
    shares, rules = np.linspace(0, 1, points), list(procedures.items())
    formulas = [find_indicators([name], model, future.years)[0].formula for name in indicators]
    by_share, checkpoint = [], checkpoint or InMemory()

    def measures(loop: ClosedLoop, outcome: Outcome) -> list[np.ndarray]:
        return [*(formula(outcome) for formula in formulas), loop.past_catch_not_taken]

    where, short = np.empty((2, len(ranges), points))
    summaries = np.empty((2, len(ranges), points, len(procedures), len(indicators)))
    for i, (name, ends) in enumerate(ranges.items()):
        freed, (low, high) = sweep_ends(model, name, ends)
        by_share.append(low.ndim > 1)
        where[i] = shares if by_share[-1] else low + shares * (high - low)
        for j, share in enumerate(shares):
            progress("Sweep", (i + j / points) / len(ranges), name)
            if (point := checkpoint.load(f"sweep-{i}-{j}")) is None:
                value = np.clip(low + share * (high - low), *np.sort([low, high], 0))
                runs = Simulations(freed, {**drawn, name: value}, future, indices, **settings)
                warn_of(about_inputs(runs, procedures) if i == j == 0 else ())
                found = runs.measure(rules, measures, len(formulas) + 1)
                point = {"summary": np.array(mean_and_error(found, runs.blocks))}
                checkpoint.save(f"sweep-{i}-{j}", point)
            summaries[:, i, j], short[i, j] = point["summary"][..., :-1], point["summary"][0, 0, -1]
    progress("Sweep", 1, "")
    along = "swept", "sweep_point"
    dims = *along, "procedure", "sweep_indicator"
    meaning = {"long_name": "Share of simulations that could not take the past catches"}
    return xr.Dataset(
        {
            "sweep_value": (along, where),
            "sweep_by_share": ("swept", np.array(by_share, int)),
            "sweep_mean": (dims, summaries[0]),
            "sweep_mcse": (dims, summaries[1]),
            "sweep_catch_not_taken": (along, short, meaning),
        },
        {"swept": list(ranges), "procedure": list(procedures), "sweep_indicator": list(indicators)},
    )


def sweep_ends(
    model: OperatingModel, name: str, ends: tuple[Any, Any]
) -> tuple[OperatingModel, list[np.ndarray]]:
    """The model with that parameter free, and the two ends of its range, checked."""
    freed, _ = model.with_free({name}, {})
    checked = [freed.known_values({name: end})[name] for end in ends]
    if any(len(end) > 1 for end in checked) or np.array_equal(checked[0], checked[1]):
        raise InputError(f"the range of {name} needs two ends that differ, each one value of it.")
    return freed, checked
