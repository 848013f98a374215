"""What the rules that read indices share."""

from collections.abc import Sequence

import numpy as np

from ..base import Observations, require


def chosen_indices(seen: Observations, names: Sequence[str]) -> list[np.ndarray]:
    """Those that are named, or else all."""
    series = [seen.index(name) for name in names or seen.indices]
    require(bool(series), "it needs an index, and the study has none")
    return series


def geometric_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Of the values above zero. NaN where there is none."""
    present = values > 0
    logs = np.log(np.where(present, values, 1.0))
    count = present.sum(axis=axis)
    return np.exp(sum_in_order(logs, axis) / np.where(count > 0, count, np.nan))


def sum_in_order(values: np.ndarray, axis: int) -> np.ndarray:
    """NumPy's own order depends on the layout, so one draw alone would round differently."""
    return sum(np.moveaxis(values, axis, 0), np.zeros(np.delete(values.shape, axis)))
