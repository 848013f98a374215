"""Indicators across draws: means with their Monte Carlo error, and quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {
    "q05": 0.05,
    "q10": 0.1,
    "q25": 0.25,
    "median": 0.5,
    "q75": 0.75,
    "q90": 0.9,
    "q95": 0.95,
}
STATISTICS = ("mean", *QUANTILES)


def indicator_names(projection: xr.Dataset) -> list[str]:
    return [str(name) for name, values in projection.data_vars.items() if "kind" in values.attrs]


def performance_table(projection: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, procedure and indicator. Undefined values are left out."""
    names = indicator_names(projection)
    source = projection["posterior_draw"].to_numpy()
    columns = []
    for name in names:
        values = projection[name].transpose("scenario", "procedure", "draw").to_numpy()
        spread = quantiles(values, list(QUANTILES.values()))
        columns.append(np.stack([*mean_and_error(values, source), *spread], axis=-1))
    labels = {dim: projection[dim].to_numpy() for dim in ("scenario", "procedure")}
    rows = pd.MultiIndex.from_product([*labels.values(), names], names=[*labels, "indicator"])
    table = np.stack(columns, axis=2).reshape(len(rows), -1)
    return pd.DataFrame(table, rows, pd.Index(["mean", "mcse", *QUANTILES])).reset_index()


def mean_and_error(values: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis. Simulations of one posterior draw, side by side, count as one."""
    defined = ~np.isnan(values)
    starts = np.flatnonzero(np.diff(source, prepend=-1))
    count = defined.sum(axis=-1)
    groups = np.logical_or.reduceat(defined, starts, axis=-1).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(defined, values, 0).sum(axis=-1) / count
        errors = np.add.reduceat(np.where(defined, values - mean[..., None], 0), starts, axis=-1)
        factor = np.where(groups > 1, groups / (groups - 1), np.nan)
        return mean, np.sqrt(factor * (errors**2).sum(axis=-1)) / count


def statistic_and_error(
    values: np.ndarray, source: np.ndarray, statistic: str
) -> tuple[np.ndarray, np.ndarray]:
    """As `mean_and_error`. A quantile's error follows from that of the share of values below it."""
    if statistic == "mean":
        return mean_and_error(values, source)
    level = QUANTILES[statistic]
    value = quantiles(values, [level])[0]
    below = np.where(np.isnan(values), np.nan, values <= value[..., None])
    error = np.nan_to_num(mean_and_error(below, source)[1])[..., None]
    low, high = quantiles(values, np.clip(level + error * [-1, 1], 0, 1))
    return value, (high - low) / 2


def quantiles(values: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    """As `np.nanquantile` along the last axis, which takes a hundred times as long on many rows."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array(levels)
    below = np.floor(position).astype(int)
    low, high = (np.take_along_axis(ordered, i, -1) for i in (below, np.minimum(below + 1, last)))
    return np.moveaxis(low + (position - below) * (high - low), -1, 0)
