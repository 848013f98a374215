"""The phases that a chain of particles goes through, and the record of each stage."""

from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np


class Phase(IntEnum):
    """In their order. One that the evidence does not call for is over at once."""

    CONSTRAINTS = 0
    LIKELIHOOD = 1
    SUMMARIES = 2
    COMMON_TOLERANCE = 3
    SETTLING = 4
    DONE = 5


class ChainSettings(Protocol):
    """What a chain reads of its sampler."""

    @property
    def draws(self) -> int: ...
    @property
    def chains(self) -> int: ...
    @property
    def max_moves(self) -> int: ...
    @property
    def max_stages(self) -> int: ...
    @property
    def stage_memory(self) -> float: ...
    @property
    def lowest_pass_rate(self) -> float: ...


class Aims(NamedTuple):
    """What a sampler tells its chains beyond its own settings."""

    with_gradient: bool = False
    scales: np.ndarray | None = None  #: of the summary statistics
    tolerance: float = 0.0  #: that a chain tries for
    min_acceptance: float = 0.0  #: at which it gives that up
    common_tolerance: float = np.inf  #: the lowest that any chain reached


class Stage(NamedTuple):
    """One resampling with its moves, or one of the closing rounds of moves."""

    year: float  #: how far the constraints have been met
    temperature: float
    tolerance: float
    moves: int
    acceptance: float
    memory: float
    drift: float
    distinct: int
