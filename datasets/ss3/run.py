"""A Stock Synthesis run as plain arrays. Numbers are in thousands, weights in kg, biomass in t.

Seasons, groups, fleets and ages are positions, counted from 0. A group is what Stock Synthesis
calls a morph: the fish of one sex, growth pattern, settlement and platoon.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True, eq=False)
class SS3Index:
    """The observations of one fleet that the run fitted."""

    name: str
    fleet: int
    in_weight: bool  #: else in numbers
    year: np.ndarray
    season: np.ndarray
    timing: np.ndarray  #: as a fraction of the season
    value: np.ndarray
    sd: np.ndarray  #: on the log scale, with any variance that the run added
    expected: np.ndarray  #: the run's own fit


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What the run's MSY rests on, where the report tells; else the values of the last year."""

    mortality: np.ndarray  #: [season, group, age]
    weight: np.ndarray  #: [season, group, age]
    fecundity: np.ndarray  #: [group, age]
    selectivity: np.ndarray  #: [fleet, season, group, age]
    selected_weight: np.ndarray  #: [fleet, season, group, age]
    recruit_share: np.ndarray  #: [group]
    relative_f: np.ndarray  #: [season, fleet], summing to 1
    #: Whether steepness refers to the unfished SSB of this biology, and not the first year's.
    rescales_recruitment: bool


@dataclass(frozen=True, eq=False)
class Reported:
    """The run's own results, for comparison and filtering. None where it gives none."""

    ssb: np.ndarray  #: [year]
    ssb_virgin: float  #: unfished, with the biology of the first year
    ssb_unfished: float | None  #: unfished, with the benchmark's biology
    ssb_msy: float | None
    msy: float | None  #: dead catch a year
    f_msy: float | None
    f_basis: str  #: what the run means by F
    msy_proxy: str | None  #: what stands in for the greatest dead catch, if anything does

    @property
    def ssb_terminal(self) -> float:
        return float(self.ssb[-1])

    @property
    def depletion(self) -> float:
        return self.ssb_terminal / self.ssb_virgin


@dataclass(frozen=True, eq=False)
class SS3Run:
    """All that an age-structured model needs to repeat the run's history and its benchmarks."""

    path: Path
    version: str
    max_gradient: float | None
    likelihood: float | None  #: the total negative log-likelihood
    notes: tuple[str, ...]  #: what was left out, or holds only roughly

    years: np.ndarray
    #: The run's name for each age. The last is a plus group. They start below 0 if fish are
    #: spawned in the year before they reach age 0.
    ages: np.ndarray
    groups: tuple[str, ...]
    fleets: tuple[str, ...]
    is_survey: np.ndarray  #: [fleet], true for those that take no catch
    season_durations: np.ndarray  #: in years; they sum to less than 1 if seasons stand for years
    spawning_season: int
    spawning_timing: float  #: the share of that season's Z that comes before spawning
    summary_age: int

    mortality: np.ndarray  #: [year, season, group, age], a year
    weight: np.ndarray  #: [year, season, group, age], at the start of the season
    fecundity: np.ndarray  #: [year, group, age], with maturity; 0 for males
    selectivity: np.ndarray  #: [year, fleet, season, group, age], of the fish that die
    selected_weight: np.ndarray  #: the same, times their weight

    r0: float
    steepness: float
    sigma_r: float
    recruitment_autocorrelation: float
    recruits: np.ndarray  #: [year], by the year of spawning
    #: [year, group], the fish that enter for each recruit. The sum exceeds 1 if they settle
    #: within a season, since they enter at its start and meet all of its mortality.
    recruit_share: np.ndarray
    settlement_season: np.ndarray  #: [group], never before the spawning season
    settlement_age: np.ndarray  #: [group]

    initial_numbers: np.ndarray  #: [group, age], as the first year starts, without its recruits
    final_numbers: np.ndarray  #: [group, age], the same for the year after the last
    f: np.ndarray  #: [year, season, fleet], over the season: Z = M x duration + F x selectivity
    catch: np.ndarray  #: [year, season, fleet], landed or discarded dead
    indices: tuple[SS3Index, ...]

    benchmark: Benchmark
    reported: Reported
