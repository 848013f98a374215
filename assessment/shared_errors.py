"""Errors that series share with each other, and from year to year."""

import numpy as np

#: Fewer common times than this say nothing of a correlation.
_FEWEST_PAIRS = 5


def correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """About zero, along the first axis, where neither is NaN. Zero if that is too seldom."""
    both = ~np.isnan(first + second)
    if len(both) < _FEWEST_PAIRS:
        return np.zeros(both.shape[1:])
    x, y = (np.where(both, values, 0.0) for values in (first, second))
    # A running sum has one order, so a draw alone rounds as it does in a batch.
    shared, own_x, own_y = (np.cumsum(z, axis=0)[-1] for z in (x * y, x * x, y * y))
    scale = np.sqrt(own_x * own_y)
    return shared / np.where((both.sum(axis=0) >= _FEWEST_PAIRS) & (scale > 0), scale, np.inf)


def mixed_as(residuals: np.ndarray, independent: np.ndarray) -> np.ndarray:
    """Standard normal numbers whose series correlate as those of the residuals do.

    Both are [series, time, draw], each with its own times. Residuals are NaN in gaps, and may have
    one draw for all. A negative correlation counts as none: a fit that passes between two series
    makes one, and it would cancel their errors.
    """
    count = len(residuals)
    matrix = np.tile(np.eye(count), (residuals.shape[-1], 1, 1))
    for i, j in zip(*np.triu_indices(count, k=1), strict=True):
        matrix[:, i, j] = matrix[:, j, i] = np.maximum(correlation(residuals[i], residuals[j]), 0)
    # Pairs that overlap in different years can give a matrix that no errors have.
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
    weights = (root / np.linalg.norm(root, axis=2, keepdims=True)).transpose(1, 2, 0)
    return np.array([sum(w * z for w, z in zip(row, independent, strict=True)) for row in weights])
