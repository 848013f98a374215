"""A procedure in office. The closed loop and real advice both take their decisions here."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from .contract import Advice, Assessment, Observations, Procedure
from .limits import Decision, InForce, control_of, decide, unset


class Manager:
    """Keeps the advice in force, and the procedure's memory, from one decision to the next.

    Without a `first_tac`, the first advice replaces the last catch that its decision sees.
    """

    def __init__(
        self, procedure: Procedure, first_year: int, draws: int, first_tac: float | None
    ) -> None:
        self.procedure, self.first_year = procedure, first_year
        self.in_force = None if first_tac is None else InForce.first_tac(np.full(draws, first_tac))
        self._recent_effort = np.ones(draws)
        self.memory: Mapping[str, np.ndarray] = {}

    def decide(
        self,
        date: float,
        catch: np.ndarray,
        indices: Mapping[str, np.ndarray],
        estimates: Assessment | None,
    ) -> tuple[Advice, Decision]:
        if not catch.shape[1]:
            raise InputError("its lags are so long that the first decision sees no catch.")
        before = self.in_force or InForce.first_tac(catch[:, -1].copy())
        last = {
            "tac": _or_else(before.tac, catch[:, -1]),
            "effort": _or_else(before.effort, self._recent_effort),
            "f": before.f,
        }
        seen = Observations(
            year=date,
            first_year=self.first_year,
            catch=catch,
            indices=indices if self.procedure.reads_indices else {},
            last_tac=last["tac"].copy(),
            last_effort=last["effort"].copy(),
            memory=self.memory,
            estimates=estimates,
        )
        advice = self.procedure.advise(seen)
        if not isinstance(advice, Advice):
            raise InputError(f"`advise` must return Advice, not {type(advice).__name__}.")
        decision = decide(self.procedure, advice, before, last[control_of(advice)])
        self.in_force, self.memory = decision.in_force, advice.memory
        return advice, decision


def _or_else(advice: np.ndarray, default: np.ndarray) -> np.ndarray:
    return default if advice is unset(len(advice)) else np.where(np.isnan(advice), default, advice)
