"""Checks of a posterior, as tables. Each takes what a sampler returns, or a loaded posterior.nc."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...simulate.core.parameters import element_names
from ...storage.data_sets import data_sets_in
from ...storage.inference import Inference, import_arviz, to_tree

MOST_R_HAT = 1.02
LEAST_ESS = 200


def convergence(posterior: Inference) -> pd.DataFrame:
    """Rank-normalised split R-hat, and bulk and tail ESS, of every element that varies."""
    draws = by_element(to_tree(posterior)["posterior"].to_dataset())
    arviz, values = import_arviz(), xr.Dataset({"x": draws})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        # ArviZ refuses R-hat for one chain. Its two halves are what split R-hat compares anyway.
        halves = values.coarsen(draw=values.sizes["draw"] // 2, boundary="trim")
        halves = halves.construct(draw=("half", "step")).isel(chain=0, drop=True)
        compared = values if values.sizes["chain"] > 1 else halves.rename(half="chain", step="draw")
        columns = {
            "r_hat": arviz.rhat(compared)["x"],
            "ess_bulk": arviz.ess(values, method="bulk")["x"],
            "ess_tail": arviz.ess(values, method="tail", prob=(0.05, 0.95))["x"],
        }
    return pd.DataFrame(
        {name: column.to_numpy() for name, column in columns.items()}, draws["element"].to_index()
    )


def prior_shift(posterior: Inference) -> pd.DataFrame:
    """How far the evidence moved each prior.

    `shift` is the change of the median, and `narrowing` the share of the width that is gone. Width
    is half the range from the 16th to the 84th percentile, which heavy tails do not disturb; the
    shift is in prior widths.
    """
    tree = to_tree(posterior)
    before, after = (by_element(tree[group].to_dataset()) for group in ("prior", "posterior"))
    before, after = xr.align(before, after, exclude=("chain", "draw"))
    (low, middle, high), (new_low, new_middle, new_high) = (
        np.quantile(draws, [0.16, 0.5, 0.84], axis=(0, 1)) for draws in (before, after)
    )
    width = np.where(high > low, (high - low) / 2, np.nan)
    columns = {
        "prior_median": middle,
        "posterior_median": new_middle,
        "shift": (new_middle - middle) / width,
        "narrowing": 1 - (new_high - new_low) / 2 / width,
    }
    return pd.DataFrame(columns, after["element"].to_index())


def predictive_check(posterior: Inference) -> pd.DataFrame:
    """For each data set, how well data simulated from the prior and the posterior cover it.

    `coverage` is the share of observations inside the central 90% of their simulated values.
    `p_value` is the share of draws whose simulated data lie further from the draw's expected
    values than the real data do. Near 0 the fit is poor; near 1 the stated errors are too wide.
    """
    tree, rows = to_tree(posterior), {}
    for own_name, name in data_sets_in(tree).items():
        observed = tree["observed_data"][name]
        real, row = observed.to_numpy(), {"observations": observed.size}
        for group in (x for x in ("prior", "posterior") if x in tree.children):
            simulated = _pooled(tree[f"{group}_predictive"][name])
            low, high = np.quantile(simulated, [0.05, 0.95], axis=0)
            row[f"{group}_coverage"] = np.mean((real >= low) & (real <= high))
        simulated, expected = (
            _pooled(tree[g][name]) for g in ("posterior_predictive", "predictions")
        )
        variance = np.maximum(((simulated - expected) ** 2).mean(axis=0), 1e-300)
        misfits = [((data - expected) ** 2 / variance).sum(axis=1) for data in (simulated, real)]
        rows[own_name] = row | {"p_value": np.mean(misfits[0] >= misfits[1])}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("data_set")


def doubts_about(table: pd.DataFrame) -> list[str]:
    """What a table from `convergence` gives reason to doubt."""
    doubts, r_hat, ess = [], table["r_hat"].dropna(), table["ess_bulk"].dropna()
    if np.any(r_hat > MOST_R_HAT):
        doubts.append(
            f"the chains disagree: R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, and at most "
            f"{MOST_R_HAT} is wanted. Raise draws."
        )
    if np.any(ess < LEAST_ESS):
        doubts.append(
            f"there are only {ess.min():.0f} effective draws of {ess.idxmin()}, and at least "
            f"{LEAST_ESS} are wanted. Raise draws."
        )
    return doubts


def by_element(group: xr.Dataset) -> xr.DataArray:
    """[chain, draw, element], without the elements that are fixed."""
    names: list[str] = []
    columns: list[np.ndarray] = []
    for name, variable in group.data_vars.items():
        dims: Sequence[str] = [str(dim) for dim in variable.dims[2:]]
        names += element_names(
            str(name), dims, {dim: variable[dim].to_numpy().tolist() for dim in dims}
        )
        columns.append(variable.to_numpy().reshape(*variable.shape[:2], -1))
    values = np.concatenate(columns, axis=2)
    varies = np.ptp(values, axis=(0, 1)) > 1e-6 * np.abs(values).max(axis=(0, 1))
    coords = {"element": np.array(names)[varies]}
    return xr.DataArray(values[..., varies], coords, ("chain", "draw", "element"))


def _pooled(draws: xr.DataArray | xr.DataTree) -> np.ndarray:
    values = np.asarray(draws)
    return values.reshape(-1, values.shape[-1])
