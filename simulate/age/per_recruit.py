"""The age model at equilibrium, for one recruit a spawning. Arrays end in [group, age, draw]."""

from typing import NamedTuple

import numpy as np

from .biology import Biology
from .step import TINY
from .structure import AgeStructure


class PerRecruit(NamedTuple):
    numbers: np.ndarray  #: as a cycle starts, with its recruits
    spawning: np.ndarray  #: the spawning biomass that each of those fish will give
    total_mortality: np.ndarray  #: [season, ...]

    @property
    def spawners(self) -> np.ndarray:
        return sum_cells(self.numbers * self.spawning)


def sum_cells(values: np.ndarray) -> np.ndarray:
    """Over groups and ages, in an order that the number of draws cannot change."""
    cells = values.reshape(*values.shape[:-3], -1, values.shape[-1])
    return cells.sum(axis=-2) if cells.shape[-1] > 1 else cells.cumsum(axis=-2)[..., -1, :]


def before_spawning(structure: AgeStructure, cycle: int) -> np.ndarray:
    """[season, 1, 1, 1]: the share of each season's mortality that comes before spawning."""
    shares = 1.0 * (np.arange(cycle) < structure.spawning_season - 1)
    shares[structure.spawning_season - 1] = structure.spawning_timing
    return shares[:, None, None, None]


def per_recruit(
    biology: Biology, period: int, structure: AgeStructure, fishing: np.ndarray | float = 0.0
) -> PerRecruit:
    """`fishing` is its mortality by season, group and age."""
    z = biology.mortality[period] + fishing
    by_age = z.sum(axis=0)
    numbers = biology.recruit_share[period][:, None] * np.exp(by_age - by_age.cumsum(axis=1))
    numbers *= (structure.ages >= structure.entry_ages[:, None])[..., None]
    numbers[:, -1] /= -np.expm1(-by_age[:, -1])
    survival = np.exp(-(before_spawning(structure, len(z)) * z).sum(axis=0))
    return PerRecruit(numbers, biology.fecundity[period] * survival, z)


def per_recruit_back(
    found: PerRecruit,
    numbers_slope: np.ndarray | float,
    spawners_slope: np.ndarray,
    biology: Biology,
    period: int,
    structure: AgeStructure,
    slopes: Biology,
) -> None:
    """Add to the slopes of the biology those that come through an unfished equilibrium."""
    numbers, spawning, z = found
    early = before_spawning(structure, len(z))
    slopes.fecundity[period] += spawners_slope * numbers * np.exp(-(early * z).sum(axis=0))
    log_numbers = numbers * (numbers_slope + spawners_slope * spawning)
    by_age = log_numbers.cumsum(axis=1) - log_numbers.sum(axis=1, keepdims=True)
    by_age[:, -1] -= log_numbers[:, -1] / np.expm1(z.sum(axis=0)[:, -1])
    slopes.mortality[period] += by_age - early * spawners_slope * numbers * spawning
    slopes.recruit_share[period] += log_numbers.sum(axis=1) / (biology.recruit_share[period] + TINY)


def share_alive(z: np.ndarray) -> np.ndarray:
    """The mean of exp(-z t) over a step."""
    return -np.expm1(-z - TINY) / (z + TINY)
