"""Every procedure on every draw, gathered into one labelled data set."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import xarray as xr

from ..errors import InputError
from ..procedures.contract import Procedure
from ..simulate.future import Future
from ..simulate.indices import Index
from ..simulate.model import OperatingModel
from ..simulate.progress import Progress, silent
from .gathering import Gathering, Part
from .indicators import Indicator, find_indicators
from .objectives import Objective, objectives_as_text
from .scenarios import Scenario
from .simulations import Simulations

#: Simulated observations are kept for up to this many procedures. A large grid saves that time.
MOST_OBSERVED = 100


def evaluate_procedures(
    model: OperatingModel,
    parameters: Mapping[str, Any],
    procedures: Mapping[str, Procedure],
    future: Future,
    indices: Sequence[Index] = (),
    *,
    indicators: Iterable[str | Indicator] = ("standard",),
    objectives: Sequence[Objective] = (),
    draws: int | None = None,
    scenarios: Mapping[str, Scenario] | None = None,
    groups: Sequence[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Run the closed loop. The result is what projection.nc holds.

    `parameters` are by draw, as `posterior_draws` gives them. `draws` simulations are spread
    evenly over them; where there are too few, each is used again with other random numbers.
    `groups` labels the draws, for the scenarios that choose some.
    """
    if not procedures:
        raise InputError("there is no procedure to evaluate.")
    if objectives:
        indicators = list(indicators)
        named = [x if isinstance(x, str) else x.name for x in indicators]
        needed = [*(objective.indicator for objective in objectives), "Cmean"]
        indicators += [name for name in needed if name not in named]
    formulas = find_indicators(indicators, model, future.years)
    progress("Procedures", 0, "history and reference points")
    settings = {"draws": draws, "scenarios": scenarios, "groups": groups, "seed": seed}
    runs = Simulations(model, parameters, future, indices, **settings, threads=threads)
    loops, observing = runs.loops, len(procedures) <= MOST_OBSERVED
    summarise = partial(Part.of, formulas=formulas, observing=observing)
    parts = runs.run(procedures.items(), summarise, observing)
    results = Gathering(list(procedures), scenarios or {}, runs, formulas)
    for position in range(len(procedures)):
        own = []
        for part in islice(parts, len(loops)):
            own.append(part)
            done = (position + len(own) / len(loops)) / len(procedures)
            progress("Procedures", done, f"{position + 1} of {len(procedures)}")
        results.add(position, own)
    rules = [repr(procedure) for procedure in procedures.values()]
    drawn = (procedure.diagram() for procedure in procedures.values())
    diagrams = [json.dumps(x._asdict()) if x else "" for x in drawn]
    meaning = {"long_name": "Catch fixed for the years before management that could not be taken"}
    shortfalls = [loop.bridge_shortfall for loop in loops]
    short = [results.by_simulation(scenario, shortfalls) for scenario in results.weights]
    projection = results.dataset().assign(bridge_shortfall=(("scenario", "draw"), short, meaning))
    first_tac = {} if loops[0].first_tac is None else {"first_tac": loops[0].first_tac}
    return projection.assign_coords(
        rule=("procedure", rules), diagram=("procedure", diagrams)
    ).assign_attrs(seed=seed, objectives=objectives_as_text(objectives), **first_tac)
