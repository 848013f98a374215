"""Procedures ranked by the median of an indicator, and which ranks chance could have swapped."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

_RESAMPLES = 400


def rank_procedures(projection: xr.Dataset, indicators: Iterable[str]) -> pd.DataFrame:
    """For the first scenario. Rank 1 is the best.

    `tied_with` names those whose difference has a 95% bootstrap interval that holds 0. The
    bootstrap draws whole simulations, since every procedure met the same ones.
    """
    names, rng, tables = projection["procedure"].to_numpy(), np.random.default_rng(0), []
    for indicator in indicators:
        values = projection[indicator].isel(scenario=0).transpose("procedure", "draw").to_numpy()
        medians, count = np.nanmedian(values, axis=1), values.shape[1]
        again = np.array(
            [
                np.nanmedian(values[:, rng.integers(count, size=count)], axis=1)
                for _ in range(_RESAMPLES)
            ]
        )
        low, high = np.quantile(again[:, :, None] - again[:, None], [0.025, 0.975], axis=0)
        tied = (low <= 0) & (high >= 0) & ~np.eye(len(names), dtype=bool)
        ascending = projection[indicator].attrs.get("better") == "lower"
        columns = {
            "indicator": indicator,
            "procedure": names,
            "median": medians,
            "rank": pd.Series(medians).rank(method="min", ascending=ascending),
            "tied_with": [", ".join(names[row]) for row in tied],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
