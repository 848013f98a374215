"""From a procedure's advice to the advice in force: bounds, change limits and the fallback."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ..errors import InputError
from .base import Advice, Procedure

CONTROLS = ("tac", "effort", "f")


@lru_cache(maxsize=64)
def unset(draws: int) -> np.ndarray:
    """NaN for every draw. It is shared, so `is` tells at no cost that a control is not in use."""
    return np.full(draws, np.nan)


class InForce(NamedTuple):
    """The advice that holds in each draw. One of `tac`, `effort` and `f` is set; the others NaN."""

    tac: np.ndarray
    effort: np.ndarray
    f: np.ndarray
    spawners: np.ndarray  #: to reach under the cap of `f`; NaN where there is no such target

    @classmethod
    def of(cls, control: str, value: np.ndarray, spawners: np.ndarray | None = None) -> Self:
        nothing = unset(len(value))
        tac, effort, f = (value if x == control else nothing for x in CONTROLS)
        return cls(tac, effort, f, nothing if spawners is None else spawners)

    @property
    def value(self) -> np.ndarray:
        """The advice of each draw, whichever control it is for."""
        return np.fmax(self.tac, np.fmax(self.effort, self.f))


class Decision(NamedTuple):
    in_force: InForce
    fell_back: np.ndarray  #: the draws whose advice was NaN, and which keep the last
    last: np.ndarray  #: what the change was measured from
    steps: dict[str, np.ndarray]  #: the rule's own advice, and what each limit made of it


def decide(
    procedure: Procedure, advice: Advice, before: InForce, last: np.ndarray, last_open: np.ndarray
) -> Decision:
    """Apply the procedure's limits.

    A change is measured from `last`, and a rise after a closure from `last_open`. NaN is no limit.
    """
    control = control_of(advice)
    wanted = by_draw(getattr(advice, control), control, len(last))
    fell_back = ~np.isfinite(wanted)
    bounded = control == "tac" and (procedure.min_tac, procedure.max_tac) != (None, None)
    value, steps = np.maximum(wanted, 0.0), {"rule": wanted}
    if bounded and procedure.bounds_first:
        value = steps["TAC bounds"] = _within_bounds(procedure, value)
    if procedure.max_increase is not None or procedure.max_decrease is not None:
        waived = by_draw(advice.waive_change_limit, "waive_change_limit", len(last)) != 0
        limited = _within_change(procedure, value, last, last_open)
        value = steps["change limit"] = np.where(waived, value, limited)
    if bounded and not procedure.bounds_first:
        value = steps["TAC bounds"] = _within_bounds(procedure, value)

    aim = advice.spawners
    aim = None if aim is None else by_draw(aim, "spawners", len(last))
    after = InForce.of(control, value, aim)
    if np.count_nonzero(fell_back):  # quicker than any()
        after = InForce(*(np.where(fell_back, *pair) for pair in zip(before, after, strict=True)))
    return Decision(after, fell_back, last, steps)


def control_of(advice: Advice) -> str:
    return "tac" if advice.tac is not None else "effort" if advice.effort is not None else "f"


def by_draw(given: object, name: str, draws: int) -> np.ndarray:
    values = np.array(given, dtype=float)
    if values.shape not in ((), (draws,)):
        raise InputError(f"its {name} has the shape {values.shape}; it needs one value a draw.")
    return values if values.ndim else np.full(draws, values)


def _within_bounds(procedure: Procedure, tac: np.ndarray) -> np.ndarray:
    highest = np.inf if procedure.max_tac is None else procedure.max_tac
    return np.clip(tac, procedure.min_tac or 0.0, highest)


def _within_change(
    procedure: Procedure, value: np.ndarray, last: np.ndarray, last_open: np.ndarray
) -> np.ndarray:
    # fmin and fmax pass over NaN, so that a draw with nothing to measure from is not limited.
    if procedure.max_increase is not None:
        ceiling = np.where(last == 0, last_open, last) * (1 + procedure.max_increase)
        value = np.fmin(value, ceiling)
    if procedure.max_decrease is not None:
        value = np.fmax(value, last * (1 - procedure.max_decrease))
    return value
