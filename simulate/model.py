"""What every operating model offers to the samplers and to the closed loop.

Parameters are given by name, with the draws on the first axis, as ArviZ keeps them. Every array
that a model returns has the draws on the last axis, where kernels and NumPy work fastest.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from ..datasets import Catches
from ..errors import InputError, unknown_name
from .bookkeeping import Books, add_up
from .changes import Changes
from .parameters import Parameter, Parameters, checked_parameters
from .solving import rising_root

Coords: TypeAlias = Mapping[str, Sequence[Any]]


class Record(NamedTuple):
    """What happened in some steps. Biomass is in the unit of catch."""

    spawners: np.ndarray  #: [step, draw], at the start of the step
    vulnerable: np.ndarray  #: [step, gauge, draw]; the first gauges are the fisheries
    catch: np.ndarray  #: [step, fishery, draw], as taken


class Fishing(NamedTuple):
    """How the fisheries work when no TAC binds them."""

    pattern: np.ndarray  #: [fishery, draw], exploitation rate a step at an effort of 1
    max_exploitation: float  #: the most that fishing can remove of any group of fish in a step


class Control(NamedTuple):
    """What is asked of the fisheries. In each draw one of the first three is set, two are NaN."""

    tac: np.ndarray  #: [draw], catch a year
    effort: np.ndarray  #: [draw], multiple of the fishing pattern
    f: np.ndarray  #: [draw], catch a year over reference biomass
    shares: np.ndarray  #: [step, fishery], share of the year's TAC in each step to be run


class Disturbance(NamedTuple):
    error: Callable[[str, np.ndarray], np.ndarray]  #: from a name and an sd to a multiplier
    productivity: float  #: multiplies recruitment, or surplus production

    def added_to(self, log_deviation: np.ndarray) -> np.ndarray:
        return (
            log_deviation + np.log(self.productivity) if self.productivity != 1 else log_deviation
        )


class Equilibrium(NamedTuple):
    """Where a stock settles under constant effort, without noise."""

    spawners: np.ndarray  #: [draw]
    vulnerable: np.ndarray  #: [fishery, draw]
    catch: np.ndarray  #: [fishery, draw], a year
    f: np.ndarray  #: [draw]


class Samples(NamedTuple):
    """Times and places at which a history notes the structure of the stock."""

    step: np.ndarray
    place: np.ndarray  #: position of the fishery, or of the region


NO_SAMPLES = Samples(np.zeros(0, np.int64), np.zeros(0, np.int64))


class Requests(NamedTuple):
    """What the evidence needs from a history, beyond its record."""

    catch_at_size: Samples = NO_SAMPLES  #: by gear
    survival_at_size: Samples = NO_SAMPLES  #: by region
    catch_at_age: Samples = NO_SAMPLES  #: by gear
    ages_at_size: Samples = NO_SAMPLES  #: by gear x the number of size classes + the class


class Curve(NamedTuple):
    """One quantity against another, for each draw."""

    name: str
    label: str  #: with its unit
    x_label: str
    x: np.ndarray
    lines: Mapping[str, np.ndarray]  #: each [point, draw]


class Stock(ABC):
    """The state of a batch of draws."""

    seasons: int = 1
    cycle: int = 1  #: how many steps share one value of spawning biomass
    unfished: np.ndarray  #: [draw], spawning biomass without fishing
    process_sd: np.ndarray  #: [draw], yearly process error on the log scale

    @abstractmethod
    def spawners(self) -> np.ndarray:
        """Spawning biomass now, [draw]."""

    @abstractmethod
    def advance(self, control: Control, fishing: Fishing, log_deviation: np.ndarray) -> Record:
        """Run the steps of `control`, all within one year, with that year's process error."""

    def has_spawned_by(self, season: int) -> bool:
        """Whether the cycle's spawning biomass is settled at the start of that step of it."""
        return True

    def advance_disturbed(
        self,
        control: Control,
        fishing: Fishing,
        log_deviation: np.ndarray,
        disturbance: Disturbance,
    ) -> Record:
        """As `advance`, with whatever else befalls the stock."""
        return self.advance(control, fishing, disturbance.added_to(log_deviation))

    def advance_on(
        self,
        page: Books,
        weights: np.ndarray,
        control: Control,
        fishing: Fishing,
        log_deviation: np.ndarray,
        disturbance: Disturbance,
        gauged: bool,
    ) -> np.ndarray:
        """As `advance_disturbed`, with the steps entered on a page of the closed loop's books.

        Gives their vulnerable biomass, [step, gauge, draw], which is read only if `gauged`.
        `weights[gauge, draw]` make up the reference biomass.
        """
        record = self.advance_disturbed(control, fishing, log_deviation, disturbance)
        spawners = page.spawners[:, : len(log_deviation)]
        spawners[:-1], spawners[-1] = record.spawners, self.spawners()
        add_up(page, weights, *map(np.ascontiguousarray, (record.vulnerable, record.catch)))
        return record.vulnerable

    def take_state(self, other: Any) -> None:
        """Go on from where a stock of the same draws, with other parameters, has got to."""
        raise InputError("the parameters of this kind of model cannot change in a scenario.")

    def f_to_reach(self, spawners: np.ndarray, cap: Control, fishing: Fishing) -> np.ndarray:
        """The F, up to the cap, that leaves `spawners` after one step without process error."""

        def lost(f: np.ndarray) -> np.ndarray:
            stock = self.copy()
            stock.advance(cap._replace(f=f), fishing, np.zeros(len(f)))
            return -stock.spawners()

        return np.where(np.isnan(spawners), cap.f, rising_root(lost, -spawners, cap.f))

    @abstractmethod
    def equilibrium(self, effort: np.ndarray, fishing: Fishing) -> Equilibrium:
        """The equilibrium of each draw at its own `effort`, within the maximum exploitation."""

    @abstractmethod
    def effort_limits(self, fishing: Fishing) -> tuple[np.ndarray, np.ndarray]:
        """The efforts at which the maximum exploitation first binds, and binds everywhere."""

    def yield_per_recruit(self, effort: np.ndarray, fishing: Fishing) -> np.ndarray | None:
        """The lifetime catch from one recruit in kg, [draw]. None in a model without recruits."""
        return None

    @abstractmethod
    def copy(self) -> Self:
        """A stock in the same state that advances on its own."""

    @abstractmethod
    def select(self, draws: np.ndarray) -> Self:
        """A stock of the draws at these positions."""

    def reference_biomass(self, vulnerable: np.ndarray, fishing: Fishing) -> np.ndarray:
        """The denominator of F: vulnerable biomass weighted by the pattern, its largest as 1."""
        weighted = np.einsum("...fd,fd->...d", vulnerable, fishing.pattern)
        return weighted / fishing.pattern.max(axis=0)


@dataclass(frozen=True)
class History:
    """A batch of draws run through the known catches."""

    parameters: Parameters
    spawners: np.ndarray  #: [step + 1, draw]: the start of each step, and the end of the last
    vulnerable: np.ndarray  #: [step, gauge, draw]; the first gauges are the fisheries
    catch: np.ndarray  #: [step, fishery, draw], as taken
    stock: Stock  #: the state at the end
    #: What `Requests` asked for, under the same names, each [block, sample, size, lane].
    sampled: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def by_fishery(self) -> tuple[np.ndarray, np.ndarray]:
        return self.vulnerable, self.catch

    @property
    def depletion(self) -> np.ndarray:
        """Spawning biomass over its unfished level, [step + 1, draw]."""
        return self.spawners / self.stock.unfished

    def yearly_f(self, fishing: Fishing) -> np.ndarray:
        """[year, draw]."""
        biomass = self.stock.reference_biomass(self.vulnerable, fishing)
        return yearly_f(self.catch.sum(axis=1), biomass, self.stock.seasons)

    def rate(self, fisheries: Sequence[int] | slice = slice(None)) -> np.ndarray:
        """Exploitation rate, catch over vulnerable biomass, [step, fishery, draw]."""
        vulnerable = self.vulnerable[:, : self.catch.shape[1]]
        return self.catch[:, fisheries] / np.maximum(vulnerable[:, fisheries], 1e-300)


@dataclass(frozen=True)
class Slopes:
    """The derivatives of one number a draw with respect to each array of a history."""

    spawners: np.ndarray
    vulnerable: np.ndarray
    catch: np.ndarray
    unfished: np.ndarray
    sampled: dict[str, np.ndarray]  #: whoever asked for samples must add their slopes
    parameters: Mapping[str, np.ndarray]  #: for parameters that are read directly

    @classmethod
    def zeros(cls, history: History) -> Self:
        arrays = history.spawners, history.vulnerable, history.catch, history.stock.unfished
        spawners, vulnerable, catch, unfished = (np.zeros(array.shape) for array in arrays)
        parameters = {name: np.zeros(array.shape) for name, array in history.parameters.items()}
        sampled = {name: array for name, array in history.sampled.items() if not array.size}
        return cls(spawners, vulnerable, catch, unfished, sampled, parameters)


#: From slopes with respect to a history to those with respect to the model's parameters.
Pullback: TypeAlias = Callable[[Slopes], dict[str, np.ndarray]]


class OperatingModel(ABC):
    """A stock's structure and its known catches. Values of the parameters come with each call."""

    #: Whether process error has mean 1. If not it has median 1.
    mean_one_process_error: ClassVar[bool]
    #: How many histories to run in one call: enough to pay for it, few enough to stay in cache.
    batch_size: ClassVar[int]
    #: Whether an index dated within a year follows `spawners` between the year's two ends.
    interpolates_indices: ClassVar[bool] = False
    #: The parameters that the future does not read.
    past_parameters: ClassVar[tuple[str, ...]] = ()

    catches: Catches

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, Parameter]:
        """The model's parameters by name."""

    @property
    @abstractmethod
    def coords(self) -> Coords:
        """The labels along each dimension of the parameters."""

    @abstractmethod
    def start(self, parameters: Parameters) -> Stock:
        """The stock at the start of the first year, for parameters that need no check."""

    @abstractmethod
    def run_steps(
        self, stock: Any, parameters: Parameters, steps: range, requests: Requests
    ) -> History:
        """Advance a stock through the known catches of `steps`. Samples count from their first."""

    @abstractmethod
    def differentiate(self, parameters: Parameters, requests: Requests) -> tuple[History, Pullback]:
        """The whole history, and the function that carries derivatives back through it."""

    def run_history(self, parameters: Parameters, requests: Requests) -> History:
        """As `history`, for parameters that are complete and need no check."""
        steps = range(len(self.catches.by_step))
        return self.run_steps(self.start(parameters), parameters, steps, requests)

    def history(self, parameters: Mapping[str, Any]) -> History:
        """Run each draw from its starting state through the known catches.

        Each parameter has the shape [draw, ...], or lacks the first axis if all draws share it.
        """
        return self.run_history(self.checked(parameters), Requests())

    def catch_to_take(self, parameters: Parameters) -> np.ndarray | float:
        """The catch that the whole history asks of each draw."""
        return self.catches.values.sum()

    def falls_short(self, history: History) -> np.ndarray:
        """Whether each draw failed to yield some past catch in full."""
        return history.catch.sum(axis=(0, 1)) < (1 - 1e-9) * self.catch_to_take(history.parameters)

    def changed(self, values: Parameters, changes: Changes) -> Stock | None:
        """A new stock, if the changes touch any parameter."""
        factors = {x: changes.capacity for x in self.capacity_names() if changes.capacity != 1}
        factors |= {name: x * factors.get(name, 1) for name, x in changes.factors.items()}
        if not (factors or changes.parameters):
            return None
        model, values = self.with_free({*factors, *changes.parameters}, values)
        values = {**values, **model.known_values(changes.parameters)}
        for name in set(factors) - set(model.parameters):
            raise InputError(unknown_name("parameter", name, model.parameters))
        for name in {*factors, *changes.parameters} & set(self.past_parameters):
            raise InputError(f"{name} acts on the history alone, so its change can have no effect.")
        return model.start(
            model.checked(values | {name: values[name] * x for name, x in factors.items()})
        )

    @property
    def forecasts_spawners(self) -> bool:
        """Whether spawning comes after some fishing, so that its biomass is not known ahead."""
        return False

    def capacity_names(self) -> tuple[str, ...]:
        """The parameters that together scale the unfished stock."""
        raise InputError("the capacity of this kind of model cannot change in a scenario.")

    def with_free(self, names: set[str], values: Parameters) -> tuple["OperatingModel", Parameters]:
        """The model and the values, such that those of these names that it knows are parameters."""
        return self, values

    def checked(self, parameters: Mapping[str, Any]) -> Parameters:
        """Fill in defaults, give each parameter an axis of draws, and refuse impossible values."""
        return checked_parameters(parameters, self.parameters, self.coords)

    def known_values(self, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """As `checked`, for some of the parameters. A name that is none of them is an error."""
        for name in set(given) - set(self.parameters):
            raise InputError(unknown_name("parameter", name, self.parameters))
        return checked_parameters(
            given, {name: self.parameters[name] for name in given}, self.coords
        )

    def labels(self) -> dict[str, list[Sequence[Any]]]:
        """For each parameter, the labels along each of its dimensions."""
        return {name: [self.coords[dim] for dim in x.dims] for name, x in self.parameters.items()}

    def curves(self, parameters: Parameters) -> list[Curve]:
        """The relations that the parameters imply, such as growth, for drawing."""
        return []

    def details(self, parameters: Parameters) -> dict[str, np.ndarray]:
        """Series of the history that only this kind of model has, each [step, draw]."""
        return {}

    @property
    def fishery_groups(self) -> Mapping[str, Sequence[int]]:
        """Positions of the fisheries whose catch is reported together, such as by method."""
        return {}

    @property
    def size_classes(self) -> np.ndarray:
        """The mid-length of each size class in cm."""
        raise InputError("this kind of model has no sizes.")

    @property
    def age_classes(self) -> np.ndarray:
        raise InputError("this kind of model has no ages.")

    @property
    def errors_each_step(self) -> bool:
        """Whether process and implementation errors are new in each step, and not in each year."""
        return False

    @property
    def gears(self) -> Sequence[str]:
        """The fisheries, and then anything else whose catch can be sampled."""
        return self.catches.fisheries

    @property
    def gauges(self) -> Sequence[str]:
        """What an index can follow: the fisheries, and then any other measures of the stock."""
        return self.catches.fisheries

    def gauge_position(self, name: str | None) -> int:
        if name is None:
            return self.fishery_position(name)
        if name not in self.gauges:
            raise InputError(unknown_name("fishery", name, self.gauges))
        return self.gauges.index(name)

    def region_position(self, name: str) -> int:
        raise InputError("this kind of model has no regions.")

    def fishery_position(self, name: str | None) -> int:
        """Where a fishery stands among the model's. A model of one fishery needs no name."""
        return self.catches.fishery_position(name)

    def step_of(self, year: np.ndarray, season: np.ndarray) -> np.ndarray:
        """The step of a year and a season counted from 0."""
        catches = self.catches
        outside = (year < catches.first_year) | (year > catches.last_year)
        if outside.any():
            raise InputError(
                f"{year[outside][0]} is outside the model's years, "
                f"{catches.first_year}-{catches.last_year}."
            )
        return (year - catches.first_year) * catches.seasons + season


def sum_by_year(by_step: np.ndarray, seasons: int) -> np.ndarray:
    return by_step.reshape(-1, seasons, by_step.shape[-1]).sum(axis=1)


def yearly_f(catch: np.ndarray, reference_biomass: np.ndarray, seasons: int) -> np.ndarray:
    """F: a year's catch over its reference biomass, averaged over the starts of its steps."""
    biomass = sum_by_year(reference_biomass, seasons) / seasons
    return sum_by_year(catch, seasons) / np.maximum(biomass, 1e-300)
