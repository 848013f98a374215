"""Indicators across draws: means with their Monte Carlo error, and quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..simulate.threads import chunks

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
#: So many values are summarised at a time, so that the work stays in the cache.
_BLOCK = 50_000


def indicator_names(projection: xr.Dataset) -> list[str]:
    return [str(name) for name, values in projection.data_vars.items() if "kind" in values.attrs]


def performance_table(projection: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, procedure and indicator. Undefined values are left out."""
    names = indicator_names(projection)
    source = projection["posterior_draw"].to_numpy()
    columns = []
    for name in names:
        values = projection[name].transpose("scenario", "procedure", "draw").to_numpy()
        rows = values.reshape(-1, len(source))
        blocks = [rows[part] for part in chunks(len(rows), max(1, _BLOCK // len(source)))]
        figures = np.concatenate([_statistics(block, source) for block in blocks])
        columns.append(figures.reshape(*values.shape[:2], -1))
    labels = {dim: projection[dim].to_numpy() for dim in ("scenario", "procedure")}
    rows = pd.MultiIndex.from_product([*labels.values(), names], names=[*labels, "indicator"])
    table = np.stack(columns, axis=2).reshape(len(rows), -1)
    return pd.DataFrame(table, rows, pd.Index(["mean", "mcse", *QUANTILES])).reset_index()


def _statistics(values: np.ndarray, source: np.ndarray) -> np.ndarray:
    spread = quantiles(values, list(QUANTILES.values()))
    return np.stack([*mean_and_error(values, source), *spread], axis=-1)


def mean_and_error(values: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis. Simulations of one posterior draw, side by side, count as one."""
    defined = ~np.isnan(values)
    starts = np.flatnonzero(np.diff(source, prepend=-1))
    count, whole, reused = defined.sum(axis=-1), defined.all(), len(starts) < len(source)
    groups = np.logical_or.reduceat(defined, starts, axis=-1).sum(axis=-1) if reused else count
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = (values if whole else np.where(defined, values, 0)).sum(axis=-1) / count
        errors = values - mean[..., None]
        errors = errors if whole else np.where(defined, errors, 0)
        errors = np.add.reduceat(errors, starts, axis=-1) if reused else errors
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
