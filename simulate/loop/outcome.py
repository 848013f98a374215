"""What a procedure did to a batch of draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...procedures.base import ReferencePoint
from ...procedures.yardsticks import Yardstick

_BY_YEAR = (
    *("years", "spawners", "f", "catch", "shortfall", "closed"),
    *("fishery_catch", "fishery_vulnerable", "yearly_tac"),
)
_BY_DECISION = ("tac", "fell_back", "doubtful", "decision_years")


@dataclass(frozen=True, eq=False)
class Outcome:
    """The true course of the managed years. Arrays are [year, draw] unless they say otherwise.

    Biomass, catch and TACs are in the unit of catch. F is a year.
    """

    years: np.ndarray
    spawners: np.ndarray  #: at the start of the year
    f: np.ndarray  #: catch over reference biomass
    catch: np.ndarray
    shortfall: np.ndarray  #: the part of a TAC that the stock could not yield
    closed: np.ndarray  #: whether the advice was zero all year
    tac: np.ndarray  #: [decision, draw], after the limits; NaN where the advice is no TAC
    fell_back: np.ndarray  #: [decision, draw], whether NaN advice kept the last in force
    unfished: np.ndarray  #: [draw], spawning biomass
    msy: ReferencePoint
    fishery_catch: np.ndarray  #: [year, fishery, draw]
    fishery_vulnerable: np.ndarray  #: [year, fishery, draw], summed over the seasons
    final_spawners: np.ndarray | None = None  #: [draw], at the end of the last year
    doubtful: np.ndarray | None = None  #: [decision, draw], whether the procedure said so
    decision_years: np.ndarray | None = None  #: in which the advice of each decision starts
    #: The catch and the indices as they were measured, from the first year of history.
    observed: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: [draw]: the TAC that the first decision replaced, and the catch of the year before the first.
    tac_before: np.ndarray | float = np.nan
    catch_before: np.ndarray | float = np.nan
    #: The mean of the TACs in force in each year's steps, if every series was observed.
    yearly_tac: np.ndarray | None = None
    yardstick: Yardstick = Yardstick(0)  # noqa: RUF009 - it is an int
    pools: bool = False  #: whether the advice for one draw was found to rest on others

    def during(self, first: int, last: int) -> Self:
        """Those years alone, with the decisions whose advice starts in them."""
        years = slice(first - self.years[0], last - self.years[0] + 1)
        starts = self.years if self.decision_years is None else self.decision_years
        decisions = (starts >= first) & (starts <= last)
        rows = dict.fromkeys(_BY_YEAR, years) | dict.fromkeys(_BY_DECISION, decisions)
        cut = {x: getattr(self, x)[own] for x, own in rows.items() if getattr(self, x) is not None}
        if years.start:
            cut["catch_before"] = self.catch[years.start - 1]
            cut["tac_before"] = self.tac[np.count_nonzero(starts < first) - 1]
        final = self.final_spawners if last >= self.years[-1] else self.spawners[years.stop]
        return replace(self, **cut, final_spawners=final)

    @cached_property
    def depletion(self) -> np.ndarray:
        return self.spawners / self.unfished

    @cached_property
    def b_over_bmsy(self) -> np.ndarray:
        return self.spawners / self.msy.spawners

    @cached_property
    def f_over_fmsy(self) -> np.ndarray:
        return self.f / self.msy.f
