"""A study file, turned into the objects that it describes."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..datasets import (
    Catches,
    Dimensions,
    LongTable,
    read_catches,
    read_index,
)
from ..datasets.cells import read_bytes
from ..datasets.observed import through, yearly_mean
from ..errors import FishmseWarning, InputError
from ..performance import Objective, Scenario
from ..procedures import Procedure
from ..simulate import (
    FishingPattern,
    Future,
    Index,
    OperatingModel,
)
from ..simulate.indices import IndexLink
from ..simulate.prepared_draws import require_distinct_series
from ..simulate.reference import weights_by_fishery
from . import inputs
from .checking import at, built
from .files import BUILT_IN, find_study, read_study
from .models import dimensions_of, model_of
from .rules import procedures_of, scenario_of
from .runs import Runs, runs_of
from .schema import IndexSource, ProcedureEntry, Source
from .stand_in import StandIns

if TYPE_CHECKING:
    import pymc as pm

    from ..conditioning import Evidence
    from ..conditioning.problem import Sampler

_DEFAULT_YEARS = 25


class Study:
    """A built-in study by name, or a study file. Each part is read when it is first used.

    `data` is a folder that holds the data in place of the downloads or of the files beside the
    study. `simulated` makes data up from the study's own model. `quick` takes small sizes.
    """

    def __init__(
        self,
        study: str | Path,
        *,
        seed: int | None = None,
        data: str | Path | None = None,
        simulated: bool = False,
        quick: bool = False,
    ) -> None:
        self.path = find_study(study)
        built_in, named_by_folder = self.path.parent == BUILT_IN, self.path.stem == "study"
        self.name = self.path.resolve().parent.name if named_by_folder else self.path.stem
        self.place = self.name if built_in else str(self.path)
        self.file, self.quick = read_study(self.path, quick), quick
        self.seed = self.file.seed if seed is None else seed
        if self.seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}.")
        self.data_folder = None if data is None else Path(data)
        #: The SHA-256 of each input that has been read.
        self.hashes: dict[str, str] = {}
        #: The entry behind each procedure that has been read.
        self.entries: dict[str, ProcedureEntry] = {}

        tables = self.file.data
        sources = [tables.catch, tables.runs, *tables.indices.values(), *self.file.evidence]
        sources += tables.values.values()
        needs_data = any(isinstance(x, Source) and x.embedded is None for x in sources)
        if simulated and data is not None:
            raise InputError("--simulated makes the data up, so it cannot go with --data.")
        if not needs_data and (simulated or data is not None):
            message = f"{self.place} comes with its own data, and uses them."
            warnings.warn(message, FishmseWarning, stacklevel=2)
        self.simulated = simulated and needs_data

    @cached_property
    def dimensions(self) -> Dimensions:
        return dimensions_of(self.file.model)

    @cached_property
    def catches(self) -> Catches:
        """All known catches, which may go on after the model's last year."""
        source = self.file.data.catch
        if source is None:
            with at(self.place):
                return self.stand_ins.catches_without_data()
        with at(self.place, "data.catch"):
            if getattr(self.file.model, "years", None):
                raise InputError("it gives the years, so model.years can have no effect.")
            if self.simulated:
                return self.stand_ins.catches(source)
            catches = read_catches(self.table(source), self.dimensions)
            return catches.through(source.last_year or catches.last_year)

    @cached_property
    def model(self) -> OperatingModel:
        catches = self.catches
        with at(self.place, "model"):
            return self.model_for(catches.through(self.file.model.last_year or catches.last_year))

    def model_for(self, catches: Catches) -> OperatingModel:
        return model_of(self, catches)

    @cached_property
    def indices(self) -> list[Index]:
        with at(self.place, "data.indices"):
            require_distinct_series(list(self.file.data.indices))
        return [self._index(name, source) for name, source in self.file.data.indices.items()]

    def _index(self, name: str, source: IndexSource) -> Index:
        keys = (
            "fishery",
            "sd",
            "seasonal",
            "projection_sd",
            "autocorrelation",
            "continues",
            "simulate_history",
        )
        model, settings = self.model, source.given(*keys)
        with at(self.place, f"data.indices.{name}"):
            if self.simulated:
                data = self.stand_ins.index(source, name, settings)
            else:
                data = read_index(self.table(source), self.dimensions, source.series)
                data = yearly_mean(data) if source.yearly_mean else data
            if source.last_year is not None:
                data = through(data, source.last_year)
            index = Index(name, data, **settings)
            IndexLink(model, index)
        return index

    @cached_property
    def patterns(self) -> dict[str, FishingPattern]:
        """Every fishing pattern of the study, by name."""
        fishing, model = self.file.fishing, self.model
        recent = FishingPattern(None, fishing.recent_years, fishing.max_exploitation)
        for name, relative in fishing.patterns.items():
            with at(self.place, f"fishing.patterns.{name}"):
                weights_by_fishery(model, relative)
        stated = {name: replace(recent, relative=rates) for name, rates in fishing.patterns.items()}
        return {**stated, "recent": recent}

    @property
    def fishing(self) -> FishingPattern:
        """The pattern that reference points and procedures use."""
        return self.patterns[self.file.fishing.pattern]

    @property
    def first_managed_year(self) -> int:
        spec = self.file.evaluation
        bridged = spec.bridge_catch if isinstance(spec.bridge_catch, dict) else ()
        return spec.first_year or max([self.catches.last_year, *bridged]) + 1

    @cached_property
    def future(self) -> Future:
        spec, catches, fishing = self.file.evaluation, self.catches, self.fishing
        first_year = self.first_managed_year
        keys = (
            "bridge_catch",
            "tac_shares",
            "initial_tac",
            "process_autocorrelation",
            "catch_sd",
            "error_bounds",
        )
        with at(self.place, "evaluation"):
            future = Future(
                first_year=first_year,
                last_year=spec.last_year or first_year + _DEFAULT_YEARS - 1,
                fishing=fishing,
                known_catches=catches,
                **spec.given(*keys),
            )
            future.shares(self.model)
            future.bridge(self.model)
        return future

    @cached_property
    def procedures(self) -> dict[str, Procedure]:
        """By name, with each grid spread out."""
        found: dict[str, Procedure] = {}
        for number, entry in enumerate(self.file.procedures, start=1):
            with at(self.place, f"procedures[{number}]"):
                file = self.path.parent / entry.file if entry.file else None
                for name, procedure in procedures_of(entry, file).items():
                    if found.setdefault(name, procedure) is not procedure:
                        raise InputError(f"two procedures are called '{name}'. Give one a `name`.")
                    self.entries[name] = entry
                if file:
                    inputs.note_hash(self, str(entry.file), read_bytes(file))
        return found

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        found = {}
        for name, entry in self.file.scenarios.items():
            with at(self.place, f"scenarios.{name}"):
                found[name] = scenario_of(entry)
        return found

    @property
    def weighted(self) -> dict[str, Scenario]:
        """The scenarios of the reference set."""
        return {name: scenario for name, scenario in self.scenarios.items() if scenario.weight}

    @cached_property
    def objectives(self) -> list[Objective]:
        found = []
        for number, entry in enumerate(self.file.objectives, start=1):
            with at(self.place, f"objectives[{number}]"):
                found.append(built(Objective, entry))
        return found

    @cached_property
    def prior(self) -> "pm.Model":
        from .beliefs import prior_of  # PyMC loads only for conditioning

        return prior_of(self)

    @cached_property
    def table_of_runs(self) -> Runs:
        return runs_of(self)

    @property
    def runs(self) -> dict[str, np.ndarray]:
        """The table of assessment runs, each parameter as [run, ...]. Empty if there is none."""
        return self.table_of_runs.values

    @property
    def takes_each_run(self) -> bool:
        """Whether those runs are the draws, as they stand."""
        return self.file.sampler.get("method") == "runs"

    @property
    def has_chains(self) -> bool:
        """Whether a sampler makes its draws from a prior."""
        return not self.takes_each_run and getattr(self.file.assessment, "method", "") != "ml"

    @property
    def posterior_file(self) -> Path | None:
        """The draws that come with the study, in place of conditioning."""
        return None if self.file.posterior is None else self.path.parent / self.file.posterior

    @cached_property
    def evidence(self) -> "list[Evidence]":
        from .evidence import evidence_of

        return evidence_of(self)

    @cached_property
    def sampler(self) -> "Sampler":
        from .beliefs import sampler_of

        return sampler_of(self)

    @cached_property
    def stand_ins(self) -> StandIns:
        return StandIns(self)

    def folder(self, out: str | Path | None = None) -> Path:
        """Where the results go: `out`, or by default results/ and the study's name."""
        return Path("results", self.name) if out is None else Path(out)

    def values(self, model: OperatingModel) -> dict[str, np.ndarray]:
        """The values that [priors] fixes, and else those of [parameters], as one draw."""
        priors = self.file.priors.items()
        fixed = {k: x for k, x in priors if k in model.parameters and not isinstance(x, dict | str)}
        with at(self.place, "parameters"):
            known = getattr(model, "known", ())  # as when it extends a study that estimates them
            stated = {name: x for name, x in self.file.parameters.items() if name not in known}
            values = model.known_values(stated | fixed)
            if any(len(array) > 1 for array in values.values()):
                raise InputError("give one value of each. For several sets, use --parameters.")
        return values

    def table(self, source: Source, header: Collection[str] | None = None) -> LongTable:
        """One of its tables, whose hash is noted. `header` has names that its header may hold."""
        return inputs.table_of(self, source, header)

    def conditioning_digest(self) -> str:
        """Changes with the settings that shape the posterior and its reference points."""
        return inputs.conditioning_digest(self)

    def changed_inputs(self, hashes: Mapping[str, str]) -> list[str]:
        """The tables of evidence and of runs that no longer have these hashes."""
        return inputs.changed_inputs(self, hashes)

    def resolved(self) -> dict[str, Any]:
        """The study as it is run, with every default filled in."""
        return self.file.model_dump(mode="json", exclude={"quick"}) | {"seed": self.seed}


def as_study(study: Study | str | Path) -> Study:
    return study if isinstance(study, Study) else Study(study)
