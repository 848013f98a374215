"""From a procedure's outcome on each stretch to what is kept of it, scenario by scenario."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...runtime.checkpoint import Piece
from ...simulate.loop.closed_loop import ClosedLoop
from ...simulate.loop.observer import CATCH
from ...simulate.loop.outcome import Outcome
from ..measures.indicators import QUADRANTS, STANDARD, Indicator, in_quadrant
from ..measures.summary import QUANTILES, mean_and_error, quantiles
from .scenarios import REFERENCE, Scenario
from .simulations import Simulations

TRAJECTORIES = {
    "b_over_bmsy": "B/Bmsy at the start of the year",
    "f_over_fmsy": "F/Fmsy",
    "depletion": "Spawning biomass over its unfished level",
    "catch": "Catch",
}
#: These indicators are also taken over so many of the first years.
HORIZONS, OVER_HORIZONS = (1, 5, 10, 20), ("PGK", "PBlim", "meanB", "meanF", "Cmean")
#: These are the same under every procedure.
OF_THE_DRAWS = {
    "bridge_shortfall": "Catch fixed for the years before management that could not be taken",
    "msy_at_limit": "Whether the maximum exploitation holds some fishery back at MSY",
    "catch_not_taken": "Whether some past catch could not be taken in full",
    "last_effort": "Effort in the last year with a catch before management; 1 is recent",
}
OBSERVED_LEVELS = (0.005, 0.025, 0.05, 0.5, 0.95, 0.975, 0.995)
#: Simulated observations are kept for up to this many procedures. A large grid saves that time.
MOST_OBSERVED = 100
#: Trajectories are kept for every draw while each has at most this many values.
_MOST_WHOLE = 2_000_000
_EXAMPLES = 3


class Gathering:
    """A scenario's values are NaN in the simulations that it does not have."""

    def __init__(
        self,
        procedures: int,
        scenarios: Mapping[str, Scenario],
        runs: Simulations,
        formulas: Sequence[Indicator],
    ) -> None:
        self.stretches, self.formulas = runs.stretches, formulas
        self.weights = {REFERENCE: np.nan} | {name: x.weight for name, x in scenarios.items()}
        #: A test that only picks a group of draws always applies.
        self.changing_tests = {
            name
            for name, x in scenarios.items()
            if not x.weight and (x.group is None or x.parameters or x != Scenario(group=x.group))
        }
        self.source, self.blocks, self.years = runs.source, runs.blocks, runs.future.years
        self.examples = np.unique(np.linspace(0, len(self.source) - 1, _EXAMPLES).astype(int))
        self.horizons = [x for x in HORIZONS if x <= len(self.years)]
        self.observing = procedures <= MOST_OBSERVED
        values = len(self.weights) * procedures * len(self.source) * len(self.years)
        self.whole_trajectories = values <= _MOST_WHOLE

    def part(self, loop: ClosedLoop, outcome: Outcome) -> Piece:
        """One procedure on one stretch, whose simulations are on the last axis."""
        first = int(outcome.years[0])
        early = [outcome.during(first, first + years - 1) for years in self.horizons]
        return {
            "indicators": np.array([x.formula(outcome) for x in self.formulas], float),
            "trajectories": np.array([getattr(outcome, name) for name in TRAJECTORIES]),
            "quadrants": np.array([in_quadrant(outcome, x).sum(axis=1) for x in QUADRANTS]),
            "decisions": np.array(outcome.fell_back.size),
            "early": np.array([[STANDARD[x].formula(own) for x in OVER_HORIZONS] for own in early]),
            "observed": np.array(list(outcome.observed.values()) if self.observing else []),
            "real": np.array(list(loop.observer.real.values())),
            "catch_over_tac": _catch_over_tac(outcome),
            "yardstick": np.array(outcome.yardstick.value),
            "pools": np.array(outcome.pools),
            "bridge_shortfall": loop.bridge_shortfall,
            "msy_at_limit": 1.0 * loop.msy.at_limit,
            "catch_not_taken": 1.0 * loop.past_catch_not_taken,
            "last_effort": loop.precedents["effort"].last_open,
        }

    def of_only_stretch(self, loop: ClosedLoop, outcome: Outcome) -> Piece:
        return self.summary([self.part(loop, outcome)])

    def summary(self, parts: Sequence[Piece]) -> Piece:
        """One procedure, from its part for each stretch. Most arrays have the scenarios first."""
        rows = [self._of_scenario(scenario, parts) for scenario in self.weights]
        summary = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        if self.observing:
            summary["real"] = parts[0]["real"]
            for name in ("observed", "catch_over_tac"):
                values = self._by_simulation(REFERENCE, parts, name)
                summary[name] = quantiles(values, OBSERVED_LEVELS)
        return summary

    def _of_scenario(self, scenario: str, parts: Sequence[Piece]) -> Piece:
        own = [x for x, at in zip(parts, self.stretches, strict=True) if scenario in at.scenarios]
        counts = np.sum([part["quadrants"] for part in own], axis=0)
        paths = self._by_simulation(scenario, parts, "trajectories")
        early = self._by_simulation(scenario, parts, "early")
        found = {
            "indicators": self._by_simulation(scenario, parts, "indicators"),
            **{name: self._by_simulation(scenario, parts, name) for name in OF_THE_DRAWS},
            "yardstick": np.bitwise_or.reduce([part["yardstick"] for part in own]),
            "pools": np.any([part["pools"] for part in own]),
            "early": np.array(mean_and_error(early, self.blocks)),
            "kobe": counts / counts.sum(axis=0),
            "applies": np.array(self._applies(scenario, paths, parts)),
            "decisions": np.sum([part["decisions"] for part in own]),
            # Each [trajectory, its own dimension, year].
            "quantiles": quantiles(paths, list(QUANTILES.values())).swapaxes(0, 1),
            "examples": paths[..., self.examples].swapaxes(1, 2),
        }
        return found | ({"whole": paths.swapaxes(1, 2)} if self.whole_trajectories else {})

    def _applies(self, scenario: str, paths: np.ndarray, parts: Sequence[Piece]) -> bool:
        """False for a test whose changes leave each of its simulations as it was."""
        if scenario not in self.changing_tests:
            return True
        usual = self._by_simulation(REFERENCE, parts, "trajectories")
        return bool(np.any(np.abs(paths - usual) > 1e-7 * np.abs(usual)))

    def _by_simulation(self, scenario: str, parts: Sequence[Piece], name: str) -> np.ndarray:
        pairs = zip(self.stretches, parts, strict=True)
        own = [(at.simulations, part[name]) for at, part in pairs if scenario in at.scenarios]
        if sum(len(numbers) for numbers, _ in own) == len(self.source):
            return np.concatenate([values for _, values in own], axis=-1) if own[1:] else own[0][1]
        whole = np.full((*own[0][1].shape[:-1], len(self.source)), np.nan)
        for numbers, values in own:
            whole[..., numbers] = values
        return whole


def _catch_over_tac(outcome: Outcome) -> np.ndarray:
    """The reported catch of each managed [year, draw]. NaN where there was no TAC above 0."""
    if (tac := outcome.yearly_tac) is None:
        return np.zeros(0)
    return outcome.observed[CATCH][-len(tac) :] / np.where(tac > 0, tac, np.nan)
