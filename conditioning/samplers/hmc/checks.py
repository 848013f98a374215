"""Whether many short chains have converged. Arrays are [walker, iteration, quantity]."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri
from scipy.stats import rankdata

from ....storage.inference import import_arviz
from .ensemble import FAMILY

MOST_NESTED_R_HAT = 1.05
#: A shift between the halves of a run counts if it exceeds both: in sds, and in standard errors.
_DRIFT = (0.15, 4.5)


class Checks(NamedTuple):
    """Each by quantity."""

    effective_draws: np.ndarray
    nested_r_hat: np.ndarray
    drifts: np.ndarray


def checks_of(draws: np.ndarray) -> Checks:
    pooled = draws.reshape(-1, draws.shape[2])
    scores = ndtri((rankdata(pooled, axis=0) - 3 / 8) / (len(pooled) + 1 / 4))
    # End to end, as they are stored, so that walkers that stay apart count as few draws.
    in_line = xr.Dataset({"x": (("chain", "draw", "quantity"), scores[None])})
    effective = import_arviz().ess(in_line, method="mean")["x"].to_numpy()
    scores = scores.reshape(draws.shape)
    # Ranks tame heavy tails, but hide how far off a lone family is.
    r_hat = np.fmax(nested_r_hat(scores), nested_r_hat(draws))
    half = draws.shape[1] // 2
    shifts = scores[:, -half:].mean(axis=1) - scores[:, :half].mean(axis=1)
    shift, error = np.abs(shifts.mean(axis=0)), shifts.std(axis=0) / np.sqrt(len(shifts))
    return Checks(effective, r_hat, (shift > _DRIFT[0]) & (shift > _DRIFT[1] * error))


def nested_r_hat(draws: np.ndarray) -> np.ndarray:
    """Margossian et al. (2024): the variance between families, against that within them."""
    families = draws.reshape(-1, FAMILY, *draws.shape[1:])
    walkers = families.mean(axis=2)
    within = walkers.var(axis=1, ddof=1) + families.var(axis=2, ddof=1).mean(axis=1)
    between = walkers.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt(1 + between / np.maximum(within.mean(axis=0), 1e-300))
