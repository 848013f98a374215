"""The estimator's options, and its two ways to fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...datasets import Catches, IndexData
from ...errors import InputError
from .batch import Batch, SpictFits, fit_draws
from .priors import Priors, check_fixed, check_priors, is_positive, lay_out
from .single import SpictFit, fit_stock


@dataclass(frozen=True)
class Spict:
    """SPiCT, fitted by the Laplace approximation, with the R package's defaults."""

    euler_step: float = 1 / 16  #: in years
    #: (median, sd of the logarithm) by name, beside or instead of the defaults. None switches a
    #: default off. A prior on q, sdi or alpha applies to each index.
    priors: Priors = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        step = self.euler_step
        if not (is_positive(step) and math.isclose(step * self._steps, 1)):
            raise InputError(
                f"SPiCT euler_step: {step!r} does not divide a year. Use 1/8 or 1/16, say."
            )
        check_priors(self.priors)
        check_fixed(self.fixed)
        object.__setattr__(self, "priors", dict(self.priors))
        object.__setattr__(self, "fixed", dict(self.fixed))

    def __hash__(self) -> int:
        return hash((self.euler_step, frozenset(self.priors), frozenset(self.fixed.items())))

    @property
    def _steps(self) -> int:
        return round(1 / self.euler_step)

    def fit(self, catches: Catches, indices: Mapping[str, IndexData]) -> SpictFit:
        """Fit one stock, with intervals. Catches are summed over seasons and fisheries.

        An index is taken at its `timing`, or else at the start of its season, or else on 1 January.
        Its `sd`, scaled to a mean of 1, multiplies the estimated sd of each observation.
        """
        beliefs = lay_out(self.priors, self.fixed, len(indices))
        return fit_stock(catches, indices, beliefs, self._steps)

    def fit_batch(
        self,
        catch: ArrayLike,
        index: ArrayLike,
        timing: ArrayLike | None = None,
        sd_factor: ArrayLike | None = None,
        *,
        start: np.ndarray | None = None,
        threads: int = 1,
    ) -> SpictFits:
        """Fit each draw of `catch` [draw, year] and `index` [draw, series, year] on its own.

        Values that are NaN, zero or negative are dropped. `timing`, the fraction of the year, and
        `sd_factor` are by [series] or [series, year]. `start` is the `state` of an earlier fit with
        as many series, and its rows of NaN start cold.
        """
        batch = Batch.checked(catch, index, timing, sd_factor)
        beliefs = lay_out(self.priors, self.fixed, batch.indices.shape[1])
        return fit_draws(batch, beliefs, self._steps, start, threads)
