"""The four rules of Zhang et al. (2013), which act by where the stock stands in seven areas."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

import numpy as np

from ..base import Advice, Diagram, Observations, Procedure, require
from .ramp import ramp

Curve = Literal["knife-edged", "linear", "convex", "concave"]


@dataclass(frozen=True)
class ControlAreas(Procedure):
    """A target curve and a limit curve of F divide the plane of spawning biomass and F.

    Both are 0 up to the limit of spawning biomass, and level above its target.
    """

    curve: Curve = "linear"  #: their shape between the two
    f_target: float | None = None  #: a year; by default Fmsy
    spawners_target: float | None = None  #: in the unit of catch; by default Bmsy
    f_limit: float = 1.5  #: as a multiple of its target
    spawners_limit: float = 0.5  #: likewise
    #: In area 4, each decision makes up this share of what the stock lacks of its target.
    rebuilding: float = 0.5
    _: KW_ONLY
    assessment_sd: float | None = 0.0
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.curve in Curve.__args__, f"curve must be one of {', '.join(Curve.__args__)}")
        targets = self.f_target, self.spawners_target
        require(all(x is None or x > 0 for x in targets), "a target must be above 0")
        require(
            0 < self.spawners_limit < 1 <= self.f_limit,
            "it needs 0 < spawners_limit < 1 <= f_limit",
        )
        require(0 < self.rebuilding <= 1, "rebuilding must be above 0 and at most 1")

    def target_curve(self, status: np.ndarray) -> np.ndarray:
        """F over its target, from spawning biomass over its own."""
        limit = self.spawners_limit
        line = ramp(status, limit, 1.0)
        if self.curve == "convex":
            return line * (1 - 0.8 * limit) / (np.clip(status, limit, 1) - 0.8 * limit)
        return {"knife-edged": np.sign(line), "linear": line, "concave": line**2}[self.curve]

    def areas(self, status: np.ndarray, f: np.ndarray) -> np.ndarray:
        """From 1 to 7, as in the paper's Table 1. Both arguments are over their targets."""
        curve = self.target_curve(status)
        # Fishing along a curve must not land above it by rounding.
        above = [f > multiple * curve * (1 + 1e-9) for multiple in (self.f_limit, 1)]
        by_f = np.select(above, [0, 1], 2)
        return np.where(status <= self.spawners_limit, 1, np.where(status <= 1, 2, 5) + by_f)

    def advise(self, seen: Observations) -> Advice:
        found = seen.assessment
        f_target = found.msy.f if self.f_target is None else self.f_target
        target = found.msy.spawners if self.spawners_target is None else self.spawners_target
        status = found.spawners / target
        f = (found.f if found.latest_f is None else found.latest_f) / f_target
        area, curve = self.areas(status, f), self.target_curve(status)
        by_area = np.broadcast_arrays(1, self.f_limit * curve, curve, curve, self.f_limit, f, 1)
        advised = np.choose(area - 1, by_area)
        rebuilt = status + self.rebuilding * (1 - status)
        aim = np.select([area == 1, area == 4], [self.spawners_limit, rebuilt], np.nan)
        workings = {"B / its target": status, "F / its target": f, "Area": area}
        return Advice(
            f=advised * f_target / found.msy.f,
            spawners=aim * target,
            estimated_spawners=found.spawners,
            workings=workings,
        )

    def diagram(self) -> Diagram:
        limit = self.spawners_limit
        x = np.concatenate([[0, limit], np.linspace(limit + 1e-6, 1, 25), [2]])
        middle = limit + 0.72 * (1 - limit)
        height = float(self.target_curve(np.array(middle)))
        places = [(limit / 2, 0.5), (limit + 0.3 * (1 - limit), 1.15 * self.f_limit)]
        places += [(middle, height * share) for share in ((1 + self.f_limit) / 2, 0.4)]
        places += [(1.5, y) for y in (1.15 * self.f_limit, (1 + self.f_limit) / 2, 0.5)]
        return Diagram(
            "B/Bmsy" if self.spawners_target is None else "B / its target",
            "F/Fmsy" if self.f_target is None else "F / its target",
            x.tolist(),
            {
                name: (m * self.target_curve(x)).tolist()
                for name, m in (("target", 1), ("limit", self.f_limit))
            },
            {str(area): place for area, place in enumerate(places, start=1)},
            (limit, 1.0),
        )
