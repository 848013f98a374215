"""The simulations of a run, and any procedure on them: in threads, in processes or on a cluster."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import product, takewhile
from typing import Any, TypeVar

import numpy as np

from ...errors import InputError
from ...procedures.base import Procedure
from ...procedures.loading import USER_MODULE_PREFIX, describe_failure, file_of
from ...procedures.yardsticks import Yardstick
from ...runtime.cluster import Client, OnCluster
from ...runtime.forks import can_fork, in_forks
from ...runtime.threads import Flag, chunks, in_threads, thread_count
from ...simulate.core.draws import checked_draws, stray_names
from ...simulate.core.indices import Index
from ...simulate.core.model import OperatingModel
from ...simulate.core.parameters import by_name, count_draws, take_draws
from ...simulate.loop.closed_loop import ClosedLoop
from ...simulate.loop.future import Future
from ...simulate.loop.outcome import Outcome
from ...storage.inference import are_runs, draw_groups, is_inference
from ..measures.indicators import Indicator, find_indicators
from .chunks import chunks_of, procedures_in_a_chunk
from .effective_size import blocks_among
from .loop_cache import PreparedLoops
from .scenarios import REFERENCE, Scenario, allot

Summary = TypeVar("Summary")
Named = tuple[str, Procedure]
#: A stretch, and the procedures to run on it.
Job = tuple[int, list[Named]]

#: Enough draws that a decision's Python costs little beside its kernel. With a power of two,
#: the rows of a record would all compete for one part of the cache.
MOST_DRAWS_IN_A_CHUNK = 1000
#: A chunk has fewer draws where their parameters would take more room than this.
_CHUNK_BYTES = 50_000_000
#: From so many procedures on, processes do the work: the Python between kernels holds the GIL.
_WORTH_FORKING = 200


class Simulations:
    """The draws of a run, ready for any procedure. The arguments are `evaluate_procedures`'s."""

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
        client: Client | None = None,
        independent_draws: bool = False,
    ) -> None:
        self.model, self.future, self.threads = model, future, threads
        self.indices, self.seed, self._client = indices, seed, client
        self.scenarios, self.given_names = scenarios or {}, tuple(by_name(parameters))
        self.stray_names = stray_names(model, parameters)
        if is_inference(parameters):
            groups = draw_groups(parameters) if groups is None else groups
            independent_draws = independent_draws or are_runs(parameters)
        values = checked_draws(model, parameters, [index.name for index in indices])
        available = count_draws(values)
        if draws is not None and draws < 1:
            raise InputError(f"draws must be 1 or more, not {draws}.")
        if groups is not None and len(groups) != available:
            raise InputError(f"there are {available} draws, but {len(groups)} labels.")
        #: The posterior draw of each simulation.
        self.source, whole = allot(self.scenarios, available, groups, draws or available, seed)
        #: Simulations of different blocks are independent.
        self.blocks = (
            self.source if independent_draws else blocks_among(values, groups)[self.source]
        )
        #: Each scenario of the reference set, before it is cut into chunks.
        self.members = [x for x in whole if REFERENCE in x.scenarios]
        size = _CHUNK_BYTES // sum(x[0].nbytes for x in values.values())
        self.stretches = [
            stretch._replace(simulations=stretch.simulations[chunk])
            for stretch in whole
            for chunk in chunks(len(stretch.simulations), min(max(size, 8), MOST_DRAWS_IN_A_CHUNK))
        ]
        self.values = values
        self._prepared = PreparedLoops(len(self.stretches), thread_count(threads))

    def __getstate__(self) -> dict[str, Any]:
        """A worker prepares its own loops."""
        return {**vars(self), "_prepared": None, "_client": None, "_cluster": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _prepared=PreparedLoops(len(state["stretches"]), 1))

    @property
    def loops(self) -> list[ClosedLoop]:
        """Each stretch at the start of management, all in memory at once."""
        return list(in_threads(self._loop, range(len(self.stretches)), self.threads))

    @property
    def reference_stretches(self) -> list[int]:
        return [i for i, x in enumerate(self.stretches) if REFERENCE in x.scenarios]

    def yardstick(self, name: str, procedure: Procedure) -> Yardstick:
        """Why it is one in the reference set. Only a run shows what its advice sets."""
        flags = self.measure([(name, procedure)], lambda _, run: run.yardstick, 1)
        return Yardstick(int(np.bitwise_or.reduce(flags.astype(int), axis=None)))

    def run(
        self,
        procedures: Iterable[Named],
        summarise: Callable[[Outcome], Summary],
        observe_all: bool = False,
    ) -> Iterator[Summary]:
        """Procedure after procedure, a summary for each stretch."""
        named, stretches = list(procedures), range(len(self.stretches))
        alone = [[pair] for pair in product(range(len(named)), stretches)]
        found = self.each(named, alone, lambda _, outcome: summarise(outcome), observe_all)
        return (summary for _, _, summary in found)

    def indicators(
        self, procedures: Sequence[Named], names: Sequence[str | Indicator]
    ) -> np.ndarray:
        """Of the reference set, [procedure, indicator, simulation]."""
        found = [find_indicators([name], self.model, self.future.years)[0] for name in names]
        return self.measure(procedures, lambda _, run: [x.formula(run) for x in found], len(names))

    def measure(
        self,
        procedures: Sequence[Named],
        measures: Callable[[ClosedLoop, Outcome], Any],
        count: int,
    ) -> np.ndarray:
        """As `indicators`, for a function that gives `count` arrays by simulation."""
        pairs = list(product(range(len(procedures)), self.reference_stretches))
        found = np.empty((len(procedures), count, len(self.source)))
        for procedure, stretch, values in self.each(procedures, [pairs], measures):
            found[procedure][:, self.stretches[stretch].simulations] = values
        return found

    def each(
        self,
        procedures: Sequence[Named],
        rounds: Sequence[Sequence[tuple[int, int]]],
        summarise: Callable[[ClosedLoop, Outcome], Summary],
        observe_all: bool = False,
    ) -> Iterator[tuple[int, int, Summary]]:
        """Each (procedure, stretch) of the rounds with its summary, one round after another."""
        workers, pairs = thread_count(self.threads), sum(map(len, rounds))
        order = [x for own in rounds for x in chunks_of(own, workers, procedures_in_a_chunk(pairs))]
        jobs = [(stretch, [procedures[i] for i in own]) for stretch, own in order]
        work = partial(_run_chunk, summarise=summarise, observe_all=observe_all)
        abandoned = Flag()
        here = partial(work, self, abandoned=abandoned)
        if self._client is not None:
            found = self._cluster.map(work, jobs, self._label)
        elif pairs >= _WORTH_FORKING * len(self.stretches) and can_fork(workers):
            # Forks share the loops that are prepared before them.
            fitting = takewhile(lambda _: not self._prepared.full, range(len(self.stretches)))
            for _ in in_threads(self._loop, fitting, workers):
                pass
            found = in_forks(here, jobs, workers, abandoned.set)
        else:
            found = in_threads(here, jobs, workers, abandoned.set)
        for (stretch, own), summaries in zip(order, found, strict=True):
            for procedure, summary in zip(own, summaries, strict=True):
                yield procedure, stretch, summary

    @cached_property
    def _cluster(self) -> OnCluster:
        return OnCluster(self._client, self)

    def _loop(self, position: int) -> ClosedLoop:
        return self._prepared.get(position, self._prepare)

    def _prepare(self, position: int) -> ClosedLoop:
        stretch = self.stretches[position]
        chosen = take_draws(self.values, self.source[stretch.simulations])
        settings = {"seed": self.seed, "first_draw": stretch.simulations}
        try:
            settings["changes"] = stretch.all_changes
            return ClosedLoop(self.model, chosen, self.future, self.indices, **settings)
        except InputError as error:
            if stretch.scenarios[-1] == REFERENCE:
                raise
            raise InputError(f"scenario '{stretch.scenarios[-1]}': {error}") from error

    def _label(self, job: Job) -> str:
        (numbers, _, scenarios), ((name, _), *others) = self.stretches[job[0]], job[1]
        rules = f"'{name}'" + f" and {len(others)} more" * bool(others)
        return f"{rules} on simulations {numbers[0]}-{numbers[-1]} of '{scenarios[-1]}'"


def _run_chunk(
    runs: Simulations,
    job: Job,
    summarise: Callable[[ClosedLoop, Outcome], Summary],
    observe_all: bool,
    abandoned: Flag | None = None,
) -> list[Summary]:
    stretch, procedures = job
    loop, changes = runs._loop(stretch), runs.stretches[stretch].changes
    return [
        summarise(loop, run_named(loop, name, procedure, changes, observe_all, abandoned))
        for name, procedure in procedures
    ]


def run_named(
    loop: ClosedLoop,
    name: str,
    procedure: Procedure,
    changes: Sequence[Scenario] = (),
    observe_all: bool = False,
    abandoned: Flag | None = None,
) -> Outcome:
    with blaming(name, procedure):
        for scenario in changes:
            procedure = scenario.applied_to(procedure)
        return loop.run(procedure, observe_all, abandoned=abandoned)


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
        where = describe_failure(error, file_of(type(procedure)))
        raise InputError(f"procedure '{name}' failed: {where}") from error
