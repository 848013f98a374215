"""`fishmse assess --method spict`: the fit, its peels, and their tables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .... import __version__
from ....assessment import Series
from ....assessment.checks import Peels
from ....assessment.observation_error import SHAPES
from ....assessment.spict import Spict, SpictFit
from ....datasets import StockData
from ....datasets.observed import through
from ....errors import InputError
from ....storage.files import write_csv
from ....storage.inference import ASSESSMENT, as_group, tree_of
from .ensemble import cautions_about, check_tables
from .one_model import most_peels

_HEADLINE = ["r", "K", "msy", "b_msy", "f_msy", "b_over_bmsy", "f_over_fmsy"]
#: The log sd of the prior that a stated initial depletion becomes.
_DEPLETION_SD = 0.1


def estimator_for(models: list[str], shape: float | None, depletion: float | None) -> Spict:
    """With no model named, the shape is estimated, as the R package does."""
    if len(models) > 1:
        raise InputError("the method 'spict' takes one model, and does not average.")
    p = SHAPES.get(models[0], shape) if models else None
    return Spict(
        priors={} if depletion is None else {"bkfrac": (depletion, _DEPLETION_SD)},
        fixed={} if p is None else {"n": 1 + (p or SHAPES["fox"])},
    )


def assess_by_spict(
    stock: StockData, estimator: Spict, settings: Mapping[str, Any], folder: Path
) -> tuple[pd.DataFrame, xr.DataTree]:
    """Write estimates.csv. Gives it, and a tree with the assessment's tables and no draws."""
    series, fit = (
        Series.of(stock.catches, stock.indices),
        estimator.fit(stock.catches, stock.indices),
    )
    count = min(settings["assessment"]["peels"], most_peels(series)) * fit.converged
    peels = [fit, *(_peel(stock, estimator, peel) for peel in range(1, count + 1))]
    tables = check_tables(series, _as_peels(stock, series, peels))
    tables |= {"spict": fit.estimates.reset_index(), "course": fit.course.reset_index()}
    tables = {name: table.assign(model="SPiCT") for name, table in tables.items()}
    warning = " ".join(["The SPiCT fit is no clean result.", *fit.problems]) if fit.problems else ""
    failed = [
        f"Peel {i} did not converge." for i, peel in enumerate(peels) if i and not peel.converged
    ]
    attrs = {
        **{key: settings[key] for key in ("title", "unit", "seed")},
        "description": f"Fitted by {estimator!r}.",
        "fishmse_version": __version__,
        "warning": warning,
        "settled": int(not warning),
        "cautions": json.dumps([*stock.doubts, *failed, *cautions_about(tables)]),
        "data_read": json.dumps(stock.account),
    }
    estimates = fit.estimates.loc[_HEADLINE, ["estimate", "lower", "upper"]].reset_index()
    estimates = estimates.assign(warning=warning) if warning else estimates
    write_csv(folder / "estimates.csv", estimates)
    return estimates, tree_of({ASSESSMENT + name: as_group(x) for name, x in tables.items()}, attrs)


def _peel(stock: StockData, estimator: Spict, peel: int) -> SpictFit:
    last = stock.catches.last_year - peel
    indices = {name: through(x, last) for name, x in stock.indices.items() if x.year.min() <= last}
    return estimator.fit(stock.catches.through(last), indices)


def _as_peels(stock: StockData, series: Series, fits: list[SpictFit]) -> Peels:
    """A peel's forecast is its biomass on the next 1 January, whatever the index's timing."""
    years = stock.catches.years
    names = "biomass", "b_over_bmsy", "f_over_fmsy"
    courses = {name: np.array([fit.course[name].reindex(years) for fit in fits]) for name in names}
    catchability = np.array(
        [fit.estimates["estimate"].reindex([f"q_{x}" for x in series.names]) for fit in fits]
    )
    expected = catchability[:, series.index] * courses["biomass"][:, series.year]
    expected[0] = np.concatenate(list(fits[0].fitted.values()))
    return Peels(courses, np.log(expected))
