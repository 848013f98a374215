"""Every procedure on every draw, gathered into one labelled data set."""

import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import islice, product
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..procedures.contract import Procedure
from ..procedures.loading import USER_MODULE_PREFIX, describe_failure
from ..simulate.changes import Changes
from ..simulate.future import Future
from ..simulate.indices import Index, with_index_parameters
from ..simulate.loop import ClosedLoop
from ..simulate.model import OperatingModel
from ..simulate.outcome import Outcome
from ..simulate.parameters import count_draws, take_draws
from ..simulate.progress import Progress, silent
from ..simulate.threads import chunks, in_threads
from .gathering import Gathering, Part
from .indicators import Indicator, find_indicators
from .scenarios import REFERENCE, Scenario, Stretch, allot

#: Enough draws that a decision's Python costs little beside its kernel. With a power of two,
#: the rows of a record would all compete for one part of the cache.
_CHUNK = 1000
#: A chunk has fewer draws where their parameters would take more room than this.
_CHUNK_BYTES = 50_000_000


def evaluate_procedures(
    model: OperatingModel,
    parameters: Mapping[str, Any],
    procedures: Mapping[str, Procedure],
    future: Future,
    indices: Sequence[Index] = (),
    *,
    indicators: Iterable[str | Indicator] = ("standard",),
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
    formulas = find_indicators(indicators, model)
    values = with_index_parameters(model, parameters, [index.name for index in indices])
    available = count_draws(values)
    if draws is not None and draws < 1:
        raise InputError(f"draws must be 1 or more, not {draws}.")
    source, whole = allot(scenarios or {}, available, groups, draws or available)
    size = int(np.clip(_CHUNK_BYTES // sum(x[0].nbytes for x in values.values()), 8, _CHUNK))
    stretches = [
        stretch._replace(simulations=stretch.simulations[chunk])
        for stretch in whole
        for chunk in chunks(len(stretch.simulations), size)
    ]

    def prepare(stretch: Stretch) -> ClosedLoop:
        chosen = take_draws(values, source[stretch.simulations])
        settings = {"seed": seed, "first_draw": stretch.simulations}
        try:
            changes = reduce(Changes.then, stretch.changes, Changes())
            return ClosedLoop(model, chosen, future, indices, **settings, changes=changes)
        except InputError as error:
            if stretch.scenarios[-1] == REFERENCE:
                raise
            raise InputError(f"scenario '{stretch.scenarios[-1]}': {error}") from error

    def run(task: tuple[str, int]) -> Part:
        name, position = task
        return Part.of(
            run_named(loops[position], name, procedures[name], stretches[position].changes),
            formulas,
        )

    progress("Procedures", 0, "history and reference points")
    loops = list(in_threads(prepare, stretches, threads))
    parts = in_threads(run, product(procedures, range(len(loops))), threads)
    years = np.arange(future.first_year, future.last_year + 1)
    results = Gathering(list(procedures), scenarios or {}, stretches, formulas, source, years)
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
    return projection.assign_coords(
        rule=("procedure", rules), diagram=("procedure", diagrams)
    ).assign_attrs(seed=seed)


def run_named(
    loop: ClosedLoop, name: str, procedure: Procedure, changes: Sequence[Scenario] = ()
) -> Outcome:
    """An error says which procedure it came from, and where in a user's file."""
    try:
        for scenario in changes:
            procedure = scenario.applied_to(procedure)
        return loop.run(procedure)
    except InputError as error:
        raise InputError(f"procedure '{name}': {error}") from error
    except Exception as error:
        if not type(procedure).__module__.startswith(USER_MODULE_PREFIX):
            error.add_note(f"in procedure '{name}'")
            raise
        where = describe_failure(error, inspect.getfile(type(procedure)))
        raise InputError(f"procedure '{name}' failed: {where}") from error
