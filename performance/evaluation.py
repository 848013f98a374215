"""Every procedure on every draw, gathered into one labelled data set."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..procedures.contract import Procedure
from ..procedures.loading import USER_MODULE_PREFIX, describe_failure
from ..simulate.future import Future
from ..simulate.indices import Index, with_index_parameters
from ..simulate.loop import ClosedLoop
from ..simulate.model import OperatingModel
from ..simulate.outcome import Outcome
from ..simulate.parameters import count_draws, take_draws
from ..simulate.progress import Progress, silent
from ..simulate.threads import chunks, in_threads
from .indicators import QUADRANTS, Indicator, find_indicators, in_quadrant
from .summary import QUANTILES, quantiles

TRAJECTORIES = {
    "b_over_bmsy": "B/Bmsy at the start of the year",
    "f_over_fmsy": "F/Fmsy",
    "depletion": "Spawning biomass over its unfished level",
    "catch": "Catch",
}
#: Enough draws that a decision's Python costs little beside its kernel. With a power of two,
#: the rows of a record would all compete for one part of the cache.
_CHUNK = 1000
#: Trajectories are kept for every draw while each has at most this many values.
_MOST_WHOLE = 2_000_000
_EXAMPLES = 3


class _Part(NamedTuple):
    """One procedure on some draws, which are on the last axis."""

    indicators: np.ndarray
    trajectories: np.ndarray
    quadrants: np.ndarray  #: [quadrant, year], counts


def evaluate_procedures(
    model: OperatingModel,
    parameters: Mapping[str, Any],
    procedures: Mapping[str, Procedure],
    future: Future,
    indices: Sequence[Index] = (),
    *,
    indicators: Iterable[str | Indicator] = ("standard",),
    draws: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Run the closed loop. The result is what projection.nc holds.

    `parameters` are by draw, as `posterior_draws` gives them. `draws` simulations are spread
    evenly over them; where there are too few, each is used again with other random numbers.
    """
    if not procedures:
        raise InputError("there is no procedure to evaluate.")
    formulas = find_indicators(indicators, model)
    values = with_index_parameters(model, parameters, [index.name for index in indices])
    available = count_draws(values)
    if draws is not None and draws < 1:
        raise InputError(f"draws must be 1 or more, not {draws}.")
    source = np.arange(draws or available) * available // (draws or available)

    def prepare(chunk: slice) -> ClosedLoop:
        chosen = take_draws(values, source[chunk])
        return ClosedLoop(model, chosen, future, indices, seed=seed, first_draw=chunk.start)

    def run(task: tuple[str, ClosedLoop]) -> _Part:
        outcome = run_named(task[1], task[0], procedures[task[0]])
        return _Part(
            np.array([indicator.formula(outcome) for indicator in formulas], float),
            np.array([getattr(outcome, name) for name in TRAJECTORIES]),
            np.array([in_quadrant(outcome, colour).sum(axis=1) for colour in QUADRANTS]),
        )

    progress("Procedures", 0, "history and reference points")
    loops = list(in_threads(prepare, chunks(len(source), _CHUNK), threads))
    parts = in_threads(run, ((name, loop) for name in procedures for loop in loops), threads)
    results = _Results(list(procedures), formulas, source, future)
    for position in range(len(procedures)):
        results.add(position, [next(parts) for _ in loops])
        progress(
            "Procedures", (position + 1) / len(procedures), f"{position + 1} of {len(procedures)}"
        )
    rules = [repr(procedure) for procedure in procedures.values()]
    meaning = {"long_name": "Catch fixed for the years before management that could not be taken"}
    short = (
        ("scenario", "draw"),
        [np.concatenate([loop.bridge_shortfall for loop in loops])],
        meaning,
    )
    projection = results.dataset().assign(bridge_shortfall=short)
    return projection.assign_coords(rule=("procedure", rules)).assign_attrs(seed=seed)


def run_named(loop: ClosedLoop, name: str, procedure: Procedure) -> Outcome:
    """An error says which procedure it came from, and where in a user's file."""
    try:
        return loop.run(procedure)
    except InputError as error:
        raise InputError(f"procedure '{name}': {error}") from error
    except Exception as error:
        if not type(procedure).__module__.startswith(USER_MODULE_PREFIX):
            error.add_note(f"in procedure '{name}'")
            raise
        where = describe_failure(error, inspect.getfile(type(procedure)))
        raise InputError(f"procedure '{name}' failed: {where}") from error


class _Results:
    def __init__(
        self, names: list[str], formulas: list[Indicator], source: np.ndarray, future: Future
    ) -> None:
        self.names, self.formulas, self.source = names, formulas, source
        self.years = np.arange(future.first_year, future.last_year + 1)
        procedures, draws, years = len(names), len(source), len(self.years)
        self.examples = np.unique(np.linspace(0, draws - 1, _EXAMPLES).astype(int))
        self.indicators = np.empty((len(formulas), procedures, draws))
        self.quadrants = np.empty((procedures, len(QUADRANTS), years))
        # By suffix of the name: its own dimension, and [trajectory, procedure, it, year].
        lengths = {
            "_quantiles": ("quantile", len(QUANTILES)),
            "_examples": ("example", len(self.examples)),
        }
        if procedures * draws * years <= _MOST_WHOLE:
            lengths[""] = "draw", draws
        self.paths = {
            suffix: (dim, np.empty((len(TRAJECTORIES), procedures, length, years)))
            for suffix, (dim, length) in lengths.items()
        }

    def add(self, procedure: int, parts: list[_Part]) -> None:
        self.indicators[:, procedure] = np.concatenate([part.indicators for part in parts], axis=-1)
        self.quadrants[procedure] = sum(part.quadrants for part in parts) / len(self.source)
        paths = np.concatenate([part.trajectories for part in parts], axis=-1)
        views = {
            "_quantiles": quantiles(paths, list(QUANTILES.values())).swapaxes(0, 1),
            "_examples": paths[..., self.examples].swapaxes(1, 2),
            "": paths.swapaxes(1, 2),
        }
        for suffix, (_, kept) in self.paths.items():
            kept[:, procedure] = views[suffix]

    def dataset(self) -> xr.Dataset:
        leading = ("scenario", "procedure")
        variables: dict[str, Any] = {
            x.name: ((*leading, "draw"), values[None], {"long_name": x.description, "kind": x.kind})
            for x, values in zip(self.formulas, self.indicators, strict=True)
        }
        for suffix, (dim, kept) in self.paths.items():
            for (name, meaning), values in zip(TRAJECTORIES.items(), kept, strict=True):
                variables[name + suffix] = (
                    (*leading, dim, "year"),
                    values[None],
                    {"long_name": meaning},
                )
        meaning = {"long_name": "Share of draws in each Kobe quadrant"}
        variables["kobe"] = (*leading, "quadrant", "year"), self.quadrants[None], meaning
        coords = {
            "scenario": ["reference"],
            "procedure": self.names,
            "draw": np.arange(len(self.source)),
            "posterior_draw": ("draw", self.source),
            "year": self.years,
            "quantile": list(QUANTILES.values()),
            "example": self.examples,
            "quadrant": list(QUADRANTS),
        }
        return xr.Dataset(variables, coords)
