"""Procedures that act on the results of a stock assessment."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from ..base import Advice, Diagram, Observations, Procedure, require
from .ramp import ramp, ramp_diagram, require_ramp


@dataclass(frozen=True)
class BRule(Procedure):
    """Sets next year's F from this year's estimate of B/Bmsy (Bentley and Adam 2014)."""

    target: float = 1.0  #: F/Fmsy above the threshold
    threshold: float = 1.0  #: B/Bmsy below which F is reduced
    limit: float = 0.4  #: B/Bmsy at which fishing stops
    _: KW_ONLY
    management_lag: float = 1
    assessment_sd: float | None = 0.2
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("target")
        require_ramp(self.limit, self.threshold)

    def advise(self, seen: Observations) -> Advice:
        status = seen.assessment.spawners / seen.assessment.msy.spawners
        share = ramp(status, self.limit, self.threshold)
        return Advice(f=self.target * share, workings={"B/Bmsy": status, "Ramp": share})

    def diagram(self) -> Diagram:
        return ramp_diagram("B/Bmsy", "F/Fmsy", self.limit, self.threshold, self.target, 2)


@dataclass(frozen=True)
class HockeyStick(Procedure):
    """Sets this year's F from the estimate of depletion, which by default is exact."""

    target: float = 1.0  #: F/Fmsy above the trigger
    trigger: float = 0.4  #: share of unfished spawning biomass below which F is reduced
    limit: float = 0.1  #: share at which fishing stops
    _: KW_ONLY
    assessment_sd: float | None = 0.0
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("target")
        require(0 <= self.limit <= self.trigger <= 1, "it needs 0 <= limit <= trigger <= 1")

    def advise(self, seen: Observations) -> Advice:
        depletion = seen.assessment.spawners / seen.assessment.unfished
        share = ramp(depletion, self.limit, self.trigger)
        return Advice(f=self.target * share, workings={"Depletion": depletion, "Ramp": share})

    def diagram(self) -> Diagram:
        return ramp_diagram("Depletion", "F/Fmsy", self.limit, self.trigger, self.target, 1)


@dataclass(frozen=True)
class FRange(Procedure):
    """Corrects effort when the estimate of F/Fmsy leaves a range (Bentley and Adam 2014)."""

    target: float = 0.8  #: F/Fmsy at the centre of the range
    buffer: float = 0.1  #: half the width of the range
    _: KW_ONLY
    interval: float = 5
    max_increase: float | None = 0.4
    max_decrease: float | None = 1 - 1 / 1.4
    assessment_sd: float | None = 0.2
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("target", "buffer")

    def advise(self, seen: Observations) -> Advice:
        estimate = seen.assessment.f / seen.assessment.msy.f
        within = np.abs(estimate - self.target) <= self.buffer
        # With no fishing there is no F to correct from, so effort restarts at its recent level.
        closed = estimate == 0
        corrected = seen.last_effort * self.target / np.where(closed, 1.0, estimate)
        unchanged = np.where(seen.closed, 0.0, seen.last_effort)
        effort = np.where(within, unchanged, np.where(closed, 1.0, corrected))
        return Advice(effort=effort, workings={"Estimated F/Fmsy": estimate})

    def diagram(self) -> Diagram | None:
        if not self.target:
            return None
        low, high = max(self.target - self.buffer, 0.4 * self.target), self.target + self.buffer
        below, above = np.linspace(0.4 * self.target, low, 12), np.linspace(high, 2 * high, 12)
        x, y = [*below, low, high, *above], [*self.target / below, 1, 1, *self.target / above]
        return Diagram("F/Fmsy", "Effort / last effort", x, {"": y})


@dataclass(frozen=True)
class Resolution1602(Procedure):
    """The rule of IOTC Resolution 16/02: TAC = ramp x E x estimated spawning biomass.

    E is catch over spawning biomass at the equilibrium whose depletion is the threshold.
    """

    threshold: float = 0.4  #: share of unfished spawning biomass below which fishing is reduced
    limit: float = 0.1  #: share at which fishing stops
    intensity: float = 1.0  #: multiple of E above the threshold
    _: KW_ONLY
    interval: float = 3
    max_increase: float | None = 0.3
    max_decrease: float | None = 0.3
    bounds_first: bool = True
    assessment_sd: float | None = 0.2
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("intensity")
        require_ramp(self.limit, self.threshold)
        require(0 < self.threshold < 1, "threshold is a share of unfished biomass, between 0 and 1")

    @property
    def depletion_levels(self) -> tuple[float, ...]:
        return (self.threshold,)

    def advise(self, seen: Observations) -> Advice:
        estimates = seen.assessment
        target = estimates.at_depletion[self.threshold]
        depletion = estimates.spawners / estimates.unfished
        share = ramp(depletion, self.limit, self.threshold)
        exploitation = self.intensity * share * target.catch / target.spawners
        workings = {
            "Spawning biomass": estimates.spawners,
            "Depletion": depletion,
            "Ramp": share,
            "Catch / spawning biomass": exploitation,
        }
        return Advice(tac=exploitation * estimates.spawners, workings=workings)

    def diagram(self) -> Diagram:
        label = "Exploitation / that of the threshold"
        return ramp_diagram("Depletion", label, self.limit, self.threshold, self.intensity, 1)
