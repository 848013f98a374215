"""Solving one equation for each draw, in few calls of a function that takes them all."""

from collections.abc import Callable

import numpy as np

_MOST_STEPS, _TOLERANCE = 100, 1e-12


def rising_root(
    function: Callable[[np.ndarray], np.ndarray],
    target: np.ndarray,
    highest: np.ndarray,
) -> np.ndarray:
    """Where, from 0 to `highest`, a rising function meets `target`; or the nearer end. NaN stays.

    This is false position, by Anderson and Bjorck's rule. SciPy's solvers for arrays spend longer
    on each step than a kernel does.
    """
    old, new = np.zeros_like(highest), highest
    old_miss = function(old) - target
    new_miss = function(new) - target
    root, solving = np.where(old_miss >= 0, old, new), (old_miss < 0) & (new_miss > 0)
    for _ in range(_MOST_STEPS):
        if not solving.any():
            break
        with np.errstate(all="ignore"):
            root = np.where(solving, new - new_miss * (new - old) / (new_miss - old_miss), root)
            miss = function(root) - target
            shrink, crossed = 1 - miss / new_miss, miss * new_miss < 0
            old_miss = np.where(crossed, new_miss, old_miss * np.where(shrink > 0, shrink, 0.5))
        old, new, new_miss = np.where(crossed, new, old), root, miss
        solving &= np.abs(miss) > _TOLERANCE * np.abs(target)
    return np.where(np.isnan(target), np.nan, root)
