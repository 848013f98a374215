"""What a procedure did to a batch of draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..procedures.contract import ReferencePoint


@dataclass(frozen=True, eq=False)
class Outcome:
    """The true course of the managed years. Arrays are [year, draw] unless they say otherwise."""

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

    @cached_property
    def depletion(self) -> np.ndarray:
        return self.spawners / self.unfished

    @cached_property
    def b_over_bmsy(self) -> np.ndarray:
        return self.spawners / self.msy.spawners

    @cached_property
    def f_over_fmsy(self) -> np.ndarray:
        return self.f / self.msy.f
