"""A procedure in office. The closed loop and real advice both take their decisions here."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .base import Advice, Assessment, Observations, Procedure
from .limits import CONTROLS, Decision, InForce, control_of, decide, unset


class Precedent(NamedTuple):
    """What one control stood at before a decision, by draw. NaN where that is not known."""

    last: np.ndarray
    last_open: np.ndarray  #: the latest value above zero, from which a closed fishery reopens

    def then(self, value: np.ndarray) -> "Precedent":
        """After a decision. NaN is a draw that is under another control."""
        if value.min() > 0:
            return Precedent(value, value)
        last = np.where(np.isnan(value), self.last, value)
        return Precedent(last, np.where(value > 0, value, self.last_open))

    def times(self, factor: np.ndarray) -> "Precedent":
        return Precedent(self.last * factor, self.last_open * factor)

    @property
    def base(self) -> np.ndarray:
        """What a rule can scale: a multiple of zero would never reopen a fishery."""
        if self.last is self.last_open:
            return self.last.copy()
        return np.where(self.last == 0, np.nan_to_num(self.last_open), self.last)


class Manager:
    """Keeps the advice in force, and the procedure's memory, from one decision to the next.

    `precedents` has the TAC, the effort and the F/Fmsy that the first advice replaces.
    """

    def __init__(
        self, procedure: Procedure, first_year: int, precedents: Mapping[str, Precedent]
    ) -> None:
        self.procedure, self.first_year, self.precedents = procedure, first_year, dict(precedents)
        self.in_force = InForce.of("tac", precedents["tac"].last)
        self.memory: Mapping[str, np.ndarray] = {}
        self.seen: Observations | None = None  #: at the latest decision

    def decide(
        self,
        date: float,
        catch: np.ndarray,
        indices: Mapping[str, np.ndarray],
        estimates: Assessment | None,
    ) -> tuple[Advice, Decision]:
        if not catch.shape[1]:
            raise InputError("its lags are so long that the first decision sees no catch.")
        before, precedents = self.in_force, self.precedents
        precedents["tac"] = precedents["tac"].then(_or_else(before.tac, catch[:, -1]))
        self.seen = seen = Observations(
            year=date,
            first_year=self.first_year,
            catch=catch,
            indices=indices if self.procedure.reads_indices else {},
            last_tac=precedents["tac"].base,
            last_effort=precedents["effort"].base,
            memory=self.memory,
            estimates=estimates,
            closed=before.value == 0,
        )
        advice = self.procedure.advise(seen)
        if not isinstance(advice, Advice):
            raise InputError(f"`advise` must return Advice, not {type(advice).__name__}.")
        decision = decide(self.procedure, advice, before, *precedents[control_of(advice)])
        self.put_in_force(decision.in_force)
        self.memory = advice.memory
        return advice, decision

    def put_in_force(self, in_force: InForce) -> None:
        self.in_force, nothing = in_force, unset(len(in_force.tac))
        for control, value in zip(CONTROLS, in_force, strict=False):
            if value is not nothing:
                self.precedents[control] = self.precedents[control].then(value)


def _or_else(advice: np.ndarray, default: np.ndarray) -> np.ndarray:
    if advice is unset(len(advice)):
        return default.copy()
    return np.where(np.isnan(advice), default, advice)
