"""The kinds of data that fishmse takes, once they are read and checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from ..errors import InputError, unknown_name


def fishery_names(regions: Sequence[str], methods: Sequence[str]) -> tuple[str, ...]:
    """One fishery for each method in each region, such as `west_ps`."""
    return tuple(f"{region}_{method}" for region in regions for method in methods)


@dataclass(frozen=True, eq=False, repr=False)
class Catches:
    """Catch by [year, season, fishery]. A plain series by year is one season of one fishery.

    Its unit is the unit of catch, which every biomass shares. Size and age models need tonnes.
    """

    first_year: int
    values: np.ndarray
    fisheries: tuple[str, ...] = ("all",)

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float, order="C")
        if values.ndim == 1:
            values = values[:, None, None]
        if values.ndim != 3 or values.shape[2] != len(self.fisheries) or not values.size:
            raise InputError(
                f"catches must be by year, season and {len(self.fisheries)} fisheries, "
                f"not of shape {values.shape}."
            )
        for year, _, _ in np.argwhere(~(np.isfinite(values) & (values >= 0)))[:1]:
            raise InputError(f"the catch of {self.first_year + year} is negative or missing.")
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "fisheries", tuple(self.fisheries))

    def __repr__(self) -> str:
        return f"Catches: {self.in_brief()}"

    def in_brief(self) -> str:
        parts = {"seasons": self.seasons, "fisheries": len(self.fisheries)}
        counts = "".join(f", {count} {name}" for name, count in parts.items() if count > 1)
        return f"{self.first_year}-{self.last_year}{counts}, total {in_figures(self.values.sum())}"

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.values) - 1

    @property
    def years(self) -> np.ndarray:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def seasons(self) -> int:
        return self.values.shape[1]

    @cached_property
    def by_step(self) -> np.ndarray:
        """[step, fishery]."""
        return self.values.reshape(-1, len(self.fisheries))

    def through(self, last_year: int) -> Self:
        """The catches up to and including `last_year`."""
        if not self.first_year <= last_year <= self.last_year:
            raise InputError(
                f"{last_year} is outside the years of catch, {self.first_year}-{self.last_year}."
            )
        return replace(self, values=self.values[: last_year - self.first_year + 1])

    def fishery_position(self, name: str | None) -> int:
        if name is None and len(self.fisheries) == 1:
            return 0
        if name is None:
            raise InputError(f"name a fishery. Choose from: {', '.join(self.fisheries)}.")
        if name not in self.fisheries:
            raise InputError(unknown_name("fishery", name, self.fisheries))
        return self.fisheries.index(name)


@dataclass(frozen=True, eq=False, repr=False)
class IndexData:
    """Observed values of an abundance index, in any unit of its own. Gaps have no entry."""

    year: np.ndarray
    value: np.ndarray
    season: np.ndarray | None = None  #: counted from 0; None for a yearly index
    sd: np.ndarray | None = None  #: on the log scale
    timing: np.ndarray | None = None  #: the fraction of its year, in [0, 1); None for whole years

    def __post_init__(self) -> None:
        kinds = {"year": int, "value": float, "season": int, "sd": float, "timing": float}
        for name, kind in kinds.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.asarray(given, kind))
                if np.shape(given) != np.shape(self.year):
                    raise InputError(f"an index needs one {name} for each year.")
        if not self.value.size or not np.all(np.isfinite(self.value) & (self.value > 0)):
            raise InputError("an index needs at least one value, all above zero. Leave gaps out.")
        if self.timing is not None and not np.all((self.timing >= 0) & (self.timing < 1)):
            raise InputError("the timing of an index is a fraction of the year, from 0 to below 1.")

    def __repr__(self) -> str:
        return f"IndexData: {self.in_brief()}"

    def in_brief(self) -> str:
        span = f"{self.year.min()}-{self.year.max()}, {len(self.year)} values"
        if self.timing is None:
            return span
        first, last = self.timing.min(), self.timing.max()
        return f"{span}, at {first:.3g}{f' to {last:.3g}' * int(last > first)} of the year"


@dataclass(frozen=True, eq=False)
class TaggingData:
    """Estimates of the instantaneous total mortality in one step, and their sd, by size group."""

    year: np.ndarray
    season: np.ndarray  #: counted from 0
    group: np.ndarray  #: counted from 0
    mortality: np.ndarray
    sd: np.ndarray


@dataclass(frozen=True, eq=False)
class SizeData:
    """Samples of the sizes, or of the ages, in the catch."""

    year: np.ndarray
    season: np.ndarray  #: counted from 0
    fishery: np.ndarray  #: position among the model's fisheries
    proportions: np.ndarray  #: [sample, size class], each row summing to 1


@dataclass(frozen=True, eq=False)
class AgeAtLengthData(SizeData):
    """Samples of the ages within one class of length. `proportions` are by age."""

    size: np.ndarray  #: the class of length, counted from 0


Observed = TypeVar("Observed", IndexData, TaggingData, SizeData)


def through(data: Observed, last_year: int) -> Observed:
    """The observations up to and including `last_year`."""
    kept = data.year <= last_year
    if not kept.any():
        raise InputError(f"it has no observation up to {last_year}.")
    return rows_of(data, kept)


def rows_of(data: Observed, kept: np.ndarray) -> Observed:
    return replace(data, **{name: x[kept] for name, x in vars(data).items() if x is not None})


def yearly_mean(data: IndexData) -> IndexData:
    """The mean of each year's values, as a yearly index without errors or a timing."""
    years, position, counts = np.unique(data.year, return_inverse=True, return_counts=True)
    return IndexData(years, np.bincount(position, data.value) / counts)


def in_figures(total: float) -> str:
    return f"{total:,.{1 if total > 100 else 4}f}"
