"""The memory and the disk that an evaluation takes, known before it starts."""

from dataclasses import dataclass

from ...runtime.memory import require_memory
from ...simulate.core.model import OperatingModel
from ...simulate.loop.future import Future
from .loop_cache import KEPT_BYTES
from .reduce import HORIZONS, MOST_OBSERVED, OVER_HORIZONS, TRAJECTORIES
from .simulations import MOST_DRAWS_IN_A_CHUNK

#: Indicators beyond this size stay on disk, where there is a folder for them.
_MOST_HELD = 400e6
#: The room for parts that wait for the rest of their procedure: in memory, and on disk.
_WAITING = {False: 300e6, True: 2e9}
_MOST_IN_A_ROUND = 256


@dataclass(frozen=True)
class Footprint:
    """Sizes are in bytes."""

    model: OperatingModel
    future: Future
    draws: int
    procedures: int
    indicators: int
    indices: int
    weighted: int  #: scenarios
    robustness_tests: int
    on_disk: bool  #: whether finished pieces are saved

    @property
    def results(self) -> float:
        return 8.0 * self.indicators * self._scenarios * self.procedures * self.draws

    @property
    def results_stay_on_disk(self) -> bool:
        return self.on_disk and self.results > _MOST_HELD

    @property
    def round_size(self) -> int:
        """How many procedures go through all the stretches together."""
        return int(min(max(1, _WAITING[self.on_disk] // self._parts), _MOST_IN_A_ROUND))

    @property
    def disk(self) -> float:
        """The results twice, as pieces and as the file; and the parts of two rounds."""
        in_parts = self.draws > MOST_DRAWS_IN_A_CHUNK or self.weighted or self.robustness_tests
        waiting = min(self.procedures, 2 * self.round_size) * self._parts if in_parts else 0
        return 2 * self.results + waiting

    def require_memory(self, workers: int) -> None:
        steps = self._all_years * self.model.catches.seasons
        by_step = 6 + 3 * len(self.model.catches.fisheries) + len(self.model.gauges)
        chunk = 16.0 * min(self.draws, MOST_DRAWS_IN_A_CHUNK) * steps * by_step
        chunks = (1 + self.robustness_tests) * (1 + self.draws // MOST_DRAWS_IN_A_CHUNK)
        loops = min(KEPT_BYTES, chunks * chunk) + min(workers, chunks * self.procedures) * chunk
        # One indicator is worked on at a time, in a few copies.
        results = self.results * (5 / self.indicators + (not self.results_stay_on_disk))
        waiting = 0 if self.on_disk else min(self.procedures, self.round_size)
        results += self._kept_of_each * self.procedures
        summaries = results + (3 + waiting) * self._parts
        work = f"{self.draws:,} draws of {self.procedures:,} procedures"
        if self._scenarios > 1:
            work += f" in {self._scenarios} scenarios"
        remedy = "Reduce evaluation.draws, or the number of procedures or scenarios."
        if loops > summaries:
            remedy = "Reduce the threads, or bring evaluation.last_year nearer."
        require_memory(loops + summaries, f"{work} up to {self.future.last_year}", remedy)

    @property
    def _kept_of_each(self) -> float:
        """Of a procedure in memory: its trajectories' quantiles, and its rows of the table."""
        return self._scenarios * (400.0 * self._managed_years + 800 * self.indicators)

    @property
    def _scenarios(self) -> int:
        """With the reference set."""
        return 1 + self.weighted + self.robustness_tests

    @property
    def _managed_years(self) -> int:
        return self.future.last_year - self.future.first_year + 1

    @property
    def _all_years(self) -> int:
        return self.future.last_year - self.model.catches.first_year + 1

    @property
    def _parts(self) -> float:
        """Of one procedure, on every stretch."""
        observed = (2 + self.indices) * self._all_years * (self.procedures <= MOST_OBSERVED)
        paths = len(TRAJECTORIES) * self._managed_years
        each = self.indicators + paths + len(HORIZONS) * len(OVER_HORIZONS)
        return 8.0 * (each + observed) * self.draws * (1 + self.robustness_tests)
