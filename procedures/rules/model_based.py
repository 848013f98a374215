"""A procedure that fits a stock assessment at every decision."""

from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from ...assessment import ObservationErrorFit, Series
from ...assessment.spict import Spict
from ..base import Advice, Diagram, Observations, Procedure, require
from .index_series import chosen_indices
from .ramp import ramp, ramp_diagram, require_ramp


class Status(NamedTuple):
    """By draw, and NaN where the fit failed."""

    biomass: np.ndarray  #: at the end of the data
    b_msy: np.ndarray
    f_msy: np.ndarray
    doubtful: np.ndarray | bool = False
    memory: dict[str, np.ndarray] = {}  # noqa: RUF012 - it is never changed


@dataclass(frozen=True)
class ModelBased(Procedure):
    """An estimator, and a hockey stick: TAC = the rule's F x the latest estimated biomass."""

    target: float = 0.8  #: F/Fmsy above the threshold
    threshold: float = 1.0  #: B/Bmsy below which F is reduced
    limit: float = 0.4  #: B/Bmsy at which F reaches its floor
    floor: float = 0.1  #: F/Fmsy
    estimator: Spict | ObservationErrorFit = field(default_factory=Spict)
    indices: tuple[str, ...] = ()  #: by default all
    timing: float = 0.0  #: the fraction of the year at which the estimator places every index
    _: KW_ONLY
    interval: float = 3
    management_lag: float = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_ramp(self.limit, self.threshold)
        require(0 <= self.floor <= self.target, "floor must be from 0 to target")
        require(0 <= self.timing <= 1, "timing must be from 0 to 1")
        require(
            self.assessment_sd is None, "it fits its own assessment, so assessment_sd has no effect"
        )

    def advise(self, seen: Observations) -> Advice:
        status = self.estimate(seen)
        share = ramp(status.biomass / status.b_msy, self.limit, self.threshold)
        f = status.f_msy * (self.floor + (self.target - self.floor) * share)
        workings = {
            "Estimated biomass": status.biomass,
            "Estimated Bmsy": status.b_msy,
            "Estimated Fmsy": status.f_msy,
            "F by the hockey stick": f,
        }
        return Advice(
            tac=f * status.biomass,
            doubtful=status.doubtful,
            memory=status.memory,
            workings=workings,
        )

    def estimate(self, seen: Observations) -> Status:
        """From the years of catch. SPiCT starts from the last decision's fit."""
        series = chosen_indices(seen, self.indices)
        index = np.full((len(seen.catch), len(series), seen.catch.shape[1]), np.nan)
        for position, values in enumerate(series):
            index[:, position, : values.shape[1]] = values[:, : index.shape[2]]
        if isinstance(self.estimator, Spict):
            timing, start = np.full(len(series), self.timing), seen.memory.get("state")
            found = self.estimator.fit_batch(seen.catch, index, timing, start=start)
            return Status(
                found.biomass, found.b_msy, found.f_msy, found.gauss_newton, {"state": found.state}
            )
        fits = self.estimator.fit(Series.by_year(seen.catch, index, self.timing))
        return Status(
            np.where(fits.problem == "", fits.biomass[:, -1], np.nan), fits.b_msy, fits.f_msy
        )

    def diagram(self) -> Diagram:
        return ramp_diagram(
            "B/Bmsy", "F/Fmsy", self.limit, self.threshold, self.target, 2, self.floor
        )
