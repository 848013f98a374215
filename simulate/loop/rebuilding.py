"""The F that is expected to leave a spawning biomass, solved on the stock as it is estimated."""

import numpy as np

from ..core.state import Control, Fishing, Stock
from .assessor import Belief


class Rebuilding:
    """The manager's own model of the stock.

    It has the age or size structure of the end of the data, the estimated biomass, and the
    parameters that the manager knows. Until the next decision it advances without error.
    """

    def __init__(self, fishing: Fishing) -> None:
        self.fishing, self._states = fishing, dict[int, Stock]()

    def note(self, step: int, stock: Stock) -> None:
        """A true state, whose structure a later assessment may show."""
        self._states[step] = stock.copy()

    def start(self, step: int, belief: Belief, estimate: np.ndarray, changed: bool) -> None:
        """`changed` is whether the true stock has other parameters than the manager's."""
        in_season = [x for x, state in self._states.items() if (step - x) % state.cycle == 0]
        seen = min(in_season, key=lambda x: (x > belief.end, abs(x - belief.end)))
        self.stock = (belief.points.stock if changed else self._states[seen]).copy()
        if changed:
            self.stock.take_state(self._states[seen])
        self.stock.scale(np.nan_to_num(estimate / np.maximum(self.stock.spawners(), 1e-100), nan=1))
        self._planned: Control | None = None
        earliest = min(seen, belief.end) - self.stock.cycle
        self._states = {x: state for x, state in self._states.items() if x > earliest}

    def f_to_reach(self, spawners: np.ndarray, cap: Control) -> np.ndarray:
        """For the next steps, those of `cap`. NaN is no aim, and gives the cap."""
        if self._planned is not None:
            self.stock.advance(self._planned, self.fishing, np.zeros(len(spawners)))
        self._planned = cap._replace(f=self.stock.f_to_reach(spawners, cap, self.fishing))
        return self._planned.f
