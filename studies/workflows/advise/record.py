"""issued.json: the advice that `advise` gave, so that no past decision is taken again."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from ....errors import InputError
from ....performance.decisions.advice import Schedule, Taken
from ....performance.decisions.circumstances import NEGLIGIBLE
from ....procedures import Procedure
from ....storage.files import write_json
from ...file.validation import explain

ISSUED = "issued.json"


class Entry(BaseModel):
    procedure: str
    year: float
    control: Literal["tac", "effort", "f"]
    value: float
    issued_on: str
    catches_until: int  #: the last year that the data then held
    simulated: bool
    replaced: bool = False  #: by a later entry for the same year; it stays, so that none is lost
    rule: str
    steps: list[tuple[str, float | None, str]]
    #: Each array of the rule's memory, with its type. None if it held anything else.
    memory: dict[str, tuple[str, Any]] | None
    indices: dict[str, list[float | None]]  #: as the decision saw them


class _File(BaseModel):
    fishmse_format: Literal[1] = 1
    advice: list[Entry] = []


class AdviceRecord:
    """One procedure's part of the file. The caller holds the folder."""

    def __init__(self, folder: Path, procedure: str, simulated: bool) -> None:
        self.path, self.procedure, self.simulated = folder / ISSUED, procedure, simulated
        self._file = _read(self.path) if self.path.exists() else _File()
        current = [x for x in self._file.advice if x.simulated == simulated and not x.replaced]
        self.entries = {x.year: x for x in current if x.procedure == procedure}
        #: Those of other procedures.
        self.others = [x for x in current if x.procedure != procedure]

    def is_outdated(self, entry: Entry, rule: Procedure, indices: Mapping[str, np.ndarray]) -> bool:
        """Whether its memory rests on other settings, or on indices that have been revised."""

        def unchanged(name: str) -> bool:
            then, now = (
                np.array(entry.indices[name], float),
                np.full(len(entry.indices[name]), np.nan),
            )
            now[: len(indices[name])] = indices[name][: len(now)]
            return np.allclose(now, then, rtol=NEGLIGIBLE, atol=0, equal_nan=True)

        same = entry.indices.keys() == indices.keys() and all(map(unchanged, indices))
        return bool(entry.memory) and (
            entry.rule != repr(rule) or (rule.reads_indices and not same)
        )

    def decisions(self, with_memory: bool) -> dict[float, Taken]:
        return {
            year: Taken(
                x.control,
                x.value,
                [(step, np.nan if value is None else value, note) for step, value, note in x.steps],
                None
                if x.memory is None or not with_memory
                else {name: np.array(values, kind) for name, (kind, values) in x.memory.items()},
            )
            for year, x in sorted(self.entries.items())
        }

    def add(self, taken: Taken, rule: Procedure, schedule: Schedule, start: int) -> None:
        """The decision whose advice starts at that step."""
        year, data = schedule.date(start), schedule.data
        if year in self.entries:
            self.entries[year].replaced = True
        arrays = {str(name): np.asarray(x) for name, x in (taken.memory or {}).items()}
        plain = all(x.dtype.kind in "biuf" for x in arrays.values())
        self.entries[year] = Entry(
            procedure=self.procedure,
            year=year,
            control=taken.control,  # type: ignore[arg-type]
            value=taken.value,
            issued_on=date.today().isoformat(),
            catches_until=data.last_catch_year,
            simulated=self.simulated,
            rule=repr(rule),
            steps=list(taken.steps),
            memory={k: (x.dtype.name, x.tolist()) for k, x in arrays.items()} if plain else None,
            indices={name: schedule.series(name, start)[0].tolist() for name in data.indices},
        )
        self._file.advice.append(self.entries[year])
        write_json(self.path, self._file.model_dump())


def _read(path: Path) -> _File:
    remedy = "Restore it, or move it away and give the earlier advice under [advice] adopted."
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: the record of advice cannot be read ({error}). {remedy}"
        ) from None
    try:
        return _File.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, content)} {remedy}") from None
