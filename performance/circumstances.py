"""Exceptional circumstances: real observations outside the range that the simulations gave."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..simulate.observer import CATCH
from .advising import RealData
from .gathering import OBSERVED_LEVELS

COVERAGES = tuple(round(1 - 2 * level, 6) for level in OBSERVED_LEVELS if level < 0.5)
REVISED = "revised"
_COLUMNS = ["series", "year", "observed", "lower", "median", "upper", "verdict"]


def exceptional_circumstances(
    projection: xr.Dataset, procedure: str, data: RealData, coverage: float = 0.95
) -> pd.DataFrame:
    """Each new value beside the central range of that procedure's reference set.

    The verdict is "within", "below" or "above"; or "missing" for a value that the simulations
    had. A value that the evaluation knew is listed, as "revised", only if it has changed by 1%.
    """
    if coverage not in COVERAGES:
        raise InputError(f"coverage must be one of {', '.join(map(str, COVERAGES))}.")
    levels = [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]
    ranges = projection["observed_quantiles"].sel(procedure=procedure)
    ranges = ranges.sel(observed_level=levels, method="nearest")
    known, rows = projection["observed_known"], []
    for name, values in {CATCH: data.catch, **data.indices}.items():
        if name not in ranges["series"]:
            continue
        real: dict[Any, float] = dict(enumerate(values, start=data.first_year))
        was_real: Any = known.sel(series=name).to_pandas()
        for year, (lower, median, upper) in ranges.sel(series=name).to_pandas().T.iterrows():
            value, then = real.get(year, np.nan), was_real[year]
            if not np.isnan(then):
                if abs(value - then) > 0.01 * then:
                    rows.append((name, year, value, np.nan, then, np.nan, REVISED))
            elif not np.isnan(median) and (
                year < data.first_year + len(data.catch) or not np.isnan(value)  # type: ignore[operator]
            ):
                rows.append(
                    (name, year, value, lower, median, upper, _verdict(value, lower, upper))
                )
    return pd.DataFrame(rows, columns=pd.Index(_COLUMNS))


def _verdict(value: float, lower: float, upper: float) -> str:
    if np.isnan(value):
        return "missing"
    return (
        "below"
        if value < lower * (1 - 1e-6)
        else "above"
        if value > upper * (1 + 1e-6)
        else "within"
    )
