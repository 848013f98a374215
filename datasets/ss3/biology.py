"""Weight, fecundity and natural mortality, by year and then for the benchmarks."""

import numpy as np
from scipy.optimize import brentq

from .history import History
from .layout import BENCHMARK, HISTORY, Layout, carried_forward, complete, with_benchmark
from .report import Report, ReportTable, number

#: How far six printed digits can put a season's Z out, with a wide margin.
ROUNDING_OF_Z = 2e-4


def last_year(report: Report, layout: Layout, biology: ReportTable, column: str) -> np.ndarray:
    """[season, group, age], from the table of biology at age."""
    values = layout.spread(biology, column, "seas", "morph", "age")
    return complete(report, "Biology_at_age", values)


def printed(array: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Fill the rows that are absent or all zero from the year before, or else `otherwise`."""
    array = carried_forward(np.where(np.nan_to_num(array).any(-1, keepdims=True), array, np.nan))
    array[HISTORY] = np.where(np.isnan(array[HISTORY]), otherwise, array[HISTORY])
    return array


def read_weight(report: Report, layout: Layout, biology: ReportTable) -> np.ndarray:
    """[year, season, group, age], at the start of the season."""
    table = report.table("MEAN_BODY_WT(Begin)", "morph", "yr", "seas")
    weight = layout.at_age(table, "yr+benchmark", "seas", "morph")
    return with_benchmark(printed(weight, last_year(report, layout, biology, "wt_beg")))


def read_fecundity(
    report: Report, history: History, selex: ReportTable, biology: ReportTable
) -> np.ndarray:
    """[year, group, age]."""
    layout = history.layout
    fecundity = layout.at_age(selex.having("factor", "Fecund"), "yr+benchmark", "morph")
    latest = last_year(report, layout, biology, "mat*fecund")[history.spawning_season]
    is_female = layout.groups["sex"] == 1
    return with_benchmark(np.where(is_female[:, None], printed(fecundity, latest), 0))


def read_mortality(report: Report, layout: Layout, biology: ReportTable) -> tuple[np.ndarray, bool]:
    """[year, season, group, age], and whether the report gives it year by year."""
    latest = last_year(report, layout, biology, "m")
    mortality = np.repeat(latest[None], len(layout.years) + 1, axis=0)
    traits = ("bio_pattern", "sex", "settlement")
    of_groups = (..., *(layout.groups[trait] - 1 for trait in traits), slice(None))
    yearly = report.optional_table("Natural_Mortality", "area", "yr", "seas", *traits)
    if yearly is not None:
        # Area 0 holds the rates without predators.
        given = layout.at_age(
            yearly.where(yearly.column("area") == 1), "yr+benchmark", "seas", *traits
        )
        return np.where(np.isnan(given[of_groups]), mortality, given[of_groups]), True
    averaged = report.optional_table("Natural_Mortality_Bmark", "seas", *traits)
    mortality[BENCHMARK] = (
        np.nan
        if averaged is None
        else layout.at_age(averaged, "seas", *traits, gaps=True)[of_groups]
    )
    return mortality, False


def with_changes_in_mortality(
    report: Report, history: History, mortality: np.ndarray, fishing_z: np.ndarray
) -> np.ndarray:
    """Older versions print the last year's M alone. Earlier values are what F leaves of Z."""
    durations = history.layout.durations[:, None, None]
    seen = history.seen_z - fishing_z
    differs = np.abs(seen - mortality[HISTORY] * durations) > ROUNDING_OF_Z * (1 + history.seen_z)
    if not differs.any():
        return mortality
    report.notes.append("M changes with time. It is worked out from the numbers at age and F.")
    changed = np.where(differs, np.maximum(seen, 0) / durations, mortality[HISTORY])
    return np.concatenate([changed, mortality[BENCHMARK:]])


def spawning(
    report: Report, history: History, output: np.ndarray, z: np.ndarray
) -> tuple[float, float]:
    """The share of the season's Z before spawning, and the share of the output that counts.

    `output` is numbers times fecundity. It and `z` are [year, group, age] in the spawning season.
    """

    def excess(timing: float) -> float:
        return float(np.sum(output[0] * np.exp(-timing * z[0])) / history.ssb[0] - 1)

    stated = number(report.find(r"(?:Spawn_timing_in_season|spawntiming as frac. of year): *(\S+)"))
    duration = history.layout.durations[history.spawning_season]
    # Whatever its label says, Stock Synthesis multiplies the stated timing by a yearly Z.
    timing = (stated or 0) / duration
    # A run of one sex can be told to count only the fraction that is female.
    female = history.parameters.get("fracfemale_gp_1", 1.0)
    if history.layout.groups["sex"].max() == 1 and abs((1 + excess(timing)) * female - 1) < 1e-4:
        return float(timing), female
    unstated = stated is None and report.version.startswith("3.30")
    if unstated and excess(0) > 1e-4 and excess(1 / duration) < 0:
        timing = brentq(excess, 0, 1 / duration, full_output=True)[0]
    return float(timing), 1.0
