"""The assessment of one stock, with intervals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets import Catches, IndexData
from ...errors import InputError
from .grid import Sightings, pose
from .model import PER_INDEX, QK, SDB, SDC, SDF, SDI, K
from .priors import Beliefs
from .problems import about_closures, problems_of
from .quantities import stock_quantities
from .search import Ending
from .starts import find_optimum
from .uncertainty import Uncertainty

_Z = 1.959964
_FIRST_ROWS = ("r", "K", "msy", "b_msy", "f_msy", "b_over_bmsy", "f_over_fmsy", "n")
_COURSES = ("biomass", "f", "b_over_bmsy", "f_over_fmsy")


@dataclass(frozen=True, eq=False)
class SpictFit:
    """A fit. If it did not converge, it shows where the search stopped, without intervals."""

    converged: bool
    problems: tuple[str, ...]  #: reasons for doubt, as sentences
    #: By quantity: estimate, lower and upper (95%), and se_log. States and their ratios are those
    #: of one Euler step before the end of the last year of catch.
    estimates: pd.DataFrame
    course: pd.DataFrame  #: by year, on 1 January
    fitted: dict[str, np.ndarray]  #: by index, q B at each of its observations
    objective: float


def fit_stock(
    catches: Catches, indices: Mapping[str, IndexData], beliefs: Beliefs, steps: int
) -> SpictFit:
    first_year, catch, seen = _on_common_years(catches, indices)
    problem = pose(catch, seen, beliefs, steps)
    optimum = find_optimum(problem, beliefs)
    theta, path = optimum.search.theta, optimum.search.path
    uncertainty = Uncertainty(optimum)

    def table(quantity: Callable[..., np.ndarray], own_variance: np.ndarray) -> pd.DataFrame:
        return _with_intervals(quantity(theta, path), uncertainty.se_log(quantity, own_variance))

    def course(name: str) -> pd.DataFrame:
        variance = uncertainty.variance_f if name.startswith("f") else uncertainty.variance_b
        return table(lambda theta, path: _courses(theta, path, beliefs)[name], variance)

    names = list(_constants(theta, beliefs, list(indices)))
    constants = table(
        lambda theta, _: np.array([*_constants(theta, beliefs, list(indices)).values()]),
        np.zeros(len(names)),
    ).set_axis(names)
    courses = {name: course(name) for name in _COURSES}

    # The grid ends on a 1 January, but may start on any day.
    end = len(path) - 1 - steps * (first_year + len(catch) - 1 - catches.last_year)
    januaries = np.arange(end % steps, end + 1, steps)
    years = pd.Index(catches.last_year + 1 - (end - januaries) // steps, name="year")
    first = table(lambda _, path: np.exp(path["b"][:1]), uncertainty.variance_b[:1])
    last = pd.DataFrame({name: x.iloc[end - 1] for name, x in courses.items()}).T
    estimates = pd.concat([constants, last, first.set_axis(["bkfrac"])]).rename_axis("quantity")
    estimates = estimates.loc[[*_FIRST_ROWS, *estimates.index.drop(list(_FIRST_ROWS))]]

    expected = np.exp(
        theta[QK + PER_INDEX * seen.series] + path["b"][problem.observations["point"]]
    )
    return SpictFit(
        converged=optimum.ending == Ending.CONVERGED,
        problems=(*problems_of(optimum, estimates), *about_closures(catches)),
        estimates=estimates,
        course=_side_by_side(courses).iloc[januaries].set_axis(years),
        fitted={name: expected[seen.series == j] for j, name in enumerate(indices)},
        objective=optimum.objective,
    )


def _on_common_years(
    catches: Catches, indices: Mapping[str, IndexData]
) -> tuple[int, np.ndarray, Sightings]:
    """The first year of any data, and the catches and indices counted from it."""
    if not indices:
        raise InputError("SPiCT: there is no index of abundance. Give at least one.")
    if not catches.values.any():
        raise InputError("SPiCT: every catch is zero. Give at least one catch above zero.")
    years = np.concatenate([catches.years, *(data.year for data in indices.values())])
    first_year = int(years.min())
    catch = np.full(years.max() - first_year + 1, math.nan)
    catch[catches.years - first_year] = catches.values.sum(axis=(1, 2))
    parts = [
        Sightings(
            np.full(len(data.year), series),
            data.year - first_year + _timing(name, data, catches.seasons),
            data.value,
            _sd_factor(name, data),
        )
        for series, (name, data) in enumerate(indices.items())
    ]
    return first_year, catch, Sightings(*map(np.concatenate, zip(*parts, strict=True)))


def _timing(name: str, data: IndexData, seasons: int) -> np.ndarray:
    if data.timing is not None:
        return data.timing
    if data.season is None:
        return np.zeros(len(data.year))
    if not np.all((data.season >= 0) & (data.season < seasons)):
        raise InputError(
            f"index {name} has seasons beyond the {seasons} of the catches. Give its timing."
        )
    return data.season / seasons


def _sd_factor(name: str, data: IndexData) -> np.ndarray:
    if data.sd is None:
        return np.ones(len(data.year))
    for year in data.year[~(np.isfinite(data.sd) & (data.sd > 0))][:1]:
        raise InputError(f"index {name}: the sd of {year} must be above zero. Give all or none.")
    return data.sd / data.sd.mean()


def _constants(theta: np.ndarray, beliefs: Beliefs, indices: list[str]) -> dict[str, float]:
    stock = stock_quantities(theta, beliefs)
    logs = {"sdb": theta[SDB], "sdf": theta[SDF], "sdc": theta[SDC]}
    logs |= {f"sdi_{name}": theta[SDI + PER_INDEX * j] for j, name in enumerate(indices)}
    logs |= {f"q_{name}": theta[QK + PER_INDEX * j] - theta[K] for j, name in enumerate(indices)}
    return {name: np.exp(value) for name, value in logs.items()} | stock


def _courses(theta: np.ndarray, path: np.ndarray, beliefs: Beliefs) -> dict[str, np.ndarray]:
    stock = stock_quantities(theta, beliefs)
    biomass, f = stock["K"] * np.exp(path["b"]), np.exp(path["f"])
    courses = (biomass, f, biomass / stock["b_msy"], f / stock["f_msy"])
    return dict(zip(_COURSES, courses, strict=True))


def _with_intervals(estimate: np.ndarray, se_log: np.ndarray) -> pd.DataFrame:
    se_log = np.where(estimate > 0, se_log, math.nan)
    with np.errstate(over="ignore"):
        lower, upper = estimate * np.exp(-_Z * se_log), estimate * np.exp(_Z * se_log)
    return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper, "se_log": se_log})


def _side_by_side(courses: dict[str, pd.DataFrame]) -> pd.DataFrame:
    ends = {"": "estimate", "_lower": "lower", "_upper": "upper"}
    return pd.DataFrame({name + end: x[ends[end]] for name, x in courses.items() for end in ends})
