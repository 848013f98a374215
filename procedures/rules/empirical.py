"""The two rules of ICCAT's North Atlantic albacore trials that act on indices alone."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ...errors import percent_slips
from ..base import Advice, Diagram, Observations, Procedure, require
from .index_series import chosen_indices, geometric_mean, sum_in_order

_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class _OnIndices(Procedure):
    indices: tuple[str, ...] = ()  #: by default all
    years: int = 2  #: of each index to average
    interval: float = 3
    management_lag: float = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.years >= 1, "years must be 1 or more")
        require(
            self.assessment_sd is None, "it reads no assessment, so assessment_sd has no effect"
        )

    def level(self, seen: Observations) -> np.ndarray:
        """The geometric mean of each index's recent mean. One with no recent value is left out."""
        means = []
        for series in chosen_indices(seen, self.indices):
            recent = series[:, -self.years :]
            means.append(
                sum_in_order(np.nan_to_num(recent), 1)
                / np.maximum((~np.isnan(recent)).sum(axis=1), 1)
            )
        return geometric_mean(np.array(means), axis=0)


@dataclass(frozen=True)
class PCCatch(_OnIndices):
    """A constant TAC a year, cut in proportion while the indices are below their reference level.

    The change limits apply only then.
    """

    catch: float  #: a year
    reference: float = 1.0  #: in the unit of the indices
    _: KW_ONLY
    max_increase: float | None = 0.15
    max_decrease: float | None = 0.15

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("catch")
        require(self.reference > 0, "reference must be above 0")

    def advise(self, seen: Observations) -> Advice:
        share = self.level(seen) / self.reference
        return Advice(
            tac=self.catch * np.minimum(share, 1),
            waive_change_limit=share >= 1 - _ROUNDING,
            workings={"Index / reference": share},
        )

    def diagram(self) -> Diagram:
        return Diagram(
            "Index / reference", "TAC ({unit})", [0, 1, 2], {"": [0, self.catch, self.catch]}
        )


@dataclass(frozen=True)
class IndexBased(_OnIndices):
    """The TAC takes a step up or down when the indices leave a band about their reference level."""

    reference: float = 1.0  #: in the unit of the indices
    tolerance: float = 0.15  #: half the width of the band, as a share of the reference
    step: float = 0.15  #: as a share of the last TAC

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("tolerance")
        require(
            self.reference > 0 and 0 <= self.step <= 1, "it needs reference > 0 and 0 <= step <= 1"
        )

    def doubtful_settings(self) -> list[str]:
        own = percent_slips(type(self).__name__, [("tolerance", self.tolerance, 1.0)])
        return super().doubtful_settings() + own

    def advise(self, seen: Observations) -> Advice:
        excess = self.level(seen) / self.reference - 1
        direction = np.sign(excess) * (np.abs(excess) > self.tolerance + _ROUNDING)
        tac = seen.last_tac * (1 + self.step * direction)
        # A closed fishery stays so while the indices call for a cut.
        tac = np.where(seen.closed & (direction < 0), 0.0, tac)
        return Advice(tac=tac, workings={"Index / reference": 1 + excess})

    def diagram(self) -> Diagram:
        edges = np.repeat([max(0, 1 - self.tolerance), 1 + self.tolerance], 2).tolist()
        levels = np.repeat([1 - self.step, 1, 1 + self.step], 2).tolist()
        return Diagram(
            "Index / reference", "TAC / last TAC", [0, *edges, 2 + self.tolerance], {"": levels}
        )
