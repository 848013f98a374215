"""How many successive draws of a chain count as one, in a Monte Carlo error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...simulate.core.parameters import Parameters, count_draws

#: A block spans so many autocorrelation times. Its error is then about 3% too small.
_TIMES_IN_A_BLOCK = 8
_FEWEST_BLOCKS, _FEWEST_VALUES = 10, 20
#: A chain turns at half of its moves or more. A sorted list or a grid seldom does.
_LEAST_TURNS = 0.3


def blocks_among(draws: Parameters, groups: Sequence[str] | None) -> np.ndarray:
    """A label for each draw. Copies of one draw share theirs, and so do a chain's neighbours."""
    count = count_draws(draws)
    ends = [x.reshape(count, -1)[:, [0, -1]] for x in draws.values() if x.size]
    _, first, copy_of = np.unique(np.hstack(ends), axis=0, return_index=True, return_inverse=True)
    # A few values that are repeated many times are a grid with weights, and no sample.
    places = first[copy_of.ravel()] if len(first) >= _FEWEST_BLOCKS else np.arange(count)
    return places // _block_length(draws, groups)


def _block_length(draws: Parameters, groups: Sequence[str] | None) -> int:
    """By the single-valued parameter that mixes worst, in any group. 1 for independent draws."""
    count = count_draws(draws)
    labels = np.zeros(count) if groups is None else np.array(groups)
    series = (x[labels == label] for x in draws.values() if x.ndim == 1 for label in set(labels))
    longest = max(map(autocorrelation_time, series), default=1.0)
    if longest == 1:
        return 1
    return int(np.clip(np.ceil(_TIMES_IN_A_BLOCK * longest), 1, max(count // _FEWEST_BLOCKS, 1)))


def autocorrelation_time(values: np.ndarray) -> float:
    """Draws over effective draws, from ranks, by Geyer's (1992) initial positive sequence.

    It is 1 where chance explains the autocorrelation, or where the values are no chain.
    """
    moves = np.sign(np.diff(values))
    moves = moves[moves != 0]
    if len(np.unique(values)) < _FEWEST_VALUES or np.mean(np.diff(moves) != 0) < _LEAST_TURNS:
        return 1.0
    count, ranks = len(values), pd.Series(values).rank().to_numpy()
    power = np.abs(np.fft.rfft(ranks - ranks.mean(), 2 * count)) ** 2
    covariance = np.fft.irfft(power)[: count - count % 2]
    rho = covariance / covariance[0]
    if rho[1] + rho[2] < 3 * np.sqrt(2 / count):
        return 1.0
    pairs = rho.reshape(-1, 2).sum(axis=1)
    return max(2 * pairs[np.cumprod(pairs > 0) > 0].sum() - 1, 1.0)
