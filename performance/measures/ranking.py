"""Procedures ranked by the median of an indicator, and which ranks chance could have swapped."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from .summary import blocks_of

_RESAMPLES = 400


def yardsticks_in(projection: xr.Dataset) -> pd.Series:
    """By procedure, why it is a yardstick. Empty text for a rule that managers could follow."""
    reasons = projection["yardstick"].to_numpy() if "yardstick" in projection.coords else ""
    return pd.Series(reasons, projection["procedure"].to_index(), object)


def with_yardsticks(table: pd.DataFrame, projection: xr.Dataset) -> pd.DataFrame:
    """A table of procedures gets a last column of those reasons, if there are any."""
    reasons = yardsticks_in(projection)
    if "procedure" not in table or not reasons.any():
        return table
    return table.assign(yardstick=reasons.reindex(table["procedure"]).to_numpy())


def candidates(projection: xr.Dataset) -> np.ndarray:
    """Which procedures to choose among. Yardsticks are compared only where there is no other."""
    real = yardsticks_in(projection).to_numpy() == ""
    return real if real.any() else ~real


def rank_procedures(projection: xr.Dataset, indicators: Iterable[str]) -> pd.DataFrame:
    """For the first scenario. Rank 1 is the best. A yardstick among real rules has no rank.

    `tied_with` names those whose difference has a 95% bootstrap interval that holds 0. The
    bootstrap draws whole blocks of simulations, since every procedure met the same ones.
    """
    names, rng, tables = projection["procedure"].to_numpy(), np.random.default_rng(0), []
    blocks = list(pd.Series(blocks_of(projection)).pipe(lambda x: x.groupby(x)).indices.values())
    blocks = blocks if len(blocks) > 1 else list(blocks[0][:, None])

    def resampled() -> np.ndarray:
        return np.concatenate([blocks[i] for i in rng.integers(len(blocks), size=len(blocks))])

    for indicator in indicators:
        values = projection[indicator].isel(scenario=0).transpose("procedure", "draw").to_numpy()
        medians = np.nanmedian(values, axis=1)
        again = np.array([np.nanmedian(values[:, resampled()], axis=1) for _ in range(_RESAMPLES)])
        low, high = np.quantile(again[:, :, None] - again[:, None], [0.025, 0.975], axis=0)
        tied = (low <= 0) & (high >= 0) & ~np.eye(len(names), dtype=bool)
        ascending = projection[indicator].attrs.get("better") == "lower"
        ranked = pd.Series(medians).where(candidates(projection))
        columns = {
            "indicator": indicator,
            "procedure": names,
            "median": medians,
            "rank": ranked.rank(method="min", ascending=ascending),
            "tied_with": [", ".join(names[row]) for row in tied],
        }
        tables.append(pd.DataFrame(columns))
    return with_yardsticks(pd.concat(tables, ignore_index=True), projection)
