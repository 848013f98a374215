"""IRate: a TAC in proportion to a smoothed abundance index."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from ..base import Advice, Diagram, Observations, Procedure, require
from .index_series import chosen_indices, geometric_mean
from .ramp import ramp, ramp_diagram, require_ramp


@dataclass(frozen=True)
class IRate(Procedure):
    """TAC = index x multiplier x past catch per unit of index x ramp (Bentley and Adam 2014).

    Each series is scaled to a geometric mean of 1 over its years up to `last_reference_year`.
    The index of a year is the geometric mean of the series that have a value in it.
    """

    multiplier: float = 1.0  #: of the past ratio of catch to index
    threshold: float = 0.6  #: index below which the harvest rate is reduced
    limit: float = 0.1  #: index at which fishing stops
    responsiveness: float = 0.5  #: weight of the newest year in the smoothed index
    indices: tuple[str, ...] = ()  #: the series to combine; by default all
    first_reference_year: int | None = None  #: of the ratio of catch to index
    last_reference_year: int | None = None  #: by default the last that the first decision sees
    _: KW_ONLY
    max_increase: float | None = 0.4
    max_decrease: float | None = 1 - 1 / 1.4
    bounds_first: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("multiplier")
        require_ramp(self.limit, self.threshold)
        require(
            self.assessment_sd is None, "it reads no assessment, so assessment_sd has no effect"
        )
        require(0 < self.responsiveness <= 1, "responsiveness must be above 0 and at most 1")

    def advise(self, seen: Observations) -> Advice:
        series = chosen_indices(seen, self.indices)
        # A year is taken in once every series has had the time to report it.
        years = min(values.shape[1] for values in series)
        memory = seen.memory or self._calibrate(seen, series)

        smoothed = memory["smoothed"]
        fresh = slice(int(memory["years"][0]), years)
        for index in self._combine(series, memory["scales"], fresh).T:
            updated = self.responsiveness * index + (1 - self.responsiveness) * smoothed
            smoothed = np.where(np.isnan(updated), np.fmax(index, smoothed), updated)

        rate = self.multiplier * memory["catch_rate"] * ramp(smoothed, self.limit, self.threshold)
        remembered = {**memory, "smoothed": smoothed, "years": np.full(len(smoothed), years)}
        workings = {
            "Smoothed index": smoothed,
            "Past catch per index": memory["catch_rate"],
            "TAC per index": rate,
        }
        return Advice(tac=smoothed * rate, memory=remembered, workings=workings)

    def diagram(self) -> Diagram:
        labels = "Smoothed index", "TAC per index / its past level"
        return ramp_diagram(*labels, self.limit, self.threshold, self.multiplier, 1.5)

    def _calibrate(self, seen: Observations, series: list[np.ndarray]) -> dict[str, np.ndarray]:
        first, last = self.first_reference_year, self.last_reference_year
        start = 0 if first is None else max(0, first - seen.first_year)
        end = None if last is None else max(0, last - seen.first_year + 1)
        scales = np.stack([geometric_mean(values[:, :end], axis=1) for values in series], axis=1)
        for name, scale in zip(self.indices or seen.indices, scales.T, strict=True):
            require(
                not np.isnan(scale).all(),
                f"index {name} has no value to scale it by, up to the last reference year",
            )

        known = min(values[:, :end].shape[1] for values in (seen.catch, *series))
        reference = slice(start, known)
        catch_per_index = seen.catch[:, reference] / self._combine(series, scales, reference)
        require(
            bool(np.any(catch_per_index > 0)),
            "no reference year has both a catch and an index by the first decision",
        )
        return {
            "scales": scales,
            "catch_rate": geometric_mean(catch_per_index, axis=1),
            "smoothed": np.full(len(scales), np.nan),
            "years": np.zeros(len(scales)),
        }

    @staticmethod
    def _combine(series: list[np.ndarray], scales: np.ndarray, years: slice) -> np.ndarray:
        scaled = [values[:, years] / scales[:, [i]] for i, values in enumerate(series)]
        return geometric_mean(np.stack(scaled), axis=0)
