"""The state-space surplus-production model of Pella and Tomlinson."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numba.extending import register_jitable

from ..datasets import Catches
from ..errors import InputError
from .compiling import inlined, kernel
from .core.history import History, Pullback, Requests, Slopes
from .core.model import Coords, OperatingModel
from .core.parameters import Parameter, Parameters
from .core.state import Control, Disturbance, Equilibrium, Fishing, Record, Stock

PARAMETERS = {
    "r": Parameter("Intrinsic rate of growth (a year)", above=0),
    "K": Parameter("Carrying capacity (unit of catch)", above=0),
    "shape": Parameter("Shape p: 1 is logistic, 0.001 is Fox", above=-1, default=1),
    "initial_depletion": Parameter("B/K at the start of the first year", above=0, default=1),
    "process_variance": Parameter("Variance of log process error", at_least=0, default=0),
    "log_process_deviation": Parameter(
        "Log of the error that multiplies a year's result", ("process_year",), default=0
    ),
    "log_catch_deviation": Parameter(
        "Log of the true catch over the reported one", ("process_year",), default=0
    ),
}

#: In history, B/K cannot be fished below this, as in JABBA. A catch that would is cut short.
LOWEST_DEPLETION = 0.001
#: In projections the maximum exploitation protects the stock. This only keeps B above zero.
_TRACE = 1e-12


class Growth(NamedTuple):
    r: np.ndarray
    capacity: np.ndarray
    shape: np.ndarray


@register_jitable
def surplus(biomass: Any, r: Any, capacity: Any, shape: Any) -> Any:
    """A year's production. It takes floats, arrays or PyTensor variables."""
    return r / shape * biomass * (1 - (biomass / capacity) ** shape)


@inlined
def grown(biomass: float, growth: Growth, draw: int) -> float:
    return biomass + surplus(biomass, growth.r[draw], growth.capacity[draw], growth.shape[draw])


@kernel
def run_years(
    growth: Growth,
    catch: np.ndarray,
    log_deviation: np.ndarray,
    max_exploitation: float,
    lowest_depletion: float,
    biomass: np.ndarray,
    taken: np.ndarray,
) -> None:
    """Fill `biomass[1:]` and `taken`. Arrays are [year, draw]."""
    for year in range(len(catch)):
        for draw in range(catch.shape[1]):
            start, floor = biomass[year, draw], lowest_depletion * growth.capacity[draw]
            available = max(grown(start, growth, draw), floor)
            most = min(max_exploitation * min(start, available), available - floor)
            taken[year, draw] = min(catch[year, draw], most)
            left = max(available - taken[year, draw], floor)
            biomass[year + 1, draw] = left * np.exp(log_deviation[year, draw])


@kernel
def run_years_back(
    growth: Growth,
    catch: np.ndarray,
    log_deviation: np.ndarray,
    biomass: np.ndarray,
    slopes: tuple[np.ndarray, np.ndarray, np.ndarray],
    growth_slopes: Growth,
) -> None:
    """Carry the slopes of biomass and catch taken back through history, to the deviations.

    Those of the catch taken become those of the catch asked for.
    """
    biomass_slope, taken_slope, deviation_slope = slopes
    for year in range(len(catch) - 1, -1, -1):
        for draw in range(biomass.shape[1]):
            r, capacity, shape = growth.r[draw], growth.capacity[draw], growth.shape[draw]
            start, floor = biomass[year, draw], LOWEST_DEPLETION * capacity
            deviation_slope[year, draw] = biomass_slope[year + 1, draw] * biomass[year + 1, draw]
            slope = biomass_slope[year + 1, draw] * np.exp(log_deviation[year, draw])
            available = grown(start, growth, draw)
            if available - catch[year, draw] < floor:
                left_slope, slope = slope, taken_slope[year, draw] if available > floor else 0.0
                growth_slopes.capacity[draw] += (left_slope - slope) * LOWEST_DEPLETION
            taken_slope[year, draw] -= slope if available > floor else taken_slope[year, draw]
            production, crowding = available - start, r * (start / capacity) ** shape
            biomass_slope[year, draw] += slope * (1 + production / start - crowding)
            growth_slopes.r[draw] += slope * production / r
            growth_slopes.capacity[draw] += slope * crowding * start / capacity
            shift = production + crowding * start * np.log(start / capacity)
            growth_slopes.shape[draw] -= slope * shift / shape


class ProductionStock(Stock):
    def __init__(self, values: Parameters) -> None:
        shape = np.where(values["shape"] == 0, 1e-8, values["shape"])
        self.growth = Growth(np.array(values["r"]), np.array(values["K"]), shape)
        self.unfished = self.growth.capacity
        self.process_sd = np.sqrt(values["process_variance"])
        self.biomass = values["initial_depletion"] * self.unfished

    def spawners(self) -> np.ndarray:
        return self.biomass

    def copy(self) -> Self:
        return copy.copy(self)

    def select(self, draws: np.ndarray) -> Self:
        some = self.copy()
        some.growth = Growth(*(values[draws] for values in self.growth))
        some.unfished, some.process_sd = some.growth.capacity, self.process_sd[draws]
        some.biomass = self.biomass[draws]
        return some

    def take(
        self, catch: np.ndarray, log_deviation: np.ndarray, max_exploitation: float, floor: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run a year for each row of `catch`. Gives biomass, with its end, and the catch taken."""
        biomass, taken = np.empty((len(catch) + 1, len(self.biomass))), np.empty(catch.shape)
        biomass[0] = self.biomass
        catch, log_deviation = (np.array(x, float, order="C") for x in (catch, log_deviation))
        run_years(self.growth, catch, log_deviation, max_exploitation, floor, biomass, taken)
        self.biomass = biomass[-1]
        return biomass, taken

    def advance(self, control: Control, fishing: Fishing, log_deviation: np.ndarray) -> Record:
        rate = np.fmax(control.f, control.effort * fishing.pattern[0])
        catch = np.fmax(control.tac * control.shares[0, 0], rate * self.biomass)
        biomass, taken = self.take(
            catch[None], log_deviation[None], fishing.max_exploitation, _TRACE
        )
        return Record(biomass[:1], biomass[:1, None], taken[:, None])

    def advance_disturbed(
        self,
        control: Control,
        fishing: Fishing,
        log_deviation: np.ndarray,
        disturbance: Disturbance,
    ) -> Record:
        usual = self.growth
        self.growth = usual._replace(r=usual.r * disturbance.productivity)
        record = self.advance(control, fishing, log_deviation)
        self.growth = usual
        return record

    def take_state(self, other: Self) -> None:
        self.biomass = other.biomass

    def scale(self, factor: np.ndarray) -> None:
        self.biomass = self.biomass * factor

    def equilibrium(self, effort: np.ndarray, fishing: Fishing) -> Equilibrium:
        r, capacity, shape = self.growth
        rate = np.minimum(effort * fishing.pattern[0], fishing.max_exploitation)
        with np.errstate(divide="ignore"):
            biomass = capacity * np.maximum(0.0, 1 - shape * rate / r) ** (1 / shape)
        return Equilibrium(biomass, biomass[None], (rate * biomass)[None], rate)

    def effort_limits(self, fishing: Fishing) -> tuple[np.ndarray, np.ndarray]:
        limit = fishing.max_exploitation / fishing.pattern[0]
        return limit, limit


@dataclass(frozen=True, eq=False, repr=False)
class ProductionModel(OperatingModel):
    """B[t+1] = (B + (r/p) B (1 - (B/K)^p) - C) exp(deviation), for one yearly series of catch."""

    catches: Catches

    mean_one_process_error: ClassVar[bool] = False
    batch_size: ClassVar[int] = 2048
    interpolates_indices: ClassVar[bool] = True
    process: ClassVar[str] = "process"
    past_parameters = "initial_depletion", "log_process_deviation", "log_catch_deviation"

    def __post_init__(self) -> None:
        if self.catches.values.shape[1:] != (1, 1):
            raise InputError("a production model takes one catch a year. Sum seasons and fleets.")

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return PARAMETERS

    @cached_property
    def coords(self) -> Coords:  # type: ignore[override]
        return {"process_year": tuple(self.catches.years.tolist())}

    def start(self, parameters: Parameters) -> ProductionStock:
        return ProductionStock(parameters)

    def capacity_names(self) -> tuple[str, ...]:
        return ("K",)

    def implied(self, parameters: Parameters) -> dict[str, np.ndarray]:
        """A past with process errors is not followed by a future without."""
        deviations = np.ascontiguousarray(parameters["log_process_deviation"])
        fitted = np.maximum(np.count_nonzero(deviations, axis=1), 1)
        return {"process_variance": (deviations**2).sum(axis=1) / fitted}

    def past_process_errors(self, parameters: Parameters) -> np.ndarray:
        return self.by_year(self.coords["process_year"], parameters["log_process_deviation"])

    def true_catch(self, parameters: Parameters) -> np.ndarray:
        """[year, draw]."""
        errors = np.exp(parameters["log_catch_deviation"].T)
        return np.ascontiguousarray(self.catches.by_step * errors)

    def catch_to_take(self, parameters: Parameters) -> np.ndarray:
        return self.true_catch(parameters).sum(axis=0)

    def run_steps(
        self, stock: ProductionStock, parameters: Parameters, steps: range, requests: Requests
    ) -> History:
        log_deviation = parameters["log_process_deviation"].T[steps]
        catch = self.true_catch(parameters)[steps]
        biomass, taken = stock.take(catch, log_deviation, np.inf, LOWEST_DEPLETION)
        return History(parameters, biomass, biomass[:-1, None], taken[:, None], stock)

    def differentiate(self, parameters: Parameters, requests: Requests) -> tuple[History, Pullback]:
        history = self.run_history(parameters, requests)
        growth = self.start(parameters).growth
        log_deviation = np.array(parameters["log_process_deviation"].T, order="C")

        def pull_back(slopes: Slopes) -> dict[str, np.ndarray]:
            biomass, deviation = slopes.spawners.copy(), np.empty(log_deviation.shape)
            biomass[:-1] += slopes.vulnerable[:, 0]
            found = Growth(*np.zeros((3, biomass.shape[1])))
            by_year = biomass, slopes.catch[:, 0].copy(), deviation
            catch = self.true_catch(parameters)
            run_years_back(growth, catch, log_deviation, history.spawners, by_year, found)
            return {
                "r": found.r,
                "K": found.capacity
                + slopes.unfished
                + biomass[0] * parameters["initial_depletion"],
                "shape": found.shape,
                "initial_depletion": biomass[0] * growth.capacity,
                "log_process_deviation": deviation.T,
                "log_catch_deviation": (by_year[1] * catch).T,
            }

        return history, pull_back
