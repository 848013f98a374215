"""Selectivity and the mean weight of the fish caught, whether they are released or not.

Both are [year and benchmark, fleet, season, group, age].
"""

import numpy as np
from scipy.special import ndtr

from .biology import last_year, printed
from .layout import BENCHMARK, HISTORY, Layout, carried_forward, complete, ratio, with_benchmark
from .report import Report, ReportTable, number

BY_FLEET = ("fleet", "seas", "morph")


def read_selectivity(
    report: Report, layout: Layout, selex: ReportTable, biology: ReportTable
) -> np.ndarray:
    rows = selex.having("factor", "Asel2")
    selectivity = carried_forward(layout.at_age(rows, "yr+benchmark", *BY_FLEET))
    # Version 3.24 combines the curves at age and at length for fishing fleets only.
    absent = ~np.any(selectivity > 0, axis=(0, 2, 3, 4))
    if absent.any():
        selectivity[:, absent] = _from_both_curves(report, layout, selex, biology)[:, absent]
    complete(report, "AGE_SELEX or LEN_SELEX", selectivity[HISTORY])
    return _with_benchmarks(selectivity)


def read_body_weight(
    report: Report,
    layout: Layout,
    selex: ReportTable,
    biology: ReportTable,
    stock_weight: np.ndarray,
) -> np.ndarray:
    """Where a fleet's weights are not printed, the last year's move with those of the stock."""
    middle = last_year(report, layout, biology, "wt_mid")
    latest = np.array([middle] * len(layout.fleets))
    for fleet in range(len(latest)):
        if (name := f"selwt:_{fleet + 1}") in biology:
            selected = layout.spread(biology, name, "seas", "morph", "age", gaps=True)
            latest[fleet] = np.where(selected > 0, selected, middle)
    growth = ratio(stock_weight[HISTORY], stock_weight[HISTORY][-1], 1.0)
    # At an age that a fleet never selects, the mean weight is printed as 0/0.
    given = layout.at_age(selex.having("factor", "bodywt"), "yr+benchmark", *BY_FLEET, gaps=True)
    weight = printed(given, latest * growth[:, None])
    weight[BENCHMARK] = np.where(np.isnan(weight[BENCHMARK]), weight[-2], weight[BENCHMARK])
    return _with_benchmarks(weight)


def _from_both_curves(
    report: Report, layout: Layout, selex: ReportTable, biology: ReportTable
) -> np.ndarray:
    axes, sex = ("yr+benchmark", "fleet", "sex"), layout.groups["sex"] - 1
    at_age = carried_forward(layout.at_age(selex.having("factor", "Asel"), *axes))
    curves = report.table("LEN_SELEX", "factor", "fleet", "yr", "sex").having("factor", "Lsel")
    bins = [name for name in curves.columns if number(name) is not None]
    at_length = carried_forward(layout.across(curves, bins, *axes))
    key = _age_length_key(report, layout, biology, len(bins))
    return at_age[:, :, None, sex] * np.einsum("yfgl,sgal->yfsga", at_length[:, :, sex], key)


def _age_length_key(report: Report, layout: Layout, biology: ReportTable, bins: int) -> np.ndarray:
    """[season, group, age, length] at mid-season in the last year. The end bins take the tails."""
    lower = np.unique(report.table("BIOLOGY", "bin", "low").column("low"))
    if len(lower) != bins:
        raise report.damaged("BIOLOGY and LEN_SELEX have different length bins")
    edges = np.concatenate([[-np.inf], lower[1:], [np.inf]])
    mean, sd = (last_year(report, layout, biology, x)[..., None] for x in ("len_mid", "sd_mid"))
    return np.diff(ndtr((edges - mean) / np.maximum(sd, 1e-9)))


def _with_benchmarks(array: np.ndarray) -> np.ndarray:
    return np.stack([with_benchmark(of_fleet) for of_fleet in array.swapaxes(0, 1)], axis=1)
