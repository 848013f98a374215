"""Fitting again to changed data: the bootstrap, the jackknife, subsets and profiles."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .least_squares import FEWEST_POINTS
from .observation_error import Fits, ObservationErrorFit
from .series import Series
from .shared_errors import correlation, mixed_as

#: The multiples of the estimate at which a profile is drawn.
_PROFILE = np.geomspace(1 / 3, 3, 61)
_MOST_AUTOCORRELATION = 0.95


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

    The draws correlate between indices, and from year to year, as the residuals do. The residuals
    are scaled to the errors of the likelihood, which may be stated as wider than they. An index
    with too few of them gets normal errors.
    """
    fit = estimator.fit(series)
    expected = fit.log_expected(series)[0]
    sd = np.sqrt(series.variance + fit.variance[0, series.index])
    scores = (series.log_value[0] - expected) / sd
    members = [np.flatnonzero(series.index == position) for position in np.unique(series.index)]
    kept = []
    for own in members:
        spread = scores[own].std()
        enough = len(own) >= FEWEST_POINTS and spread > 1e-6
        scores[own] = (scores[own] - scores[own].mean()) / spread if enough else np.nan
        kept.append(_carried_over(series.time[own], scores[own], min(spread**2, 1)))
    errors = _correlated_normals(series, scores, members, kept, replicates, rng)
    for own in (x for x in members if not np.isnan(scores[x]).any()):
        ranks = np.minimum(ndtr(errors[own]) * len(own), len(own) - 1).astype(int)
        errors[own] = np.sort(scores[own])[ranks]
    return estimator.fit(series.variants(expected + sd * errors.T), threads=threads)


def _correlated_normals(
    series: Series,
    scores: np.ndarray,
    members: list[np.ndarray],
    kept: list[np.ndarray],
    replicates: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """[observation, replicate]. Each index is an AR(1), and their innovations correlate."""
    # Values of different indices are paired by year, and by their order within it.
    within_year = pd.Series(series.year).groupby([series.index, series.year]).cumcount().to_numpy()
    date = np.unique(np.column_stack([series.year, within_year]), axis=0, return_inverse=True)[1]
    innovations = np.full((len(members), date.max() + 1, 1), np.nan)
    for position, (own, rho) in enumerate(zip(members, kept, strict=True)):
        new = scores[own] - rho * np.roll(scores[own], 1)
        innovations[position, date[own], 0] = new / np.sqrt(1 - rho**2)
    mixed = mixed_as(innovations, rng.standard_normal((*innovations.shape[:2], replicates)))
    normals = np.zeros((len(scores), replicates))
    for own, shares, new in zip(members, kept, mixed, strict=True):
        for place, rho in zip(own, shares, strict=True):
            normals[place] = rho * normals[place - 1] + np.sqrt(1 - rho**2) * new[date[place]]
    return normals


def _carried_over(time: np.ndarray, scores: np.ndarray, seen: float) -> np.ndarray:
    """The correlation of each of an index's errors with the one before.

    The residuals speak for the share `seen` of the stated variance, and no more.
    """
    if np.isnan(scores).any():
        return np.zeros(len(scores))
    rho = float(correlation(scores[1:], scores[:-1]))
    # With Kendall's (1954) correction for bias. One below zero would narrow the intervals.
    rho = np.clip(seen * (rho + (1 + 3 * rho) / len(scores)), 0, _MOST_AUTOCORRELATION)
    gaps = np.maximum(np.diff(time), 1 / 12)
    return np.append(0.0, rho ** (gaps / np.median(gaps)))


def jackknife(
    estimator: ObservationErrorFit, series: Series, threads: int = 1, most: int | None = None
) -> pd.DataFrame:
    """A row for each observation: the estimates without it.

    With more observations than `most`, runs of neighbours in an index are left out together, so
    that the time grows with the data and not with their square. `left_out` then counts them.
    """
    count = len(series.year)
    length = -(-count // (most or count))
    starts_a_run = (np.arange(count) - np.searchsorted(series.index, series.index)) % length == 0
    run = np.cumsum(starts_a_run) - 1
    table = _table(estimator, series.keeping(run != np.arange(run[-1] + 1)[:, None]), threads)
    dates = pd.DataFrame({"index": np.array(series.names)[series.index], "time": series.time})
    dates = dates.loc[starts_a_run].reset_index(drop=True)
    return dates.join(table.assign(left_out=np.bincount(run)) if length > 1 else table)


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
