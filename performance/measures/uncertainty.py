"""Which uncertainty matters: to each indicator, and to the choice of a procedure.

What an indicator is expected to be, given one parameter, is a cubic in that parameter's rank.
Each simulation is predicted by a fit to other posterior draws, so chance explains nothing.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError
from .objectives import objectives_in
from .ranking import candidates
from .summary import blocks_of, mean_and_error

#: With fewer distinct posterior draws, a curve cannot be told from chance.
FEWEST_DRAWS = 40
SAFE_CATCH = "Safe catch"
EVERYTHING = "everything, and the future too"
_FOLDS = 5


def variance_shares(
    projection: xr.Dataset, parameters: Mapping[str, np.ndarray], indicators: Sequence[str]
) -> pd.DataFrame:
    """The share of each indicator's variance that each parameter explains on its own.

    For the first scenario. `parameters` has one value for each posterior draw. Correlated
    parameters explain the same variance, so the shares can sum to more than 1.
    """
    source, names, tables = _source(projection), projection["procedure"].to_numpy(), []
    values = np.concatenate([_by_simulation(projection, name) for name in indicators], axis=1)
    rows = pd.MultiIndex.from_product([indicators, names], names=["indicator", "procedure"])
    constant = np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max(axis=0)
    baseline = np.where(constant, np.nan, ((values - _expected(values, source)) ** 2).sum(axis=0))
    for name, draws in parameters.items():
        left = ((values - _expected(values, source, draws[source])) ** 2).sum(axis=0)
        share = np.maximum(1 - left / baseline, 0)
        tables.append(pd.DataFrame({"parameter": name, "share": share}, rows))
    return pd.concat(tables).reset_index()


def value_of_information(
    projection: xr.Dataset, parameters: Mapping[str, np.ndarray], criteria: Sequence[str]
) -> pd.DataFrame:
    """What is gained, on average, by learning one parameter before choosing the procedure.

    Each criterion is an indicator, on which alone the choice is made, or `SAFE_CATCH`: the mean
    catch of a simulation that keeps within the bound of every objective, and otherwise 0.
    The gain is in the criterion's unit. Chance can put an estimate a little below 0.
    A yardstick is not among the choices, unless all are yardsticks.
    """
    source, rows = _source(projection), []
    for criterion in criteria:
        utility = _utility(projection, criterion)
        utility = utility[:, candidates(projection) & ~np.isnan(utility).any(axis=0)]
        if not utility.size:
            continue
        blind = _outcome_of_choice(utility, _expected(utility, source))
        for name, informed in _informed(utility, source, parameters):
            gain, error = mean_and_error(informed - blind, blocks_of(projection))
            rows.append((criterion, name, abs(blind.mean()), float(gain), float(error)))
    columns = ["criterion", "parameter", "without", "gain", "mcse"]
    return pd.DataFrame(rows, columns=pd.Index(columns))


def pairwise_probabilities(projection: xr.Dataset, indicators: Sequence[str]) -> pd.DataFrame:
    """How often each procedure beats, and ties with, each other in the same simulation."""
    names, tables = projection["procedure"].to_numpy(), []
    blocks = blocks_of(projection)
    for indicator in indicators:
        utility = _utility(projection, indicator).T
        for name, own in zip(names, utility, strict=True):
            defined = np.where(np.isnan(own - utility), np.nan, 1.0)
            tied = np.isclose(own, utility, rtol=1e-9, atol=0)
            beats, error = mean_and_error(defined * ((own > utility) & ~tied), blocks)
            columns = {"indicator": indicator, "procedure": name, "other": names, "beats": beats}
            columns |= {"mcse": error, "ties": mean_and_error(defined * tied, blocks)[0]}
            tables.append(pd.DataFrame(columns).loc[names != name])
    return pd.concat(tables, ignore_index=True)


def _source(projection: xr.Dataset) -> np.ndarray:
    source = projection["posterior_draw"].to_numpy()
    if len(set(source)) < FEWEST_DRAWS:
        raise InputError(f"this needs simulations of {FEWEST_DRAWS} posterior draws or more.")
    return source


def _by_simulation(projection: xr.Dataset, indicator: str) -> np.ndarray:
    return projection[indicator].isel(scenario=0).transpose("draw", "procedure").to_numpy()


def _utility(projection: xr.Dataset, criterion: str) -> np.ndarray:
    """[simulation, procedure]; more is better."""
    if criterion == SAFE_CATCH:
        met = [x.is_met(_by_simulation(projection, x.indicator)) for x in objectives_in(projection)]
        return _by_simulation(projection, "Cmean") * np.all(met, axis=0)
    lower = projection[criterion].attrs.get("better") == "lower"
    return _by_simulation(projection, criterion) * (-1 if lower else 1)


def _informed(
    utility: np.ndarray, source: np.ndarray, parameters: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, np.ndarray]]:
    for name, draws in parameters.items():
        yield name, _outcome_of_choice(utility, _expected(utility, source, draws[source]))
    yield EVERYTHING, utility.max(axis=1)


def _outcome_of_choice(utility: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return utility[np.arange(len(utility)), expected.argmax(axis=1)]


def _expected(
    values: np.ndarray, source: np.ndarray, known: np.ndarray | None = None
) -> np.ndarray:
    """[simulation, column], each from the other folds. With nothing `known`, their mean."""
    basis = np.ones((len(values), 1))
    if known is not None:
        basis = np.polynomial.legendre.legvander(
            2 * pd.Series(known).rank().to_numpy() / (len(known) + 1) - 1, 3
        )
    draw = np.unique(source, return_inverse=True)[1]
    fold = np.random.default_rng(0).permutation(draw.max() + 1)[draw] % _FOLDS
    expected = np.empty_like(values)
    for left_out in (fold == i for i in range(_FOLDS)):
        fitting = np.linalg.pinv(basis * ~left_out[:, None], rtol=1e-10)
        expected[left_out] = basis[left_out] @ (fitting @ values)
    return expected
