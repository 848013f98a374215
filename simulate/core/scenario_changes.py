"""How a scenario's future differs from what the history and the study say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ...errors import InputError, percent_slips, warn_of


class Spell(NamedTuple):
    first_year: int
    last_year: int
    factor: float


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a scenario changes, from the end of the history.

    Performance is judged by the reference points of the changed stock. Rules see the old ones.
    """

    parameters: Mapping[str, Any] = field(default_factory=dict)  #: new values
    factors: Mapping[str, float] = field(default_factory=dict)  #: that multiply parameters
    capacity: float = 1.0  #: multiplies unfished recruitment, or K
    process_sd: float = 1.0  #: multiplies the sd of recruitment or process error
    process_autocorrelation: float | None = None
    #: Years in which recruitment, or surplus production, is multiplied. No reference point changes.
    poor_recruitment: tuple[Spell, ...] = ()
    catchability_creep: float = 0.0  #: a year, of every index, of assessments and of effort
    hyperstability: float = 1.0  #: the power of abundance that indices and assessments follow
    overcatch: float = 0.0  #: the share by which fishing exceeds the advice
    overcatch_reported: bool = True
    #: Years from the end of the history until rules see the new reference points. None is never.
    learned_after: float | None = None

    def __post_init__(self) -> None:
        spells = tuple(Spell(*spell) for spell in self.poor_recruitment)
        object.__setattr__(self, "poor_recruitment", spells)
        rules = {
            "capacity and hyperstability must be above 0": min(self.capacity, self.hyperstability)
            > 0,
            "process_sd cannot be negative": self.process_sd >= 0,
            "learned_after cannot be negative": (self.learned_after or 0) >= 0,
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
        warn_of(self.doubtful_settings())

    def doubtful_settings(self) -> list[str]:
        slips = (
            ("overcatch", self.overcatch, 2),
            ("catchability_creep", self.catchability_creep, 0.25),
        )
        return percent_slips("A scenario", slips)

    @property
    def hidden_catch(self) -> float:
        """The catch that is taken over the catch that is reported."""
        return 1.0 if self.overcatch_reported else 1 + self.overcatch

    def then(self, later: Self) -> "Changes":
        """Both. Multipliers compound, and a value that `later` sets takes this one's place."""
        kept = {x: factor for x, factor in self.factors.items() if x not in later.parameters}
        factors = {x: kept.get(x, 1.0) * factor for x, factor in later.factors.items()}
        values = {
            name: getattr(self if getattr(later, name) is None else later, name)
            for name in ("process_autocorrelation", "learned_after")
        }
        return _Compounded(
            parameters={**self.parameters, **later.parameters},
            factors=kept | factors,
            capacity=self.capacity * later.capacity,
            process_sd=self.process_sd * later.process_sd,
            poor_recruitment=self.poor_recruitment + later.poor_recruitment,
            catchability_creep=_both_rises(self.catchability_creep, later.catchability_creep),
            hyperstability=self.hyperstability * later.hyperstability,
            overcatch=_both_rises(self.overcatch, later.overcatch),
            hidden=self.hidden_catch * later.hidden_catch,
            **values,
        )

    def productivity(self, year: int) -> float:
        return float(
            np.prod(
                [x.factor for x in self.poor_recruitment if x.first_year <= year <= x.last_year]
            )
        )

    def creep(self, years_after_history: Any) -> Any:
        return (1 + self.catchability_creep) ** years_after_history


@dataclass(frozen=True, kw_only=True)
class _Compounded(Changes):
    """The overcatch of one scenario may be reported, and that of the other hidden."""

    hidden: float

    @property
    def hidden_catch(self) -> float:
        return self.hidden

    def doubtful_settings(self) -> list[str]:
        return []


def _both_rises(first: float, second: float) -> float:
    return first + second + first * second
