"""The errors that were fitted, beside those that the future is given."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...assessment.shared_errors import correlation
from ...simulate.core.history import Requests
from ...simulate.core.indices import IndexLink
from ...simulate.core.parameters import take_draws
from ...simulate.loop.error_series import ErrorSeries, index_errors, process_errors
from .scenarios import Stretch
from .simulations import Simulations

MEASURES = (
    "years",
    "fitted_sd",
    "future_sd",
    "fitted_autocorrelation",
    "future_autocorrelation",
)
_DRAWS, _FEWEST_YEARS = 200, 5
#: The least shortfalls that are worth a warning, however long the series.
_LEAST_SD_SHARE, _LEAST_AUTOCORRELATION = 0.2, 0.25


def compare_noise(runs: Simulations) -> xr.DataArray:
    """[noise_series, noise_measure]: means over some simulations of the reference set."""
    count, by_series = len(runs.source), defaultdict[str, list[np.ndarray]](list)
    chosen = np.random.default_rng(0).choice(count, min(count, _DRAWS), replace=False)
    for whole in runs.members:
        some = whole._replace(simulations=np.intersect1d(whole.simulations, chosen))
        if not len(some.simulations):
            continue
        for name, errors in _error_series(runs, some):
            by_series[name].append(_measures(errors))
    means = np.array([np.concatenate(own, axis=1).mean(axis=1) for own in by_series.values()])
    means[:, 1:3] = np.sqrt(means[:, 1:3])
    means[means[:, 0] == 0, 1::2] = np.nan
    return xr.DataArray(means, {"noise_series": list(by_series), "noise_measure": list(MEASURES)})


def _error_series(runs: Simulations, stretch: Stretch) -> Iterator[tuple[str, ErrorSeries]]:
    model, changes = runs.model, stretch.all_changes
    values = take_draws(runs.values, runs.source[stretch.simulations])
    history = model.run_history(values, Requests())
    sd = (model.changed(values, changes) or history.stock).process_sd
    yield f"{model.process} error", process_errors(model, history, sd, runs.future, changes)
    for position, index in enumerate(runs.indices):
        if index.continues:
            link = IndexLink(model, index)
            fit = link.fit_among(history, position)
            yield f"index {index.name}", index_errors(link, fit, model.catches.years)


def _measures(errors: ErrorSeries) -> np.ndarray:
    """[measure, draw], with variances for the sds."""
    past, years = errors.past, np.count_nonzero(~np.isnan(errors.past), axis=0)
    variance = np.nansum(past**2, axis=0) / np.maximum(years, 1)
    rho = correlation(past[1:], past[:-1])
    return np.array(
        np.broadcast_arrays(years, variance, errors.yearly_variance, rho, errors.autocorrelation)
    )


def calmer_futures(noise: xr.DataArray) -> list[str]:
    """Where the future falls short of the past by much, and by over two standard errors."""
    cautions, names = [], noise["noise_series"].to_numpy().tolist()
    for name, (years, sd, future_sd, rho, future_rho) in zip(names, noise.to_numpy(), strict=True):
        if years < _FEWEST_YEARS:
            continue
        of_index, gaps, keys = name.startswith("index "), [], []
        if sd > max(0.01, future_sd * (1 + max(_LEAST_SD_SHARE, np.sqrt(2 / years)))):
            gaps.append(f"its sd is {future_sd:.2f}, where {sd:.2f} was fitted")
            own = "process_variance" if name == "process error" else "recruitment_sd"
            keys.append("its projection_sd" if of_index else own)
        if sd > 0.01 and rho - future_rho > max(_LEAST_AUTOCORRELATION, 2 / np.sqrt(years)):
            gaps.append(f"its autocorrelation is {future_rho:.2f}, where {rho:.2f} was fitted")
            keys.append("its autocorrelation" if of_index else "process_autocorrelation")
        if gaps:
            cautions.append(
                f"The future is calmer than the past for the {name}: {', and '.join(gaps)}. "
                f"That can flatter a rule. Raise {' and '.join(keys)}."
            )
    return cautions
