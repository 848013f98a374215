"""How a scenario's future differs from what the history and the study say."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from ..errors import InputError


class Spell(NamedTuple):
    first_year: int
    last_year: int
    factor: float


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a scenario changes, from the end of the history. Reference points follow the stock."""

    parameters: Mapping[str, Any] = field(default_factory=dict)  #: new values
    factors: Mapping[str, float] = field(default_factory=dict)  #: that multiply parameters
    capacity: float = 1.0  #: multiplies unfished recruitment, or K
    process_sd: float = 1.0  #: multiplies the sd of recruitment or process error
    process_autocorrelation: float | None = None
    #: Years in which recruitment, or surplus production, is multiplied. No reference point changes.
    poor_recruitment: tuple[Spell, ...] = ()
    catchability_creep: float = 0.0  #: a year, of every index and of effort
    hyperstability: float = 1.0  #: the power of abundance that indices follow
    overcatch: float = 0.0  #: the share by which fishing exceeds the advice
    overcatch_reported: bool = True

    def __post_init__(self) -> None:
        spells = tuple(Spell(*spell) for spell in self.poor_recruitment)
        object.__setattr__(self, "poor_recruitment", spells)
        rules = {
            "capacity and hyperstability must be above 0": min(self.capacity, self.hyperstability)
            > 0,
            "process_sd cannot be negative": self.process_sd >= 0,
            "process_autocorrelation must be between -1 and 1": abs(
                self.process_autocorrelation or 0
            )
            < 1,
            "catchability_creep and overcatch must be above -1": min(
                self.catchability_creep, self.overcatch
            )
            > -1,
            "overcatch_reported can have no effect without overcatch": self.overcatch_reported
            or self.overcatch,
            "poor_recruitment needs a first year, a last year, and a factor above 0": all(
                x.first_year <= x.last_year and x.factor > 0 for x in spells
            ),
        }
        for rule in (rule for rule, holds in rules.items() if not holds):
            raise InputError(f"{rule}.")

    def then(self, later: Self) -> "Changes":
        """Both. What `later` sets takes the place of what this one does."""
        plain, joined = Changes(), {}
        for name in (x.name for x in fields(Changes)):
            first, second = getattr(self, name), getattr(later, name)
            if isinstance(first, Mapping):
                joined[name] = {**first, **second}
            else:
                joined[name] = first if second == getattr(plain, name) else second
        return Changes(**joined)

    def productivity(self, year: int) -> float:
        return float(
            np.prod(
                [x.factor for x in self.poor_recruitment if x.first_year <= year <= x.last_year]
            )
        )

    def creep(self, years_after_history: Any) -> Any:
        return (1 + self.catchability_creep) ** years_after_history
