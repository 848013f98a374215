"""From long tables, an observation a row, to checked data."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import FishmseWarning, InputError, unknown_name
from .observed import Catches, IndexData, SizeData, TaggingData, fishery_names
from .tables import YEAR_NAMES, Table

_USUAL_NAMES = {
    "year": YEAR_NAMES,
    "season": ("season", "quarter"),
    "index": ("index", "cpue"),
    "sd": ("sd", "se", "se_log", "cv"),
}


@dataclass(frozen=True)
class Dimensions:
    """The seasons, regions and methods of the model that the data are for."""

    seasons: int = 1
    regions: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()


@dataclass(frozen=True)
class LongTable:
    """A table, and what its own names and codes mean.

    `columns` maps our name for a column to the table's. Seasons, regions, methods and classes
    may be given by numbers, which start at `first_code`.
    """

    table: Table
    columns: Mapping[str, str] = field(default_factory=dict)
    first_code: int = 1

    def expect(self, *roles: str) -> None:
        for role in set(self.columns) - set(roles):
            raise InputError(f"{self.table.place}: {unknown_name('kind of column', role, roles)}")

    def has(self, role: str) -> bool:
        return role in self.columns or self.table.find(*_USUAL_NAMES.get(role, (role,))) is not None

    def column(self, role: str) -> int:
        names = (self.columns[role],) if role in self.columns else _USUAL_NAMES.get(role, (role,))
        return self.table.require(*names)

    def years(self) -> np.ndarray:
        return self.table.whole_numbers(self.column("year"))

    def amounts(self, role: str) -> np.ndarray:
        values = self.table.numbers(self.column(role))
        self.table.refuse(values < 0, self.column(role), "cannot be negative")
        return values

    def positions(self, role: str, labels: Sequence[str] | int) -> np.ndarray:
        """Where each row stands among `labels`, or among that many numbered items."""
        if isinstance(labels, int):
            labels = [str(self.first_code + i) for i in range(labels)]
        if len(labels) <= 1 and role not in self.columns:
            return np.zeros(len(self.table.rows), int)
        return self.table.codes(self.column(role), labels, self.first_code)

    def fisheries(self, dimensions: Dimensions) -> np.ndarray:
        region = self.positions("region", dimensions.regions)
        return region * len(dimensions.methods) + self.positions("method", dimensions.methods)


def read_catches(source: LongTable, dimensions: Dimensions) -> Catches:
    """Columns year, season, region, method, catch. Within a listed year, a missing row is zero."""
    source.expect("year", "season", "region", "method", "catch")
    year, catch = source.years(), source.amounts("catch")
    season, fishery = source.positions("season", dimensions.seasons), source.fisheries(dimensions)
    fisheries = fishery_names(dimensions.regions, dimensions.methods) or ("all",)
    one_a_year = dimensions.seasons * len(fisheries) == 1
    source.table.refuse_repeats(
        "year" if one_a_year else "year, season and fishery", year, season, fishery
    )
    refuse_gaps(source.table, year)
    values = np.zeros((np.ptp(year) + 1, dimensions.seasons, len(fisheries)))
    values[year - year.min(), season, fishery] = catch
    if (last := season[year == year.max()].max()) < season.max():
        _warn(
            f"{source.table.place}: {year.max()} has no row after its season {last + 1}, so the "
            "rest of it has no catch. If the year is incomplete, remove its rows."
        )
    return Catches(int(year.min()), values, fisheries)


def refuse_gaps(table: Table, year: np.ndarray) -> None:
    listed = np.unique(year)
    for gap in np.flatnonzero(np.diff(listed) > 1)[:1]:
        raise table.error(
            int(np.argmax(year == listed[gap + 1])),
            f"the catches jump from {listed[gap]} to {listed[gap + 1]}. "
            "Give every year between, with 0 if there was no catch.",
        )


def read_index(source: LongTable, dimensions: Dimensions) -> IndexData:
    """Columns year, index, and optionally season and sd. A blank index is a gap."""
    source.expect("year", "season", "index", "sd")
    table = source.table
    value = table.numbers(source.column("index"), blanks=True)
    warn_of_nonpositive(table.place, table.header[source.column("index")], value)
    if not np.any(value > 0):
        raise InputError(f"{table.place}: the index has no value above zero.")
    source = LongTable(table.where(value > 0), source.columns, source.first_code)
    year = source.years()
    seasonal = dimensions.seasons > 1 and source.has("season")
    season = source.positions("season", dimensions.seasons) if seasonal else None
    source.table.refuse_repeats("time", year, *([] if season is None else [season]))
    sd = source.amounts("sd") if source.has("sd") else None
    if sd is not None and np.median(sd) > 1:
        name = table.header[source.column("sd")]
        _warn(f"{table.place}: '{name}' is read as the sd of the log index, but is mostly above 1.")
    order = np.lexsort((year,) if season is None else (season, year))
    season, sd = (None if array is None else array[order] for array in (season, sd))
    return IndexData(year[order], value[value > 0][order], season, sd)


def warn_of_nonpositive(place: str, name: str, values: np.ndarray) -> None:
    if count := int(np.sum(values <= 0)):
        _warn(f"{place}: '{name}' is zero or less in {count} rows, which are taken as missing.")


def _warn(message: str) -> None:
    warnings.warn(message, FishmseWarning, stacklevel=3)


def read_tagging(source: LongTable, dimensions: Dimensions, groups: int) -> TaggingData:
    """Columns year, season, group, mortality, sd."""
    source.expect("year", "season", "group", "mortality", "sd")
    year, season = source.years(), source.positions("season", dimensions.seasons)
    group = source.positions("group", groups)
    source.table.refuse_repeats("time and group", year, season, group)
    return TaggingData(year, season, group, source.amounts("mortality"), source.amounts("sd"))


def read_sizes(source: LongTable, dimensions: Dimensions, classes: int) -> SizeData:
    """Columns year, season, region, method, class, proportion. Counts serve as proportions."""
    source.expect("year", "season", "region", "method", "class", "proportion")
    keys = source.years(), source.positions("season", dimensions.seasons)
    keys = (*keys, source.fisheries(dimensions))
    size = source.positions("class", classes)
    source.table.refuse_repeats("sample and class", *keys, size)
    samples, sample = np.unique(np.stack(keys, axis=1), axis=0, return_inverse=True)
    amounts = np.zeros((len(samples), classes))
    amounts[sample, size] = source.amounts("proportion")
    totals = amounts.sum(axis=1, keepdims=True)
    source.table.refuse(
        totals[sample, 0] == 0, source.column("proportion"), "its whole sample is then empty"
    )
    return SizeData(samples[:, 0], samples[:, 1], samples[:, 2], amounts / totals)
