"""Random numbers keyed by (seed, draw, process, series, time).

A number depends on its key alone, so all procedures meet the same futures, whatever the
threads, chunks, intervals and other procedures of a run.
"""

import hashlib
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri


@dataclass(frozen=True, eq=False)
class Noise:
    """Standard normal numbers for some draws of a run."""

    seed: int
    draws: np.ndarray  #: the number of each draw within the whole run
    _made: dict[tuple[str, str, int], np.ndarray] = field(default_factory=dict, repr=False)

    def normal(self, process: str, series: str, time: int) -> np.ndarray:
        """[draw]. `time` is a year, or a count of steps since the year 0."""
        key = process, series, int(time)
        if key not in self._made:
            digest = hashlib.sha256(repr((int(self.seed), *key)).encode()).digest()
            first = int(self.draws.min())
            stream = np.random.PCG64(int.from_bytes(digest)).advance(first)
            bits = stream.random_raw(int(self.draws.max()) - first + 1)[self.draws - first]
            self._made[key] = ndtri(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)
        return self._made[key]

    def normals(self, process: str, series: str, times: range) -> np.ndarray:
        """[time, draw]."""
        return np.array([self.normal(process, series, time) for time in times])

    def multiplier(
        self, process: str, series: str, time: int, sd: np.ndarray | float
    ) -> np.ndarray | float:
        """A lognormal error with mean 1, [draw]. `sd` is on the log scale."""
        return np.exp(sd * self.normal(process, series, time) - sd**2 / 2) if np.any(sd) else 1.0
