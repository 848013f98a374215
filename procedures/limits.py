"""From a procedure's advice to the advice in force: bounds, change limits and the fallback."""

from typing import NamedTuple, Self

import numpy as np

from ..errors import InputError
from .contract import Advice, Procedure

CONTROLS = ("tac", "effort", "f")


class InForce(NamedTuple):
    """The advice that holds in each draw. One of `tac`, `effort` and `f` is set; the others NaN."""

    tac: np.ndarray
    effort: np.ndarray
    f: np.ndarray
    spawners: np.ndarray  #: to reach under the cap of `f`; NaN where there is no such target
    last_open: np.ndarray  #: the latest advice above zero, from which a closed fishery reopens

    @classmethod
    def first_tac(cls, tac: np.ndarray) -> Self:
        unset = np.full(len(tac), np.nan)
        return cls(tac, unset, unset, unset, np.where(tac > 0, tac, np.nan))

    @property
    def value(self) -> np.ndarray:
        """The advice of each draw, whichever control it is for."""
        return np.fmax(self.tac, np.fmax(self.effort, self.f))


class Decision(NamedTuple):
    in_force: InForce
    fell_back: np.ndarray  #: the draws whose advice was NaN, and which keep the last
    last: np.ndarray  #: what the change was measured from
    steps: dict[str, np.ndarray]  #: the rule's own advice, and what each limit made of it


def decide(procedure: Procedure, advice: Advice, before: InForce, last: np.ndarray) -> Decision:
    """Apply the procedure's limits. `last` is what a change is measured from; NaN for nothing."""
    control = control_of(advice)
    wanted = _by_draw(getattr(advice, control), control, len(last))
    fell_back = ~np.isfinite(wanted)
    bounded = control == "tac" and (procedure.min_tac, procedure.max_tac) != (None, None)
    value, steps = np.maximum(wanted, 0.0), {"rule": wanted}
    if bounded and procedure.bounds_first:
        value = steps["TAC bounds"] = _within_bounds(procedure, value)
    if procedure.max_increase is not None or procedure.max_decrease is not None:
        waived = _by_draw(advice.waive_change_limit, "waive_change_limit", len(last)) != 0
        reopening_from = np.where(np.isnan(getattr(before, control)), np.nan, before.last_open)
        limited = _within_change(procedure, value, last, reopening_from)
        value = steps["change limit"] = np.where(waived, value, limited)
    if bounded and not procedure.bounds_first:
        value = steps["TAC bounds"] = _within_bounds(procedure, value)

    unset = np.full(len(last), np.nan)
    same_control = ~np.isnan(getattr(before, control))
    last_open = np.where(value > 0, value, np.where(same_control, before.last_open, np.nan))
    target = unset if advice.spawners is None else _by_draw(advice.spawners, "spawners", len(last))
    after = InForce(unset, unset, unset, target, last_open)._replace(**{control: value})
    if fell_back.any():
        after = InForce(*(np.where(fell_back, *pair) for pair in zip(before, after, strict=True)))
    return Decision(after, fell_back, last, steps)


def control_of(advice: Advice) -> str:
    return next(name for name in CONTROLS if getattr(advice, name) is not None)


def _by_draw(given: object, name: str, draws: int) -> np.ndarray:
    values = np.asarray(given, dtype=float)
    if values.shape not in ((), (draws,)):
        raise InputError(f"its {name} has the shape {values.shape}; it needs one value a draw.")
    return np.full(draws, values)


def _within_bounds(procedure: Procedure, tac: np.ndarray) -> np.ndarray:
    highest = np.inf if procedure.max_tac is None else procedure.max_tac
    return np.clip(tac, procedure.min_tac or 0.0, highest)


def _within_change(
    procedure: Procedure, value: np.ndarray, last: np.ndarray, reopening_from: np.ndarray
) -> np.ndarray:
    # fmin and fmax pass over NaN, so that a draw with nothing to measure from is not limited.
    if procedure.max_increase is not None:
        ceiling = np.where(last == 0, reopening_from, last) * (1 + procedure.max_increase)
        value = np.fmin(value, ceiling)
    if procedure.max_decrease is not None:
        value = np.fmax(value, last * (1 - procedure.max_decrease))
    return value
