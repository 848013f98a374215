"""Catches and indices laid out for fitting, in batches that share their dates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..datasets import Catches, IndexData
from ..errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class Series:
    """Observations stand index by index, in order of time. A batch has the draws first."""

    names: tuple[str, ...]
    first_year: int
    index: np.ndarray  #: [observation], its position among `names`
    year: np.ndarray  #: [observation], counted from `first_year`
    timing: np.ndarray  #: [observation], the fraction of the year
    variance: np.ndarray  #: [observation], of its log as the user gave it; 0 if none was
    log_value: np.ndarray  #: [draw, observation], NaN where a draw lacks it
    catch: np.ndarray  #: [draw, year]
    years: np.ndarray  #: [draw], how many years of catch the fit may use

    @classmethod
    def of(cls, catches: Catches, indices: Mapping[str, IndexData]) -> Self:
        """A batch of one. Observations outside the years of catch are left out."""
        if not indices:
            raise InputError("an assessment needs at least one index.")
        rows = []
        for position, data in enumerate(indices.values()):
            zeros = np.zeros(len(data.year))
            timing, sd = (zeros if x is None else x for x in (data.timing, data.sd))
            columns = zeros + position, data.year - catches.first_year, timing, sd**2, data.value
            own = np.column_stack(columns)[np.lexsort((timing, data.year))]
            rows.append(own[(own[:, 1] >= 0) & (own[:, 1] < len(catches.years))])
        index, year, timing, variance, value = np.concatenate(rows).T.copy()
        catch = catches.values.sum(axis=(1, 2))
        dates = index.astype(int), year.astype(int), timing
        batch = np.log(value)[None], catch[None], np.array([len(catch)])
        return cls(tuple(indices), catches.first_year, *dates, variance, *batch)

    @classmethod
    def by_year(cls, catch: np.ndarray, index: np.ndarray, timing: float = 0.0) -> Self:
        """From `catch` [draw, year] and `index` [draw, series, year], which is NaN in gaps."""
        position, year = np.nonzero((index > 0).any(axis=0))
        values, names = index[:, position, year], tuple(map(str, range(index.shape[1])))
        logs, years = (
            np.log(np.where(values > 0, values, np.nan)),
            np.full(len(catch), catch.shape[1]),
        )
        dates = position.copy(), year.copy(), np.full(len(year), timing, float), np.zeros(len(year))
        return cls(names, 0, *dates, logs, np.array(catch), years)

    @property
    def time(self) -> np.ndarray:
        """The date of each observation, in calendar years."""
        return self.first_year + self.year + self.timing

    @property
    def years_without_index(self) -> int:
        """At the end of the catches."""
        return int(self.years[0] - 1 - self.year.max())

    def variants(self, log_value: np.ndarray) -> Self:
        """The first draw, once for each row of other values of the indices."""
        first = np.zeros(len(log_value), int)
        return replace(self, log_value=log_value, catch=self.catch[first], years=self.years[first])

    def keeping(self, kept: np.ndarray) -> Self:
        """A draw for each row of `kept`, with only those observations."""
        return self.variants(np.where(kept, self.log_value[0], np.nan))

    def of_indices(self, names: Collection[str]) -> np.ndarray:
        """Which observations belong to these indices."""
        for name in set(names) - set(self.names):
            raise InputError(unknown_name("index", name, self.names))
        return np.isin(self.index, [self.names.index(name) for name in names])

    def peeled(self, peels: int) -> Self:
        """The data whole, and then without their last 1, 2, ... `peels` calendar years."""
        years = self.years[0] - np.arange(peels + 1)
        return replace(self.keeping(self.year < years[:, None]), years=years)

    def at_observations(self, biomass: np.ndarray) -> np.ndarray:
        """Log biomass [..., observation], from biomass at the start of each year and the end."""
        logs = np.log(biomass)
        return (1 - self.timing) * logs[..., self.year] + self.timing * logs[..., self.year + 1]
