"""The run's own account of each year: numbers at age, spawning biomass and catch."""

from dataclasses import dataclass

import numpy as np

from .layout import Layout, complete, ratio, read_layout
from .report import Report, ReportTable, number


@dataclass(frozen=True, eq=False)
class History:
    layout: Layout
    series: ReportTable
    parameters: dict[str, float]
    numbers: np.ndarray  #: [year, season, group, age], at the start of the season
    #: The same shape: Z over the season, from the numbers at its middle. NaN without fish.
    seen_z: np.ndarray
    virgin_numbers: np.ndarray  #: [season, group, age]
    ssb: np.ndarray  #: [year]
    ssb_virgin: float
    spawning_season: int

    def by_fleet(self, column: str) -> np.ndarray:
        """[year, season, fleet], from columns such as `dead(B):_1`. A survey has none, and 0."""
        layout = self.layout
        array = np.zeros((len(layout.years), len(layout.durations), len(layout.fleets)))
        for fleet in range(len(layout.fleets)):
            if (name := f"{column}:_{fleet + 1}") in self.series:
                array[..., fleet] = layout.spread(self.series, name, "yr", "seas")
        return array


def read_history(report: Report) -> History:
    parameters = _parameters(report)
    series = report.table("TIME_SERIES", "area", "yr", "era", "seas")
    _refuse_other_structures(report, series, parameters)
    table = report.table("NUMBERS_AT_AGE", "morph", "yr", "beg/mid")
    layout = read_layout(report, series, table)
    starts, middles = table.having("beg/mid", "B"), table.having("beg/mid", "M")
    numbers = complete(report, "NUMBERS_AT_AGE", layout.at_age(starts, "yr", "seas", "morph"))
    survival = ratio(layout.at_age(middles, "yr", "seas", "morph"), numbers, np.nan)
    complete(report, "TIME_SERIES", layout.spread(series, "bio_smry", "yr", "seas"))

    virgin = layout.spread(series.having("era", "VIRG"), "spawnbio", "seas", gaps=True)
    season = int(np.argmax(virgin > 0))
    ssb = layout.spread(series, "spawnbio", "yr", "seas", gaps=True)[:, season]
    if not (virgin[season] > 0 and np.all(ssb > 0)):
        raise report.error(
            "TIME_SERIES lacks a spawning biomass above zero in some years. "
            "Check that the run converged."
        )
    return History(
        layout=layout,
        series=series,
        parameters=parameters,
        numbers=numbers,
        seen_z=-2 * np.log(np.where(survival > 0, survival, np.nan)),
        virgin_numbers=layout.at_age(starts.having("era", "VIRG"), "seas", "morph"),
        ssb=ssb,
        ssb_virgin=float(virgin[season]),
        spawning_season=season,
    )


def labelled_values(table: ReportTable) -> dict[str, float]:
    pairs = zip(table.text("label"), table.text("value"), strict=True)
    return {label.lower(): value for label, text in pairs if (value := number(text)) is not None}


def _parameters(report: Report) -> dict[str, float]:
    return labelled_values(report.table("PARAMETERS", "num", "label", "value"))


def _refuse_other_structures(
    report: Report, series: ReportTable, parameters: dict[str, float]
) -> None:
    if (areas := len(set(series.column("area")))) > 1:
        raise report.unsupported(
            f"several areas ({areas})",
            "Import a run with one area, such as one of fleets as areas.",
        )
    if any(label.startswith("herm") for label in parameters):
        raise report.unsupported(
            "hermaphroditism", "Import a run in which the fish keep their sex."
        )
