"""Point estimates for many draws, as a closed loop needs them."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .grid import Sightings, pose
from .priors import Beliefs
from .quantities import stock_quantities, unusable_points
from .search import Ending
from .starts import find_optimum, state_of, state_size

_ESTIMATES = ("r", "K", "n", "msy", "b_msy", "f_msy", "biomass", "f", "objective")


@dataclass(frozen=True, eq=False)
class SpictFits:
    """Arrays by draw. Where `converged` is false, the estimates and the state are NaN.

    Biomass is in the unit of catch; r, MSY and F are a year.
    """

    converged: np.ndarray  #: at a true minimum, with reference points above zero
    #: Converged on the Gauss-Newton form of the objective, because the exact one had no minimum.
    gauss_newton: np.ndarray
    r: np.ndarray
    K: np.ndarray
    n: np.ndarray
    msy: np.ndarray  #: stochastic, like `b_msy` and `f_msy`
    b_msy: np.ndarray
    f_msy: np.ndarray
    biomass: np.ndarray  #: one Euler step before the end of the last year
    f: np.ndarray  #: the instantaneous rate then, a year
    objective: np.ndarray
    state: np.ndarray  #: [draw, k], to start a later fit; k depends on the number of series alone


class Batch(NamedTuple):
    catch: np.ndarray  #: [draw, year]
    indices: np.ndarray  #: [draw, series, year]
    timing: np.ndarray  #: [series, year]
    sd_factor: np.ndarray  #: [series, year]

    @classmethod
    def checked(
        cls,
        catch: ArrayLike,
        index: ArrayLike,
        timing: ArrayLike | None,
        sd_factor: ArrayLike | None,
    ) -> Self:
        catch, index = np.asarray(catch, float), np.asarray(index, float)
        if index.ndim != 3 or catch.shape != index.shape[::2] or 0 in index.shape[1:]:
            raise InputError(
                f"SPiCT: catch has shape {catch.shape} and index {index.shape}. Give [draw, year] "
                "and [draw, series, year], on the same years, with at least one series."
            )
        if np.isinf(catch).any() or np.isinf(index).any():
            raise InputError("SPiCT: a catch or an index is infinite. Use NaN for a gap.")
        used = (index > 0).any(axis=0)
        timing = _by_series_and_year("timing", 0.0 if timing is None else timing, used.shape)
        factor = _by_series_and_year(
            "sd_factor", 1.0 if sd_factor is None else sd_factor, used.shape
        )
        for name, valid, remedy in (
            ("timing", (timing >= 0) & (timing <= 1), "a fraction of the year, from 0 to 1"),
            ("sd_factor", (factor > 0) & (factor < math.inf), "a number above zero"),
        ):
            for series, year in np.argwhere(used & ~valid)[:1]:
                raise InputError(f"SPiCT: {name} of series {series}, year {year}: give {remedy}.")
        return cls(catch, index, timing, factor)

    def sightings(self, draw: int) -> Sightings:
        series, year = seen = np.nonzero(self.indices[draw] > 0)
        time = year + self.timing[seen]
        return Sightings(series, time, self.indices[draw][seen], self.sd_factor[seen])


def fit_draws(
    batch: Batch, beliefs: Beliefs, steps: int, start: np.ndarray | None, threads: int
) -> SpictFits:
    draws, size = len(batch.catch), state_size(beliefs)
    states = np.full((draws, size), math.nan)
    start = states.copy() if start is None else np.asarray(start, float)
    if start.shape != states.shape:
        raise InputError(
            f"SPiCT: start has shape {start.shape}, not {states.shape}. "
            "Pass the `state` of a fit with as many draws and series."
        )
    if threads < 1:
        raise InputError(f"SPiCT: threads must be 1 or more, not {threads}.")
    estimates = {name: np.full(draws, math.nan) for name in _ESTIMATES}
    gauss_newton = np.zeros(draws, bool)

    def fit(draw: int) -> bool:
        catch, seen = batch.catch[draw], batch.sightings(draw)
        if not (seen.series.size and (catch > 0).any()):
            return False
        posed = pose(catch, seen, beliefs, steps)
        problem, search, objective, ending = find_optimum(posed, beliefs, start[draw])
        found = stock_quantities(search.theta, beliefs)
        if ending != Ending.CONVERGED or unusable_points(found):
            return False
        last = search.path[-2]
        found["biomass"], found["f"] = found["K"] * math.exp(last["b"]), math.exp(last["f"])
        found["objective"] = objective
        for name in _ESTIMATES:
            estimates[name][draw] = found[name]
        states[draw], gauss_newton[draw] = state_of(problem, search), not problem.exact
        return True

    with ThreadPoolExecutor(threads) as pool:
        each = map if threads == 1 else pool.map
        converged = np.fromiter(each(fit, range(draws)), bool, draws)
    return SpictFits(converged, gauss_newton, **estimates, state=states)


def _by_series_and_year(name: str, given: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    values = np.asarray(given, float)
    if values.shape not in ((), shape[:1], shape):
        raise InputError(
            f"SPiCT: {name} has shape {values.shape}. Give it by series, {shape[:1]}, "
            f"or by series and year, {shape}."
        )
    return np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)
