"""Every procedure on every draw, chunk by chunk, gathered into one labelled data set."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from ...errors import InputError, warn_of
from ...procedures.base import Procedure
from ...procedures.functions import Rules, as_procedures
from ...runtime.checkpoint import Checkpoint, InMemory, Piece
from ...runtime.cluster import Client
from ...runtime.progress import Progress, silent
from ...runtime.threads import chunks, thread_count
from ...simulate.core.draws import checked_draws
from ...simulate.core.indices import Index
from ...simulate.core.model import OperatingModel
from ...simulate.core.parameters import count_draws
from ...simulate.loop.future import Future
from ...simulate.loop.observer import CATCH
from ..measures.indicators import Indicator, find_indicators
from ..measures.objectives import Objective, objectives_as_text
from .cautions import about_inputs, about_projection
from .memory_estimate import Footprint
from .noise import compare_noise
from .projection import Projection, summary_name
from .reduce import Gathering
from .scenarios import Scenario
from .simulations import Simulations


def evaluate_procedures(
    model: OperatingModel,
    parameters: Mapping[str, Any],
    procedures: Rules,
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
    client: Client | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress = silent,
    independent_draws: bool = False,
) -> xr.Dataset:
    """Run the closed loop. The result is what projection.nc holds.

    `parameters` are a posterior, or values by draw. `procedures` are by name, or a list, and a
    plain function will do for one. The `draws` simulations use each
    as often as they can use all, with other random numbers, and the rest are taken at random.
    Draws that follow each other as in a chain widen the Monte Carlo errors, unless they are
    declared to be `independent_draws`, as a grid of assessment runs is.
    `groups` labels the draws, for the scenarios that choose some. `client` is a Dask client whose
    workers do the work. `checkpoint` is for `studies.evaluate`, which resumes.
    """
    if not (procedures := as_procedures(procedures)):
        raise InputError("there is no procedure to evaluate.")
    names, checkpoint = [index.name for index in indices], checkpoint or InMemory()
    formulas = find_indicators(with_needed(indicators, objectives), model, future.years)
    count = count_draws(checked_draws(model, parameters, names)) if draws is None else draws
    sizes = max(count, 1), len(procedures), len(formulas), len(indices)
    footprint = Footprint(model, future, *sizes, *count_scenarios(scenarios), checkpoint.on_disk)
    footprint.require_memory(0 if client else thread_count(threads))

    settings = {"draws": draws, "scenarios": scenarios, "groups": groups, "seed": seed}
    settings["independent_draws"] = independent_draws
    runs = Simulations(
        model, parameters, future, indices, **settings, threads=threads, client=client
    )
    layout = Gathering(len(procedures), scenarios or {}, runs, formulas)
    results = Projection(procedures, layout, checkpoint if footprint.results_stay_on_disk else None)
    work = _Evaluation(runs, list(procedures.items()), layout, checkpoint, progress)
    for position, summary in work.summaries(footprint.round_size):
        results.add(position, summary)
    projection = results.dataset(model.catches.first_year, [CATCH, *names])
    projection = projection.assign(noise=compare_noise(runs)).assign_attrs(
        seed=seed,
        objectives=objectives_as_text(objectives),
        first_tac=future.first_tac(model),
        cautions=json.dumps(about_inputs(runs, procedures, objectives) + results.about_pooling()),
    )
    warn_of(about_projection(projection))
    return projection


def with_needed(
    indicators: Iterable[str | Indicator], objectives: Sequence[Objective]
) -> list[str | Indicator]:
    """With those that a verdict on the objectives needs."""
    wanted = list(indicators)
    named = [x if isinstance(x, str) else x.name for x in wanted]
    needed = [*(objective.indicator for objective in objectives), "Cmean"] if objectives else []
    return wanted + [name for name in needed if name not in named]


def count_scenarios(scenarios: Mapping[str, Scenario] | None) -> tuple[int, int]:
    """Those of the reference set, and the robustness tests."""
    weighted = sum(bool(scenario.weight) for scenario in (scenarios or {}).values())
    return weighted, len(scenarios or {}) - weighted


class _Evaluation:
    """A procedure's parts wait in the checkpoint until it has one for each stretch.

    Its summary then takes their place. A run of one stretch makes summaries straight away.
    """

    def __init__(
        self,
        runs: Simulations,
        procedures: Sequence[tuple[str, Procedure]],
        layout: Gathering,
        checkpoint: Checkpoint,
        progress: Progress,
    ) -> None:
        self.runs, self.procedures, self.layout = runs, procedures, layout
        self.checkpoint, self.progress = checkpoint, progress
        self.stretches = range(len(runs.stretches))

    def summaries(self, round_size: int) -> Iterator[tuple[int, Piece]]:
        """Each procedure's position and summary, those of a stopped run first."""
        lacking: dict[int, set[int]] = {}
        for position in range(len(self.procedures)):
            if (summary := self.checkpoint.load(summary_name(position))) is not None:
                yield position, summary
            elif own := {x for x in self.stretches if self._part(position, x) is None}:
                lacking[position] = own
            else:
                yield position, self._gathered(position)

        total, positions = len(self.procedures) * len(self.stretches), list(lacking)
        done = resumed = total - sum(map(len, lacking.values()))
        remark = f"resuming after {resumed:,} of {total:,} pieces" if resumed else "starting"
        self.progress("Procedures", done / total, remark)
        rounds = [
            [(position, x) for position in positions[part] for x in lacking[position]]
            for part in chunks(len(positions), round_size)
        ]
        in_parts = len(self.stretches) > 1
        summarise = self.layout.part if in_parts else self.layout.of_only_stretch
        pieces = self.runs.each(self.procedures, rounds, summarise, self.layout.observing)
        for position, stretch, piece in pieces:
            lacking[position].remove(stretch)
            if not in_parts:
                yield position, self._kept(position, piece)
            else:
                self.checkpoint.save(_part_name(position, stretch), piece)
                if not lacking[position]:
                    yield position, self._gathered(position)
            done += 1
            self.progress("Procedures", done / total, f"{done:,} of {total:,} pieces")

    def _part(self, position: int, stretch: int) -> Piece | None:
        return self.checkpoint.load(_part_name(position, stretch))

    def _gathered(self, position: int) -> Piece:
        parts = [part for x in self.stretches if (part := self._part(position, x)) is not None]
        if len(parts) < len(self.stretches):
            raise InputError("a checkpoint was removed or damaged during the run. Run it again.")
        summary = self._kept(position, self.layout.summary(parts))
        for stretch in self.stretches:
            self.checkpoint.discard(_part_name(position, stretch))
        return summary

    def _kept(self, position: int, summary: Piece) -> Piece:
        if self.checkpoint.on_disk:
            self.checkpoint.save(summary_name(position), summary)
        return summary


def _part_name(procedure: int, stretch: int) -> str:
    return f"{summary_name(procedure)}-stretch-{stretch}"
