"""Indicators across draws: means with their Monte Carlo error, and quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError, unknown_name
from ...runtime.threads import chunks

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
_AT_A_TIME = 50_000


def indicator_names(projection: xr.Dataset) -> list[str]:
    return [str(name) for name, values in projection.data_vars.items() if "kind" in values.attrs]


def require_indicators(projection: xr.Dataset, names: Sequence[str]) -> None:
    known = indicator_names(projection)
    for name in (x for x in names if x not in known):
        remedy = "To have another, name it among the indicators of the evaluation."
        raise InputError(f"{unknown_name('indicator', name, known)} {remedy}")


def blocks_of(projection: xr.Dataset) -> np.ndarray:
    """A label for each simulation. Those with different labels are independent."""
    name = next((x for x in ("draw_block", "posterior_draw") if x in projection), "draw")
    return projection[name].to_numpy()


def performance_table(projection: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, procedure and indicator. Undefined values are left out."""
    names = indicator_names(projection)
    blocks = blocks_of(projection)
    columns = []
    for name in names:
        values = projection[name].transpose("scenario", "procedure", "draw").to_numpy()
        rows = values.reshape(-1, len(blocks))
        parts = [rows[part] for part in chunks(len(rows), max(1, _AT_A_TIME // len(blocks)))]
        figures = np.concatenate([_statistics(part, blocks) for part in parts])
        columns.append(figures.reshape(*values.shape[:2], -1))
    labels = {dim: projection[dim].to_numpy() for dim in ("scenario", "procedure")}
    rows = pd.MultiIndex.from_product([*labels.values(), names], names=[*labels, "indicator"])
    table = np.stack(columns, axis=2).reshape(len(rows), -1)
    return pd.DataFrame(table, rows, pd.Index(["mean", "mcse", *QUANTILES])).reset_index()


def _statistics(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    spread = quantiles(values, list(QUANTILES.values()))
    return np.stack([*mean_and_error(values, blocks), *spread], axis=-1)


def mean_and_error(values: np.ndarray, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis. The simulations of one block count as one, unless they are all."""
    defined = ~np.isnan(values)
    count, whole = defined.sum(axis=-1), defined.all()
    order = np.argsort(blocks, kind="stable")
    starts = np.flatnonzero(np.diff(blocks[order], prepend=-1))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = (values if whole else np.where(defined, values, 0)).sum(axis=-1) / count
        errors = values - mean[..., None]
        errors = errors if whole else np.where(defined, errors, 0)
        groups, squares = count, (errors**2).sum(axis=-1)
        if len(starts) < len(blocks):
            present = np.logical_or.reduceat(defined[..., order], starts, axis=-1).sum(axis=-1)
            shared = (np.add.reduceat(errors[..., order], starts, axis=-1) ** 2).sum(axis=-1)
            groups, squares = np.where(present > 1, [present, shared], [groups, squares])
        factor = np.where(groups > 1, groups / (groups - 1), np.nan)
        return mean, np.sqrt(factor * squares) / count


def statistic_and_error(
    values: np.ndarray, blocks: np.ndarray, statistic: str
) -> tuple[np.ndarray, np.ndarray]:
    """As `mean_and_error`. A quantile's error follows from that of the share of values below it."""
    if statistic == "mean":
        return mean_and_error(values, blocks)
    level = QUANTILES[statistic]
    value = quantiles(values, [level])[0]
    below = np.where(np.isnan(values), np.nan, values <= value[..., None])
    error = np.nan_to_num(mean_and_error(below, blocks)[1])[..., None]
    low, high = quantiles(values, np.clip(level + error * [-1, 1], 0, 1))
    return value, (high - low) / 2


def error_of_a_rerun(first: np.ndarray, second: np.ndarray, statistic: str) -> np.ndarray:
    """The standard error of the difference in a statistic between two runs of other seeds.

    What the two share, such as a fixed set of assessment runs, adds nothing to it.
    """
    apart = np.arange(first.shape[-1])
    value, error = statistic_and_error(first, apart, statistic)
    if statistic != "mean":
        first, second = (np.where(np.isnan(x), x, x <= value[..., None]) for x in (first, second))
    alone, paired = (mean_and_error(x, apart)[1] for x in (first, first - second))
    return np.nan_to_num(error * paired / np.where(alone > 0, alone, np.inf))


def quantiles(values: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    """As `np.nanquantile` along the last axis, which takes a hundred times as long on many rows."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array(levels)
    below = np.floor(position).astype(int)
    low, high = (np.take_along_axis(ordered, i, -1) for i in (below, np.minimum(below + 1, last)))
    return np.moveaxis(low + (position - below) * (high - low), -1, 0)
