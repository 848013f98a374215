"""Fitting again to changed data: the bootstrap, the jackknife, subsets and profiles."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from .least_squares import FEWEST_POINTS
from .observation_error import Fits, ObservationErrorFit
from .series import Series

#: The multiples of the estimate at which a profile is drawn.
_PROFILE = np.geomspace(1 / 3, 3, 61)


def quantities(fits: Fits, series: Series) -> dict[str, np.ndarray]:
    """By draw. Status is that of the last year of catch, with biomass at its start."""
    draws, last = np.arange(len(fits.r)), series.years - 1
    biomass = fits.biomass[draws, last]
    return {
        **{name: getattr(fits, name) for name in ("r", "K", "msy", "b_msy", "f_msy")},
        "b_over_bmsy": biomass / fits.b_msy,
        "f_over_fmsy": series.catch[draws, last] / biomass / fits.f_msy,
        "depletion": biomass / fits.K,
        "shape": fits.shape,
    }


def bootstrap(
    estimator: ObservationErrorFit,
    series: Series,
    replicates: int,
    rng: np.random.Generator,
    threads: int = 1,
) -> Fits:
    """Fits to the expected indices plus residuals drawn, with replacement, from the same index.

    The residuals are scaled to the errors of the likelihood, which may be stated as wider than
    they. An index with too few of them gets normal errors.
    """
    fit = estimator.fit(series)
    expected = fit.log_expected(series)[0]
    sd = np.sqrt(series.variance + fit.variance[0, series.index])
    by_index = pd.Series((series.log_value[0] - expected) / sd).groupby(series.index)
    spread = by_index.transform("std", ddof=0).to_numpy()
    scores = by_index.transform(lambda x: x - x.mean()).to_numpy() / np.maximum(spread, 1e-300)
    first, counts = np.searchsorted(series.index, series.index), np.bincount(series.index)
    picked = first + rng.integers(counts[series.index], size=(replicates, len(first)))
    enough = (counts[series.index] >= FEWEST_POINTS) & (spread > 1e-6)
    errors = np.where(enough, scores[picked], rng.standard_normal(picked.shape))
    return estimator.fit(series.variants(expected + sd * errors), threads=threads)


def jackknife(estimator: ObservationErrorFit, series: Series, threads: int = 1) -> pd.DataFrame:
    """A row for each observation: the estimates without it."""
    table = _table(estimator, series.keeping(~np.eye(len(series.year), dtype=bool)), threads)
    dates = pd.DataFrame({"index": np.array(series.names)[series.index], "time": series.time})
    return dates.join(table)


def subsets(
    estimator: ObservationErrorFit, series: Series, groups: Mapping[str, Collection[str]]
) -> pd.DataFrame:
    """A row for each group of indices: the estimates from those alone."""
    kept = np.array([series.of_indices(names) for names in groups.values()])
    return pd.DataFrame({"indices": list(groups)}).join(_table(estimator, series.keeping(kept), 1))


def profiles(estimator: ObservationErrorFit, series: Series) -> pd.DataFrame:
    """The rise in the negative log likelihood when r or K is held away from its estimate."""
    fit, tables = estimator.fit(series), []
    for name in ("r", "K"):
        values = getattr(fit, name) * _PROFILE
        copies = series.variants(series.log_value[[0] * len(values)])
        rise = estimator.fit(copies, {name: values}, near=fit).objective - fit.objective
        tables.append(pd.DataFrame({"parameter": name, "value": values, "rise": rise}))
    return pd.concat(tables, ignore_index=True).query("rise < inf")


def _table(estimator: ObservationErrorFit, series: Series, threads: int) -> pd.DataFrame:
    fits = estimator.fit(series, threads=threads)
    return pd.DataFrame({**quantities(fits, series), "problem": fits.problem})
