"""Standard errors by the delta method."""

import math
from collections.abc import Callable

import numpy as np

from .laplace import objective
from .search import Ending, difference_length
from .starts import Optimum
from .states import Work


class Uncertainty:
    """The parameters' covariance is the inverse Hessian of the objective.

    The states have a variance of their own at given parameters, and more from how their mode moves
    with the parameters. Without a minimum, every error is NaN.
    """

    def __init__(self, optimum: Optimum) -> None:
        self._problem, self._search = optimum.problem, optimum.search
        theta, free = optimum.search.theta, optimum.problem.free
        self._either_side: list[list[tuple[np.ndarray, np.ndarray]]] = []
        self._covariance: np.ndarray | None = None
        spreads = self._evaluate(theta)[0].spreads
        #: By point of the grid, at given parameters.
        self.variance_b, self.variance_f = spreads["bb"], spreads["ff"]
        if optimum.ending != Ending.CONVERGED:
            return

        # Everything is in units of nudges, which go along the Hessian's conjugate directions.
        directions = np.linalg.inv(optimum.search.factor)[free]
        nudges = np.array([difference_length(x) * x for x in directions])
        hessian = np.empty((len(nudges), len(nudges)))
        for row, nudge in zip(hessian, nudges, strict=True):
            above, slope_above = self._evaluate(theta + nudge)
            below, slope_below = self._evaluate(theta - nudge)
            self._either_side.append([(theta + nudge, above.path), (theta - nudge, below.path)])
            row[:] = nudges @ (slope_above - slope_below) / 2
        self._covariance = np.linalg.inv((hessian + hessian.T) / 2)

    def se_log(
        self, quantity: Callable[[np.ndarray, np.ndarray], np.ndarray], own_variance: np.ndarray
    ) -> np.ndarray:
        """For a vector `quantity(theta, path)`, given the variance of the state in each entry."""
        if self._covariance is None:
            return np.full(len(own_variance), math.nan)
        with np.errstate(all="ignore"):
            slopes = np.log([quantity(*up) / quantity(*down) for up, down in self._either_side]) / 2
            return np.sqrt(own_variance + (slopes * (self._covariance @ slopes)).sum(axis=0))

    def _evaluate(self, theta: np.ndarray) -> tuple[Work, np.ndarray]:
        work, gradient = Work.of(self._problem), np.full_like(theta, math.nan)
        work.path[:] = self._search.path
        objective(self._problem, theta, work, gradient)
        return work, gradient
