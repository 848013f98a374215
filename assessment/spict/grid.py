"""Placing one stock's observations on the grid of Euler steps."""

from typing import NamedTuple

import numpy as np

from .model import OBSERVATION, PER_INDEX, POINT, QK, STOCK, Problem
from .priors import WIDE_START, Beliefs


class Sightings(NamedTuple):
    """The observations of all indices, one to an entry."""

    series: np.ndarray
    time: np.ndarray  #: in years from the start of the first year
    value: np.ndarray
    sd_factor: np.ndarray


def pose(catch: np.ndarray, seen: Sightings, beliefs: Beliefs, steps: int) -> Problem:
    """The problem for catches by year, of which some are above zero, with `steps` steps a year.

    The grid runs from the first observation to the 1 January after the last year. The R package
    adds a year of forecast, which changes neither the objective nor the estimates.
    """
    points = np.zeros(len(catch) * steps + 1, POINT)
    points["log_catch"][:-1] = np.log(np.where(catch > 0, catch, np.nan)).repeat(steps)
    points["log_catch"][-1] = np.nan
    points["ends_year"][steps - 1 :: steps] = True

    nearest = np.ceil(seen.time * steps - 0.5).astype(int)
    first = min(nearest.min(), steps * int(np.argmax(catch > 0)))
    observations = np.zeros(len(nearest), OBSERVATION)
    observations["point"], observations["series"] = nearest - first, seen.series
    observations["log_value"], observations["sd_factor"] = np.log(seen.value), seen.sd_factor

    # An index without observations has neither parameters nor priors.
    counts = np.bincount(seen.series, minlength=len(beliefs.fixed[QK::PER_INDEX]))
    present = np.concatenate([np.ones(len(STOCK), bool), (counts > 0).repeat(PER_INDEX)])
    applies = ~beliefs.weights[:, ~present].any(axis=1)
    return Problem(
        1 / steps,
        points[first:],
        observations,
        beliefs.normal["bkfrac"],
        WIDE_START,
        beliefs.priors[applies],
        beliefs.weights[applies],
        beliefs.floors,
        present & np.isnan(beliefs.fixed),
    )
