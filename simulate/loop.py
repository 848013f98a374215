"""The closed loop: a batch of draws at the start of management, and the future that awaits it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..procedures.contract import Procedure, ReferencePoint
from ..procedures.limits import unset
from .changes import Changes
from .future import Future
from .history import History, Requests
from .indices import Index, with_index_parameters
from .model import OperatingModel
from .noise import Noise
from .observer import CATCH, Observer
from .outcome import Outcome
from .parameters import Parameters, count_draws
from .path import Path
from .reference import find_depletion, find_msy
from .stock import Control, Disturbance
from .threads import Flag
from .trial import ASSESSMENT, Trial

_MOST_REMEMBERED = 500


class ClosedLoop:
    """A batch of draws, run once to the start of management. `run` tries a procedure from there.

    Index parameters are [draw, index], in the order of `indices`. `first_draw` is the number of
    the first draw in the whole run, which keys its random numbers; an array numbers every draw.
    """

    def __init__(
        self,
        model: OperatingModel,
        parameters: Mapping[str, Any],
        future: Future,
        indices: Sequence[Index] = (),
        *,
        seed: int = 0,
        first_draw: int | np.ndarray = 0,
        changes: Changes | None = None,
    ) -> None:
        self.model, self.future = model, future
        self.index_names = [index.name for index in indices]
        require_distinct_series(self.index_names)
        values = with_index_parameters(model, parameters, self.index_names)
        history = model.run_history(values, Requests())
        catches, self.draws = model.catches, count_draws(values)
        self.fishing = future.fishing.resolve(model, history)
        self.changes, self.past_catch_not_taken = changes or Changes(), model.falls_short(history)
        past, history = history, self._carried_over(history, values)
        self.msy = find_msy(history.stock, self.fishing)
        self.shares, self.bridge = future.shares(model), future.bridge(model)
        self.first_tac = future.first_tac(model)
        numbers = first_draw + np.arange(self.draws) * (np.ndim(first_draw) == 0)
        self.noise = Noise(seed, numbers)

        later = range(catches.last_year + 1, future.last_year + 1)
        #: The steps that share one value of each error.
        self.steady_steps = 1 if model.errors_each_step else catches.seasons
        self.log_deviation = self._process_errors(
            history.stock.process_sd * self.changes.process_sd, later
        )
        self._errors: dict[tuple[int, str], np.ndarray] = {}
        self._depleted: dict[float, ReferencePoint] = {}
        self._of_procedures: dict[tuple[str, float, int], Any] = {}
        self._productivity = [self.changes.productivity(year) for year in later]
        self.path = Path(history, self.fishing, catches.seasons, len(catches.years) + len(later))
        self.observer = Observer(model, past, indices, values, future, self.noise, self.changes)
        nothing = unset(self.draws)
        for catch in self.bridge:
            self.advance(
                self.path, self.observer, Control(np.ones(self.draws), nothing, nothing, catch)
            )
        taken = self.path.fishery_catch[: len(self.bridge)].sum(axis=(0, 1))
        missing = self.bridge.sum() - taken
        #: By draw, the part of the fixed catches before management that the stock could not yield.
        self.bridge_shortfall = np.where(missing > 1e-9 * self.bridge.sum(), missing, 0.0)

    def run(
        self, procedure: Procedure, observe_all: bool = False, *, abandoned: Flag | None = None
    ) -> Outcome:
        """Put a procedure in charge. `observe_all` simulates even the indices it does not read.

        Once `abandoned` is set, the next decision raises InterruptedError.
        """
        return Trial(self, procedure, observe_all).run(abandoned)

    def advance(self, path: Path, observer: Observer, control: Control) -> None:
        past_steps, shares = path.past_years * path.seasons, control.shares
        for first in range(0, len(shares), self.steady_steps):
            if len(shares) > self.steady_steps:
                control = control._replace(shares=shares[first : first + self.steady_steps])
            since = path.step - past_steps
            error = partial(self._model_error, path.step)
            disturbance = Disturbance(error, self._productivity[since // path.seasons])
            log_deviation = self.log_deviation[since // self.steady_steps]
            vulnerable = path.advance(control, log_deviation, disturbance, bool(observer.links))
            observer.watch(vulnerable, path)

    def at_depletion(self, level: float) -> ReferencePoint:
        """The equilibrium at a share of unfished spawning biomass."""
        if level not in self._depleted:
            self._depleted[level] = find_depletion(self.path.stock, self.fishing, level).point
        return self._depleted[level]

    def implementation_error(self, sd: float, step: int) -> np.ndarray:
        """What is done over what is advised, overcatch included."""
        if (error := self._of_procedures.get(key := ("implementation", sd, step))) is None:
            error = self.error("implementation", "", sd, step) * (1 + self.changes.overcatch)
            self._remember(key, error)
        return error

    def assessment_errors(self, sd: float, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The multipliers of spawning biomass and of F, for data that end at that step."""
        if (errors := self._of_procedures.get(key := (ASSESSMENT, sd, end))) is None:
            time = self.model.catches.first_year * self.model.catches.seasons + end
            errors = [self.noise.multiplier(ASSESSMENT, x, time, sd) for x in ("spawners", "f")]
            self._remember(key, errors)
        return errors  # type: ignore[return-value]

    def _remember(self, key: tuple[str, float, int], errors: Any) -> None:
        """The procedures of a grid share a few values of each sd. A search may try thousands."""
        if len(self._of_procedures) > _MOST_REMEMBERED:
            self._of_procedures.clear()
        self._of_procedures[key] = errors

    def error(self, process: str, series: str, sd: np.ndarray | float, step: int) -> np.ndarray:
        """A lognormal multiplier for the step, within the bounds of errors."""
        catches = self.model.catches
        time = (catches.first_year * catches.seasons + step) // self.steady_steps
        return np.clip(self.noise.multiplier(process, series, time, sd), *self.future.error_bounds)

    def _carried_over(self, history: History, values: Parameters) -> History:
        """The history, ending in a stock that has the changed parameters."""
        for spell in self.changes.poor_recruitment:
            if not self.model.catches.last_year < spell.first_year <= self.future.last_year:
                raise InputError("poor_recruitment must start after the history, by the last year.")
        stock = self.model.changed(values, self.changes)
        if stock is None:
            return history
        stock.take_state(history.stock)
        return replace(
            history, stock=stock, spawners=np.vstack([history.spawners[:-1], stock.spawners()])
        )

    def _model_error(self, step: int, name: str, sd: np.ndarray) -> np.ndarray:
        """Kept, since every procedure meets the same."""
        if (step, name) not in self._errors:
            self._errors[step, name] = self.error("process", name, sd, step)
        return self._errors[step, name]

    def _process_errors(self, sd: np.ndarray, years: range) -> np.ndarray:
        """Their logs, [time, draw]."""
        each_year, rho = (
            self.model.catches.seasons // self.steady_steps,
            self.future.process_autocorrelation,
        )
        rho = (
            rho
            if self.changes.process_autocorrelation is None
            else self.changes.process_autocorrelation
        )
        if each_year > 1 and rho < 0:
            raise InputError(
                "errors that are new in each step cannot have a negative autocorrelation."
            )
        times = range(years.start * each_year, years.stop * each_year)
        logs = sd * self.noise.autocorrelated("process", "", times, rho ** (1 / each_year))
        logs -= sd**2 / 2 if self.model.mean_one_process_error else 0
        with np.errstate(divide="ignore"):
            return np.clip(logs, *np.log(self.future.error_bounds))


def require_distinct_series(index_names: Sequence[str]) -> None:
    if len({*index_names, CATCH, ASSESSMENT}) != len(index_names) + 2:
        raise InputError(f"each index needs its own name, and not '{CATCH}' or '{ASSESSMENT}'.")
