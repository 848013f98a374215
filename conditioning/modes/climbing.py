"""Quasi-Newton climbs from a batch of starts, in step, and the curvature where they end."""

from collections.abc import Callable

import numpy as np

from ...runtime.threads import chunks
from ...simulate.simd.lanes import LANES
from ..density.surfaces import Height

Measure = Callable[[np.ndarray], Height]

#: A climb ends when it expects no more gain in log density than this, or its step has shrunk so.
_LEAST_GAIN, _SHORTEST_STEP = 1e-9, 1e-8
#: In sds of the approximation so far.
_LONGEST_STEP, _DIFFERENCE = 5.0, 1e-4


def climb(
    measure: Measure, points: np.ndarray, covariance: np.ndarray, most_steps: int
) -> tuple[Height, np.ndarray]:
    """BFGS. `covariance` is each start's guess at the inverse Hessian, and is returned updated.

    A coordinate of no variance stays where it is. Each turn tries one point for every climb, so
    one that backs away from a cliff holds no other up.
    """
    now, share = measure(points), np.ones(len(points))
    for _ in range(most_steps):
        newton = np.einsum("pij,pj->pi", covariance, now.gradient)
        gain = np.maximum((newton * now.gradient).sum(axis=1), 0)
        climbing = (gain > _LEAST_GAIN) & (share > _SHORTEST_STEP)
        if not climbing.any():
            break
        length = climbing * share * _LONGEST_STEP / np.maximum(np.sqrt(gain), _LONGEST_STEP)
        move = length[:, None] * newton
        tried = measure(now.points + move)
        better = climbing & (tried.log_density >= now.log_density + 1e-4 * length * gain)
        covariance = _updated(covariance, move, better[:, None] * (now.gradient - tried.gradient))
        now = now.replaced(better, tried)
        share = np.where(better, np.minimum(4 * share, 1), np.where(climbing, share / 3, share))
    return now, covariance


def _updated(covariance: np.ndarray, move: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Only where the surface curves down along the move."""
    bend = (move * change).sum(axis=1)
    weight = np.divide(1, bend, out=np.zeros(len(bend)), where=bend > 1e-14)[:, None]
    pulled = np.einsum("pij,pj->pi", covariance, change)
    along = (1 + weight * (pulled * change).sum(axis=1, keepdims=True)) / 2 * move - pulled
    half = (weight * along)[:, :, None] * move[:, None]
    return covariance + half + half.swapaxes(1, 2)


def precision_at(measure: Measure, tops: np.ndarray, sd: np.ndarray, batch: int) -> np.ndarray:
    """Minus the Hessian at each top, by central differences of the gradient. Every `sd` is > 0."""
    sets, size = tops.shape
    width = LANES * max(1, batch // (LANES * sets))
    rows = []
    for coordinates in chunks(size, width // 2):
        steps = _DIFFERENCE * sd[:, coordinates, None]
        shifts = steps * np.eye(size)[coordinates]
        count = shifts.shape[1]
        padding = np.zeros((sets, -2 * count % LANES, size))
        points = tops[:, None] + np.concatenate([shifts, -shifts, padding], axis=1)
        gradient = measure(points.reshape(-1, size)).gradient.reshape(points.shape)
        rows.append((gradient[:, count : 2 * count] - gradient[:, :count]) / (2 * steps))
    found = np.concatenate(rows, axis=1)
    return (found + found.swapaxes(1, 2)) / 2
