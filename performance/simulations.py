"""The simulations of a run: each brought once to the start of management, for any procedure."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from itertools import islice, product
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..procedures.contract import Procedure
from ..procedures.loading import USER_MODULE_PREFIX, describe_failure
from ..simulate.changes import Changes
from ..simulate.forks import can_fork, in_forks
from ..simulate.future import Future
from ..simulate.indices import Index, with_index_parameters
from ..simulate.loop import ClosedLoop
from ..simulate.model import OperatingModel
from ..simulate.outcome import Outcome
from ..simulate.parameters import count_draws, take_draws
from ..simulate.threads import chunks, in_threads, thread_count
from .indicators import Indicator, find_indicators
from .scenarios import REFERENCE, Scenario, Stretch, allot

Summary = TypeVar("Summary")

#: Enough draws that a decision's Python costs little beside its kernel. With a power of two,
#: the rows of a record would all compete for one part of the cache.
_CHUNK = 1000
#: A chunk has fewer draws where their parameters would take more room than this.
_CHUNK_BYTES = 50_000_000
#: From so many procedures on, processes do the work: the Python between kernels holds the GIL.
_WORTH_FORKING = 200


class Simulations:
    """The arguments are those of `evaluate_procedures`."""

    def __init__(
        self,
        model: OperatingModel,
        parameters: Mapping[str, Any],
        future: Future,
        indices: Sequence[Index] = (),
        *,
        draws: int | None = None,
        scenarios: Mapping[str, Scenario] | None = None,
        groups: Sequence[str] | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.model, self.future, self.threads = model, future, threads
        values = with_index_parameters(model, parameters, [index.name for index in indices])
        available = count_draws(values)
        if draws is not None and draws < 1:
            raise InputError(f"draws must be 1 or more, not {draws}.")
        #: The posterior draw of each simulation.
        self.source, whole = allot(scenarios or {}, available, groups, draws or available)
        size = int(np.clip(_CHUNK_BYTES // sum(x[0].nbytes for x in values.values()), 8, _CHUNK))
        self.stretches = [
            stretch._replace(simulations=stretch.simulations[chunk])
            for stretch in whole
            for chunk in chunks(len(stretch.simulations), size)
        ]

        def prepare(stretch: Stretch) -> ClosedLoop:
            chosen = take_draws(values, self.source[stretch.simulations])
            settings = {"seed": seed, "first_draw": stretch.simulations}
            try:
                changes = reduce(Changes.then, stretch.changes, Changes())
                return ClosedLoop(model, chosen, future, indices, **settings, changes=changes)
            except InputError as error:
                if stretch.scenarios[-1] == REFERENCE:
                    raise
                raise InputError(f"scenario '{stretch.scenarios[-1]}': {error}") from error

        self.loops = list(in_threads(prepare, self.stretches, threads))

    def run(
        self,
        procedures: Iterable[tuple[str, Procedure]],
        summarise: Callable[[Outcome], Summary],
        observe_all: bool = False,
    ) -> Iterator[Summary]:
        """Procedure after procedure, a summary for each stretch."""

        def one(task: tuple[tuple[str, Procedure], int]) -> Summary:
            (name, procedure), position = task
            changes = self.stretches[position].changes
            return summarise(run_named(self.loops[position], name, procedure, changes, observe_all))

        tasks, workers = (
            list(product(procedures, range(len(self.loops)))),
            thread_count(self.threads),
        )
        if len(tasks) >= _WORTH_FORKING * len(self.loops) and can_fork(workers):
            return in_forks(one, tasks, workers)
        return in_threads(one, tasks, workers)

    def indicators(
        self, procedures: Sequence[tuple[str, Procedure]], names: Sequence[str | Indicator]
    ) -> np.ndarray:
        """Of the reference set, [procedure, indicator, simulation]."""
        formulas = [find_indicators([name], self.model, self.future.years)[0] for name in names]
        parts = self.run(procedures, lambda outcome: [x.formula(outcome) for x in formulas])
        found = np.empty((len(procedures), len(names), len(self.source)))
        for own in found:
            for stretch, part in zip(self.stretches, islice(parts, len(self.loops)), strict=True):
                if REFERENCE in stretch.scenarios:
                    own[:, stretch.simulations] = part
        return found


def run_named(
    loop: ClosedLoop,
    name: str,
    procedure: Procedure,
    changes: Sequence[Scenario] = (),
    observe_all: bool = False,
) -> Outcome:
    with blaming(name, procedure):
        for scenario in changes:
            procedure = scenario.applied_to(procedure)
        return loop.run(procedure, observe_all)


@contextmanager
def blaming(name: str, procedure: Procedure) -> Iterator[None]:
    """An error says which procedure it came from, and where in a user's file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"procedure '{name}': {error}") from error
    except Exception as error:
        if not type(procedure).__module__.startswith(USER_MODULE_PREFIX):
            error.add_note(f"in procedure '{name}'")
            raise
        where = describe_failure(error, inspect.getfile(type(procedure)))
        raise InputError(f"procedure '{name}' failed: {where}") from error
