"""Summary statistics, by which ABC compares simulated data with the real data."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...simulate.core.history import History
from ...simulate.core.model import OperatingModel
from .base import DataSet, Evidence
from .compositions import SizeLikelihood
from .likelihoods import IndexLikelihood

Periods = Sequence[tuple[int, int]]


class Summary(Evidence):
    """Observed statistics, and a function that simulates them as [statistic, draw].

    `data` is the data set that they summarise, if there is one. Its fit is then reported.
    """

    def __init__(
        self,
        model: OperatingModel,
        name: str,
        observed: ArrayLike,
        simulate: Callable[[History, np.random.Generator], np.ndarray],
        weight: float = 1.0,
        data: DataSet | None = None,
    ) -> None:
        super().__init__(model, name, weight)
        self.observed = np.atleast_1d(np.asarray(observed, float))
        self.simulate, self.data = simulate, data
        if data is not None:
            self.requests, self.labels = data.requests, data.labels

    def check(self, parameters: Collection[str]) -> None:
        if self.data is not None:
            self.data.check(parameters)


def index_trend(data: IndexLikelihood, periods: Periods = ()) -> Summary:
    """The slope a year of the log index, in each period (first year, last year) or in all."""
    rows = []
    for within in _in_periods(data, periods, least=2):
        centred = within * (data.points.time - data.points.time[within].mean())
        rows.append(centred / (centred**2).sum())
    return _linear(data, "trend", np.array(rows), np.log)


def mean_length(data: SizeLikelihood, periods: Periods = ()) -> Summary:
    """The mean length in each fishery's samples, in each period or in all."""
    return _linear(data, "mean_length", _means_by_fishery(data, periods), np.asarray)


def size_distribution(data: SizeLikelihood, periods: Periods = ()) -> Summary:
    """The lengths below which 10, 25, 50, 75 and 90% of each fishery's sampled fish fall."""
    means, lengths = _means_by_fishery(data, periods), data.lengths
    fish = data.effective_size * (means > 0).sum(axis=1)[:, None, None]

    def simulate(history: History, rng: np.random.Generator) -> np.ndarray:
        # A Dirichlet has the spread of a multinomial of that many fish, which need not be whole.
        shapes = np.einsum("gs,szd->gzd", means, data.proportions(history)) * np.maximum(
            fish - 1, 1
        )
        return _percentiles(rng.gamma(np.nan_to_num(shapes)), lengths)

    observed = _percentiles((means @ data.data.proportions)[..., None], lengths)[:, 0]
    return Summary(data.model, f"{data.name}_distribution", observed, simulate, data.weight, data)


def _percentiles(amounts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """[group, size, draw] -> [group x percentile, draw], with fish spread evenly in each class."""
    shares = amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    before, width = shares.cumsum(axis=1) - shares, 2 * lengths[0]
    filled = [
        np.clip((level - before) / np.maximum(shares, 1e-300), 0, 1).sum(axis=1)
        for level in (0.1, 0.25, 0.5, 0.75, 0.9)
    ]
    return width * np.concatenate(filled)


def _linear(
    data: DataSet, kind: str, matrix: np.ndarray, scale: Callable[[np.ndarray], np.ndarray]
) -> Summary:
    def simulate(history: History, rng: np.random.Generator) -> np.ndarray:
        return matrix @ scale(data.replicate(history, rng))

    observed = matrix @ scale(data.points.value)
    return Summary(data.model, f"{data.name}_{kind}", observed, simulate, data.weight, data)


def _means_by_fishery(data: SizeLikelihood, periods: Periods) -> np.ndarray:
    groups = [
        within & (data.points.panel == fishery)
        for within in _in_periods(data, periods, least=1)
        for fishery in np.unique(data.points.panel[within])
    ]
    return np.array([group / group.sum() for group in groups])


def _in_periods(data: DataSet, periods: Periods, least: int) -> list[np.ndarray]:
    year, masks = np.floor(data.points.time), []
    for first, last in periods or [(year.min(), year.max())]:
        masks.append((year >= first) & (year <= last))
        if masks[-1].sum() < least:
            raise InputError(f"{data.name} has fewer than {least} points in {first:g}-{last:g}.")
    return masks
