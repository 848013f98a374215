"""What an assessment or the literature says about a quantity that the model derives."""

from typing import Any, Literal

import numpy as np

from ...errors import InputError, unknown_name
from ...simulate.core.history import History, Slopes
from ...simulate.core.model import OperatingModel
from .base import Likelihood, log_normal_density
from .quantities import AT_STARTS, Quantity, Reader, steps_within


class DerivedPrior(Likelihood):
    """A normal density on a quantity, or on its log, that multiplies the prior.

    Biomass is taken at the start of `year`. Other quantities are averaged over its steps and
    their fisheries. The prior that the parameters already imply for the quantity stays in force,
    so the result is narrower than either.
    """

    def __init__(
        self,
        model: OperatingModel,
        quantity: Quantity,
        year: int,
        median: float,
        sd: float,
        distribution: Literal["lognormal", "normal"] = "lognormal",
        season: int | None = None,
        weight: float = 1.0,
        name: str = "",
    ) -> None:
        super().__init__(model, name or f"{quantity.kind}_{year}", weight)
        if distribution not in ("lognormal", "normal"):
            raise InputError(unknown_name("distribution", distribution, ("lognormal", "normal")))
        if not (median > 0 and sd > 0):
            raise InputError(f"the median and sd of {self.name} must be above 0.")
        if season is None and quantity.kind in AT_STARTS:
            season = 1
        self.reader = Reader(
            model, quantity, steps_within(model, quantity.kind, year, year, season)
        )
        self.requests, self.has_gradient = self.reader.requests, self.reader.has_gradient
        self.median, self.sd, self.on_log_scale = median, sd, distribution == "lognormal"

    def value(self, history: History) -> np.ndarray:
        """[draw]."""
        return self.reader.read(history, self.reader.steps).mean(axis=(0, 1))

    def residual(self, value: Any) -> Any:
        """It takes arrays or PyTensor variables."""
        return np.log(value / self.median) if self.on_log_scale else value - self.median

    def log_likelihood(self, history: History) -> np.ndarray:
        return log_normal_density(self.residual(self.value(history)), self.sd**2)[None]

    def add_slopes(self, history: History, slopes: Slopes, weight: float) -> None:
        value, shape = self.value(history), (len(self.reader.steps), self.reader.items)
        slope = -weight * self.residual(value) / self.sd**2 / (value if self.on_log_scale else 1)
        self.reader.add_slopes(history, slopes, np.tile(slope / np.prod(shape), (*shape, 1)))
