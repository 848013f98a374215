"""A production model with no process error, fitted by maximum likelihood."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .least_squares import LOWER, LOWEST_DEPLETION, UPPER, Data, Dates, Work, fit_draw
from .series import Series

#: The shape p of each named model.
SHAPES = {"logistic": 1.0, "fox": 0.001}
PARAMETERS = ("r", "K", "shape")
_STARTING_R = (0.03, 0.1, 0.3, 0.8)
#: Starting values of MSY over the largest catch. The first can always yield the catches.
_STARTING_MSY = (2.0, 0.7)

UNCONVERGED = "the search did not converge"


@dataclass(frozen=True, eq=False)
class Fits:
    """A fit for each draw of a batch. Arrays have the draws first."""

    r: np.ndarray  #: a year
    K: np.ndarray  #: in the unit of catch
    shape: np.ndarray
    #: [draw, year], at the start of each year and the end of the last. After the years that a
    #: fit used, it is a forecast under the known catches.
    biomass: np.ndarray
    catchability: np.ndarray  #: [draw, index]
    variance: np.ndarray  #: [draw, index], of the log index, beyond what the user gave
    objective: np.ndarray  #: the negative log likelihood
    #: Why a fit is no clean result, in words. Empty if it is one.
    problem: np.ndarray

    @property
    def f_msy(self) -> np.ndarray:
        return self.r / (1 + self.shape)

    @property
    def b_msy(self) -> np.ndarray:
        return self.K * depletion_at_msy(self.shape)

    @property
    def msy(self) -> np.ndarray:
        return self.f_msy * self.b_msy

    def log_expected(self, series: Series) -> np.ndarray:
        """[draw, observation]."""
        return np.log(self.catchability[:, series.index]) + series.at_observations(self.biomass)


def depletion_at_msy(shape: np.ndarray) -> np.ndarray:
    return np.exp(-np.log1p(shape) / shape)


@dataclass(frozen=True)
class ObservationErrorFit:
    """B[t+1] = B + (r/p) B (1 - (B/K)^p) - C, with lognormal errors in the indices alone."""

    shape: float | None = 1.0  #: p; None estimates it
    initial_depletion: float = 1.0  #: B/K at the start of the first year

    def __post_init__(self) -> None:
        if not (self.initial_depletion > LOWEST_DEPLETION and (self.shape or 0) > -1):
            raise InputError("initial_depletion must be above 0.001, and shape above -1.")

    def fit(
        self,
        series: Series,
        fixed: Mapping[str, np.ndarray] | None = None,
        threads: int = 1,
        near: Fits | None = None,
    ) -> Fits:
        """Fit each draw from several starts. `fixed` holds r or K at a value for each draw.

        The first draw of `near` is one more start.
        """
        fixed = dict(fixed or {})
        if self.shape is not None:
            fixed["shape"] = np.full(len(series.catch), self.shape)
        used = np.arange(series.catch.shape[1]) < series.years[:, None]
        scale = np.where(used, series.catch, 0).max(axis=1)
        if not np.all(scale > 0):
            raise InputError("every catch is zero, so the size of the stock cannot be estimated.")
        starts, free = _starts(fixed, scale), np.array([x not in fixed for x in PARAMETERS])
        if near is not None:
            own = np.broadcast_arrays(near.r[0], near.K[0] / scale, 1 + near.shape[0])
            extra = np.where(free, np.log(own).T, starts[:, 0])
            starts = np.concatenate([starts, extra[:, None]], axis=1)
        first = np.searchsorted(series.index, np.arange(len(series.names) + 1))
        dates = Dates(first, series.year, series.timing, series.variance)
        log_value = np.where(series.year < series.years[:, None], series.log_value, np.nan)

        def fit_one(draw: int) -> tuple[np.ndarray, float, bool, np.ndarray]:
            catch = series.catch[draw, : series.years[draw]] / scale[draw]
            data = Data(catch, log_value[draw].copy(), float(self.initial_depletion))
            shapes = (used.shape[1] + 1, 4), (len(series.year), 4), (4, 4), (len(first) - 1, 2)
            work = Work(*map(np.zeros, shapes))
            best, value, converged = fit_draw(starts[draw], free, data, dates, work)
            return starts[draw, best], value, converged, work.by_index

        with ThreadPoolExecutor(threads) as pool:
            found = (pool.map if threads > 1 else map)(fit_one, range(len(scale)))
            points, objective, converged, by_index = map(np.array, zip(*found, strict=True))
        r, capacity = np.exp(points[:, 0]), scale * np.exp(points[:, 1])
        shape = fixed.get("shape", np.expm1(points[:, 2]))
        shape = np.where(shape == 0, 1e-8, shape)
        depletion = self._depletion(r, shape, series.catch / capacity[:, None])
        lowest = np.where(used, depletion[:, 1:], np.inf).min(axis=1)
        counts = np.array([(~np.isnan(x)).sum(axis=1) for x in np.split(log_value, first[1:-1], 1)])
        checks = {
            "there are too few observations for its parameters": (
                np.maximum(counts - 1, 0).sum(axis=0) <= free.sum()
            ),
            "no values within the bounds can yield the catches": ~np.isfinite(objective),
            "the stock can only just yield the catches": lowest < 2 * LOWEST_DEPLETION,
            **{
                f"{name} is on its {side} bound": free[k] & (np.abs(points[:, k] - bound[k]) < 1e-6)
                for side, bound in (("upper", UPPER), ("lower", LOWER))
                for k, name in enumerate(PARAMETERS)
            },
            UNCONVERGED: ~converged,
            "Fmsy is above 1 a year, which yearly steps cannot represent": r > 1 + shape,
        }
        return Fits(
            r=r,
            K=capacity,
            shape=shape,
            biomass=depletion * capacity[:, None],
            catchability=np.exp(by_index[..., 0]) / capacity[:, None],
            variance=by_index[..., 1],
            objective=objective,
            problem=np.select(list(checks.values()), list(checks), ""),
        )

    def _depletion(self, r: np.ndarray, shape: np.ndarray, taken: np.ndarray) -> np.ndarray:
        path = [np.full(len(r), float(self.initial_depletion))]
        for catch in taken.T:
            grown = path[-1] * (1 - r * np.expm1(shape * np.log(path[-1])) / shape)
            path.append(np.maximum(grown - catch, LOWEST_DEPLETION))
        return np.array(path).T


def _starts(fixed: Mapping[str, np.ndarray], scale: np.ndarray) -> np.ndarray:
    """[draw, start, coordinate]."""
    shapes = [fixed["shape"]] if "shape" in fixed else [0.2, 2.0]
    starts = []
    for shape in shapes:
        for r in [fixed["r"]] if "r" in fixed else _STARTING_R:
            per_capacity = r / (1 + shape) * depletion_at_msy(np.where(shape == 0, 1e-8, shape))
            free = [np.clip(x / per_capacity, *np.exp([LOWER[1], UPPER[1]])) for x in _STARTING_MSY]
            for capacity in [fixed["K"] / scale] if "K" in fixed else free:
                starts.append(np.broadcast_arrays(r, capacity, 1 + shape, scale)[:3])
    return np.log(starts).transpose(2, 0, 1).copy()
