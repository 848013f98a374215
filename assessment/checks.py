"""Checks that suit any fit: residuals, the runs test, retrospective bias and hindcast skill."""

from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from .series import Series


class Peels(NamedTuple):
    """Fits to the whole data, and then without their last 1, 2, ... years. Peels come first."""

    courses: dict[str, np.ndarray]  #: each [peel, year of catch]
    log_expected: np.ndarray  #: [peel, observation]


def residuals(series: Series, log_expected: np.ndarray) -> pd.DataFrame:
    """A row for each observation. A residual is log(observed / expected)."""
    return pd.DataFrame(
        {
            "index": np.array(series.names)[series.index],
            "time": series.time,
            "observed": np.exp(series.log_value[0]),
            "expected": np.exp(log_expected),
            "residual": series.log_value[0] - log_expected,
        }
    )


def runs_test(values: np.ndarray) -> float:
    """The exact chance of so few runs of one sign, if the order were random (Wald-Wolfowitz)."""
    signs = values[values != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return np.nan

    def orders(runs: int) -> int:
        more, fewer = (runs + 1) // 2 - 1, runs // 2 - 1
        pairs = (above - 1, below - 1), (below - 1, above - 1)
        return sum(comb(first, more) * comb(second, fewer) for first, second in pairs)

    found = 1 + int(np.sum(signs[1:] != signs[:-1]))
    return sum(map(orders, range(2, found + 1))) / comb(above + below, above)


def index_checks(series: Series, peels: Peels) -> pd.DataFrame:
    """A row for each index: its root mean square residual, runs test and hindcast MASE.

    MASE is the mean error of the forecasts over that of the last observed value, on the log scale.
    """
    forecasts, rows = hindcast(series, peels), []
    for name, own in residuals(series, peels.log_expected[0]).groupby("index", sort=False):
        residual, ahead = own["residual"].to_numpy(), forecasts[forecasts["index"] == name]
        model, naive = (
            np.abs(np.log(ahead["observed"] / ahead[x])).sum() for x in ("forecast", "naive")
        )
        rows.append(
            {
                "index": name,
                "points": len(own),
                "rmse": np.sqrt(np.mean(residual**2)),
                "runs_p": runs_test(residual),
                "forecasts": len(ahead),
                "mase": model / naive if naive > 0 else np.nan,
            }
        )
    return pd.DataFrame(rows)


def hindcast(series: Series, peels: Peels) -> pd.DataFrame:
    """Each recent observation, its forecast from the years before, and the last value in those."""
    peel, rows = series.years[0] - series.year, []
    for i in np.flatnonzero(peel < len(peels.log_expected)):
        earlier = np.flatnonzero((series.index == series.index[i]) & (series.year < series.year[i]))
        if earlier.size:
            logs = series.log_value[0, i], peels.log_expected[peel[i], i]
            values = np.exp([*logs, series.log_value[0, earlier[-1]]])
            rows.append((series.names[series.index[i]], series.time[i], *values))
    kinds = {"index": str} | dict.fromkeys(("time", "observed", "forecast", "naive"), float)
    return pd.DataFrame(rows, columns=pd.Index(list(kinds))).astype(kinds)


def retrospective(series: Series, peels: Peels) -> pd.DataFrame:
    """A row for each peel and each year that it had data for."""
    count, years = len(peels.log_expected), series.years[0]
    peel, year = np.nonzero(np.arange(years) < years - np.arange(count)[:, None])
    courses = {name: values[peel, year] for name, values in peels.courses.items()}
    return pd.DataFrame({"peel": peel, "year": series.first_year + year, **courses})


def mohns_rho(peels: Peels, first: int = 1) -> dict[str, float]:
    """The mean relative difference of each peel's last year from that year in the whole fit.

    Peels before the `first` are left out, as when they drop no observation.
    """
    peel = np.arange(first, len(peels.log_expected))
    with np.errstate(invalid="ignore"):
        return {
            name: float(np.mean(values[peel, -1 - peel] / values[0, -1 - peel] - 1))
            for name, values in peels.courses.items()
        }
