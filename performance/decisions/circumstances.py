"""Exceptional circumstances: real observations outside the range that the simulations gave."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError, warn_of
from ...procedures.settings import from_text
from ...simulate.loop.observer import CATCH
from ..evaluation.reduce import OBSERVED_LEVELS
from .advice import RealData, Schedule, Terms, take_decisions, yearly_tacs

COVERAGES = tuple(round(1 - 2 * level, 6) for level in OBSERVED_LEVELS if level < 0.5)
REVISED = "revised"
#: A revision, or a catch's distance from its range about the TAC, counts beyond this share.
NEGLIGIBLE = 0.01
_COLUMNS = ["series", "year", "observed", "lower", "median", "upper", "verdict", "tac"]


def exceptional_circumstances(
    projection: xr.Dataset,
    procedure: str,
    data: RealData,
    coverage: float = 0.95,
    *,
    tacs: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """Each new value beside the central range of that procedure's reference set.

    The range of a catch is its year's TAC, times the simulated range of catch over TAC. `tacs`
    gives them by year; by default the procedure's decisions are taken again, with a warning.

    The verdict is "within", "below" or "above"; or "missing" for a value that the simulations
    had. A value that the evaluation knew is listed, as "revised", only if it has changed by 1%.
    """
    if coverage not in COVERAGES:
        raise InputError(f"coverage must be one of {', '.join(map(str, COVERAGES))}.")
    levels = [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]
    wanted = [x for x in ("observed_quantiles", "catch_over_tac") if x in projection]
    own = projection[wanted].sel(procedure=procedure).sel(observed_level=levels, method="nearest")
    tacs = _advised_again(projection, own, data) if tacs is None else tacs
    ranges, known, rows = own["observed_quantiles"], projection["observed_known"], []
    for name, values in {CATCH: data.catch, **data.indices}.items():
        if name not in ranges["series"]:
            continue
        real: dict[Any, float] = dict(enumerate(values, start=data.first_year))
        was_real: Any = known.sel(series=name).to_pandas()
        simulated: Any = ranges.sel(series=name).to_pandas().T
        for year, (lower, median, upper) in simulated.iterrows():
            value, then, tac = real.get(year, np.nan), was_real[year], np.nan
            if not np.isnan(then):
                if abs(value - then) > NEGLIGIBLE * then:
                    rows.append((name, year, value, np.nan, then, np.nan, REVISED, tac))
            elif not np.isnan(median) and (year <= data.last_catch_year or not np.isnan(value)):
                if name == CATCH and year in tacs and year >= projection["year"][0]:
                    tac = tacs[year]
                    lower, median, upper = tac * _catch_over_tac(own, year)
                verdict = _verdict(value, lower, upper, 1e-6 if np.isnan(tac) else NEGLIGIBLE)
                rows.append((name, year, value, lower, median, upper, verdict, tac))
    found = pd.DataFrame(rows, columns=pd.Index(_COLUMNS))
    catches = found.loc[(found["series"] == CATCH) & (found["verdict"] != REVISED)]
    lacking = [x for x in catches["year"] if x >= projection["year"][0] and x not in tacs]
    text = (
        f"No TAC is known for {', '.join(map(str, lacking))}. The catch is set beside the spread "
        "of all simulated catches, which can hide an overcatch. In a script, give the `tacs`."
    )
    warn_of([text] if lacking and _may_set_tacs(own) else [])
    return found


def _may_set_tacs(own: xr.Dataset) -> bool:
    return "catch_over_tac" not in own or bool(own["catch_over_tac"].notnull().any())


def _catch_over_tac(own: xr.Dataset, year: int) -> np.ndarray:
    """Exactly 1 where the evaluation has none, as when all its simulations were closed."""
    if "catch_over_tac" not in own:
        return np.ones(3)
    return np.nan_to_num(own["catch_over_tac"].sel(year=year).to_numpy(), nan=1.0)


def _advised_again(projection: xr.Dataset, own: xr.Dataset, data: RealData) -> dict[int, float]:
    first, last = int(projection["year"][0]), data.last_catch_year
    if last < first or not _may_set_tacs(own):
        return {}
    rule = from_text(str(own["rule"].item()))
    if rule is None or rule.assessment_sd is not None:
        return {}
    schedule = Schedule(rule, data, first)
    starts = schedule.starts(last + 1 - 1 / data.seasons)
    decisions = take_decisions(rule, schedule, starts, Terms(projection.attrs.get("first_tac")))
    warn_of(["The TACs were worked out again from today's data. Give those in force as `tacs`."])
    return yearly_tacs(decisions, {}, schedule)


def _verdict(value: float, lower: float, upper: float, tolerance: float) -> str:
    if np.isnan(value):
        return "missing"
    if value < lower * (1 - tolerance):
        return "below"
    return "above" if value > upper * (1 + tolerance) else "within"
