"""The dimensions of a run, and the filling of arrays from the rows of its tables.

Biology and selectivity are read with one more "year" at the end, which holds the averages that
the run used for its benchmarks. The report prints those under the first year less three.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError
from .report import Report, ReportTable, number

HISTORY, BENCHMARK = slice(None, -1), -1


@dataclass(frozen=True)
class Fleet:
    name: str
    index_units: int  #: 0 for numbers, 1 for weight; other codes are no abundance
    index_error: int  #: -1 for normal; else on the log scale
    is_bycatch: bool


@dataclass(frozen=True, eq=False)
class Layout:
    years: np.ndarray
    durations: np.ndarray
    ages: np.ndarray
    fleets: list[Fleet]
    #: By group: the report's morph, sex, bio_pattern, settlement and platoon.
    groups: dict[str, np.ndarray]

    def at_age(self, table: ReportTable, *axes: str, gaps: bool = False) -> np.ndarray:
        """[*axes, age], from a table with a column for each age. NaN where it has no row."""
        return self.across(table, [str(age) for age in self.ages], *axes, gaps=gaps)

    def spread(self, table: ReportTable, column: str, *axes: str, gaps: bool = False) -> np.ndarray:
        """[*axes], from one column."""
        return self.across(table, [column], *axes, gaps=gaps)[..., 0]

    def across(
        self, table: ReportTable, columns: list[str], *axes: str, gaps: bool = False
    ) -> np.ndarray:
        """[*axes, column]. An axis is named by the column that gives a row's place on it."""
        table, positions, shape = self._located(table, axes)
        array = np.full((*shape, len(columns)), np.nan)
        array[positions] = table.numbers(columns, gaps=gaps)
        return array

    def group_names(self) -> tuple[str, ...]:
        """Such as `female` or `male_settlement_2`, from only those traits that differ."""
        sexes = ("female", "male") if self.groups["sex"].max() > 1 else ("all",)
        names = [sexes[sex - 1] for sex in self.groups["sex"]]
        for trait in ("bio_pattern", "settlement", "platoon"):
            if len(set(codes := self.groups[trait])) > 1:
                names = [f"{name}_{trait}_{code}" for name, code in zip(names, codes, strict=True)]
        return tuple(names)

    def _located(
        self, table: ReportTable, axes: tuple[str, ...]
    ) -> tuple[ReportTable, tuple[np.ndarray, ...], list[int]]:
        labels = {
            "yr": self.years,
            "yr+benchmark": np.append(self.years, self.years[0] - 3),
            "seas": np.arange(len(self.durations)) + 1,
            "fleet": np.arange(len(self.fleets)) + 1,
            "age": self.ages,
            "morph": self.groups["morph"],
        }
        positions, shape = [], []
        for axis in axes:
            known = labels[axis] if axis in labels else np.arange(self.groups[axis].max()) + 1
            cells = table.column(axis.removesuffix("+benchmark"), gaps=True)
            positions.append(pd.Index(known, dtype=float).get_indexer(pd.Index(cells)))
            shape.append(len(known))
        kept = np.min(positions, axis=0) >= 0
        return table.where(kept), tuple(position[kept] for position in positions), shape


def read_layout(report: Report, series: ReportTable, numbers: ReportTable) -> Layout:
    years = np.unique(series.having("era", "TIME").column("yr")).astype(int)
    durations = np.array(_listed(report, "Season_Durations"))
    ages = np.array([int(name) for name in numbers.columns if re.fullmatch("[0-9]{1,4}", name)])
    if len(years) < 2 or len(ages) < 2 or not durations.size or np.any(np.diff(years) != 1):
        raise report.damaged("it does not give the seasons, ages and years of a run")
    if durations.sum() < 0.99:
        report.notes.append(
            f"A year of this run lasts {12 * durations.sum():g} months. Its years, ages, "
            "recruits and MSY all go by that step."
        )
    return Layout(years, durations, ages, _fleets(report), _groups(report, numbers, years, ages))


def complete(report: Report, section: str, array: np.ndarray) -> np.ndarray:
    if np.isnan(array).any():
        raise report.damaged(f"rows of {section} are missing")
    return array


def carried_forward(array: np.ndarray) -> np.ndarray:
    """Fill the years that have no row: some tables are printed only when they change."""
    array = array.copy()
    for year in range(1, len(array) - 1):
        array[year] = np.where(np.isnan(array[year]), array[year - 1], array[year])
    return array


def with_benchmark(array: np.ndarray) -> np.ndarray:
    """Put the last year in place of a benchmark that is no average of the years.

    A run that skips its benchmarks prints zeros there, or nothing.
    """
    totals = array.reshape(len(array), -1).sum(axis=1)
    if 0.95 * totals[HISTORY].min() <= totals[BENCHMARK] <= 1.05 * totals[HISTORY].max():
        return array
    return np.concatenate([array[HISTORY], array[HISTORY][-1:]])


def ratio(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """The quotient where there is one to speak of."""
    known = (below > 1e-30) & np.isfinite(above)
    return np.where(known, above / np.where(known, below, 1), otherwise)


def _words(report: Report, label: str) -> list[str]:
    found = re.search(rf"^ *{label}\S*(.*)", report.lines("DEFINITIONS"), re.MULTILINE)
    return found[1].split() if found else []


def _listed(report: Report, label: str) -> list[float]:
    return [value for word in _words(report, label) if (value := number(word)) is not None]


def _fleets(report: Report) -> list[Fleet]:
    try:
        return _listed_fleets(report) or _commented_fleets(report) or _tabled_fleets(report)
    except InputError:
        raise
    except ValueError:
        raise report.damaged("the fleets in DEFINITIONS cannot be read") from None


def _listed_fleets(report: Report) -> list[Fleet]:
    """Version 3.24 has a line for each trait."""
    if not (units := _listed(report, "Survey_units")):
        return []
    bycatch = {at for at, error in enumerate(_listed(report, "Catch_error")) if error < 0}
    traits = zip(_words(report, "fleet_names"), units, _listed(report, "Survey_error"), strict=True)
    return [
        Fleet(name, int(unit), int(error), at in bycatch)
        for at, (name, unit, error) in enumerate(traits)
    ]


def _commented_fleets(report: Report) -> list[Fleet]:
    """Early 3.30 has a row for each fleet, with no header and the name in a comment."""
    row = r"^ *(\d) .* (\S+) +(\S+) +# Fleet:_\d+_ +(\S+)"
    return [
        Fleet(name, int(unit), int(error), kind == "2")
        for kind, unit, error, name in re.findall(row, report.lines("DEFINITIONS"), re.MULTILINE)
    ]


def _tabled_fleets(report: Report) -> list[Fleet]:
    table = report.table("DEFINITIONS", "fleet_type", "survey_units", "fleet_name")
    codes = table.numbers(["fleet_type", "survey_units", "survey_error"]).astype(int).tolist()
    return [
        Fleet(str(name), unit, error, kind == 2)
        for name, (kind, unit, error) in zip(table.text("fleet_name"), codes, strict=True)
    ]


def _groups(
    report: Report, numbers: ReportTable, years: np.ndarray, ages: np.ndarray
) -> dict[str, np.ndarray]:
    """The morphs that hold fish after the first year. In 3.24 settlements are birth seasons."""
    numbers = numbers.having("era", "TIME").having("beg/mid", "B")
    numbers = numbers.where(numbers.column("yr") > years[0])
    alive = numbers.where(numbers.numbers([str(age) for age in ages]).sum(axis=1) > 0)
    if not len(alive):
        raise report.error("NUMBERS_AT_AGE holds no fish. Check that the run converged.")
    traits = ["morph", "sex", "bio_pattern", "settlement", "platoon"]
    columns = [t if t != "settlement" or t in alive else "birthseas" for t in traits]
    codes = np.unique(alive.numbers(columns).astype(int), axis=0)
    repeated = len(set(codes[:, 0])) < len(codes)
    if repeated or codes.min() < 1 or codes[:, 1].max() > 2 or codes[:, 2:].max() > 100:
        raise report.damaged("the morphs of NUMBERS_AT_AGE make no sense")
    return dict(zip(traits, codes.T, strict=True))
