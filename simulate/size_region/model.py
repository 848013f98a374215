"""The size-and-region operating model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...datasets import Catches, fishery_names
from ...errors import InputError, unknown_name
from ..core.history import History, Pullback, Requests, Samples, Slopes
from ..core.model import Coords, Curve, OperatingModel
from ..core.parameters import Parameter, Parameters
from ..simd.lanes import LANES, aligned_empty, from_blocks, padded
from .biology import PARAMETERS, SizeClasses
from .biology_slopes import parameter_slopes
from .curves import curves_at_size
from .kernels import Sampled, Schedule, run_known_catches
from .reverse import Forward, run_back
from .step import beverton_holt
from .stock import SizeRegionStock


@dataclass(frozen=True, eq=False, repr=False)
class SizeRegionModel(OperatingModel):
    """Numbers by region and size, fished by several methods (Bentley and Adam 2014).

    `catches` are in tonnes, for a fishery `region_method` of each region and method.
    `recruitment_years` are the years that have a recruitment deviation.
    """

    catches: Catches
    regions: tuple[str, ...]
    methods: tuple[str, ...]
    sizes: SizeClasses
    recruitment_years: tuple[int, ...] = ()

    mean_one_process_error: ClassVar[bool] = True
    batch_size: ClassVar[int] = 64
    past_parameters = "log_recruitment_deviation", "spawning_fraction"

    def __post_init__(self) -> None:
        expected = fishery_names(self.regions, self.methods)
        if self.catches.fisheries != expected:
            raise InputError(f"the catches must be those of {', '.join(expected)}, in that order.")
        if not 0 <= self.sizes.mortality_floor_class < self.sizes.count:
            raise InputError(f"mortality_floor_class must be from 0 to {self.sizes.count - 1}.")
        if np.any(np.diff(self.sizes.selectivity_knots) <= 0):
            raise InputError("selectivity_knots must rise from each to the next.")
        self.step_of(np.array(self.recruitment_years, int), np.array(0))

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return PARAMETERS

    @cached_property
    def coords(self) -> Coords:  # type: ignore[override]
        knots = self.sizes.selectivity_knots
        return {
            "season": tuple(range(1, self.catches.seasons + 1)),
            "region": self.regions,
            "region_from": self.regions,
            "region_to": self.regions,
            "method": self.methods,
            "knot": tuple(map(int, knots)) if all(knot % 1 == 0 for knot in knots) else knots,
            "recruitment_year": self.recruitment_years,
        }

    @property
    def fishery_groups(self) -> Mapping[str, Sequence[int]]:
        count, total = len(self.methods), len(self.catches.fisheries)
        return {method: range(first, total, count) for first, method in enumerate(self.methods)}

    @property
    def size_classes(self) -> np.ndarray:
        return self.sizes.lengths

    def capacity_names(self) -> tuple[str, ...]:
        return ("spawners_unfished",)

    def past_process_errors(self, parameters: Parameters) -> np.ndarray:
        return self.by_year(self.recruitment_years, parameters["log_recruitment_deviation"])

    def region_position(self, name: str) -> int:
        if name not in self.regions:
            raise InputError(unknown_name("region", name, self.regions))
        return self.regions.index(name)

    def start(self, parameters: Parameters) -> SizeRegionStock:
        return SizeRegionStock(parameters, self.sizes, self.catches.seasons)

    def run_steps(
        self, stock: SizeRegionStock, parameters: Parameters, steps: range, requests: Requests
    ) -> History:
        return self.run_with_tape(stock, parameters, steps, requests, taped=False)[0]

    def differentiate(self, parameters: Parameters, requests: Requests) -> tuple[History, Pullback]:
        stock, steps = self.start(parameters), range(len(self.catches.by_step))
        history, tape = self.run_with_tape(stock, parameters, steps, requests)

        def pull_back(slopes: Slopes) -> dict[str, np.ndarray]:
            multipliers = self.recruitment_multipliers(parameters, steps)
            forward = Forward(tape, history, self.catches.by_step, multipliers)
            biology, curve, log_multipliers = run_back(
                stock, forward, schedules(requests, steps), slopes
            )
            by_year = log_multipliers.reshape(-1, stock.seasons, stock.draws).sum(axis=1)
            rows = np.array(self.recruitment_years, int) - self.catches.first_year
            return {
                **parameter_slopes(parameters, self.sizes, stock, biology),
                "steepness": curve.steepness,
                "spawners_unfished": curve.spawners_unfished + slopes.unfished,
                "log_recruitment_deviation": by_year[rows].T,
            }

        return history, pull_back

    def run_with_tape(
        self,
        stock: SizeRegionStock,
        parameters: Parameters,
        steps: range,
        requests: Requests,
        taped: bool = True,
    ) -> tuple[History, np.ndarray]:
        """The history, and the numbers in each step, as [block, step, region, size, lane]."""
        catch = self.catches.by_step[steps.start : steps.stop]
        blocks, *state = stock.numbers.shape
        record = stock.blank_record(len(catch))
        sampled = Sampled(
            *(
                aligned_empty(blocks, len(asked.step), self.sizes.count, LANES)
                for asked in requests[:2]
            )
        )
        tape = aligned_empty(blocks, len(catch) if taped else 0, *state)
        run_known_catches(
            stock.numbers,
            stock.biology,
            stock.stock_recruit,
            stock.layout,
            catch,
            padded(self.recruitment_multipliers(parameters, steps)),
            schedules(requests, steps),
            stock.room(),
            record,
            sampled,
            tape,
        )
        record = stock.without_padding(record)
        stock.current_spawners = record.spawners[-1]
        return History(parameters, *record, stock, sampled._asdict()), tape

    def recruitment_multipliers(self, parameters: Parameters, steps: range) -> np.ndarray:
        """[step, draw]."""
        deviations = parameters["log_recruitment_deviation"].T
        years = self.catches.first_year + np.array(steps) // self.catches.seasons
        step, column = np.nonzero(years[:, None] == np.array(self.recruitment_years, int))
        multipliers = np.ones((len(steps), deviations.shape[1]))
        multipliers[step] = np.exp(deviations[column])
        return multipliers

    def curves(self, parameters: Parameters) -> list[Curve]:
        return curves_at_size(parameters, self.sizes, self.catches.seasons, self.methods)

    def details(self, parameters: Parameters) -> dict[str, np.ndarray]:
        stock, steps = self.start(parameters), range(len(self.catches.by_step))
        history, tape = self.run_with_tape(stock, parameters, steps, Requests())
        spawners, curves = history.spawners[:-1], stock.curves
        expected = beverton_holt.py_func(spawners, stock.stock_recruit_values())  # type: ignore[attr-defined]
        recruits = expected * self.recruitment_multipliers(parameters, steps)

        # The tape includes each step's recruits, which that step's spawners do not.
        with_recruits = (from_blocks(tape, stock.draws) * curves.mature_weight).sum(axis=2)
        mature_per_recruit = (curves.recruit_size * curves.mature_weight).sum(axis=0)
        by_region = with_recruits - recruits[:, None] * curves.recruit_share * mature_per_recruit
        fractions = np.tile(parameters["spawning_fraction"].T, (len(self.catches.years), 1))
        return {
            "recruits": recruits,
            **{f"spawners_{name}": by_region[:, i] for i, name in enumerate(self.regions)},
            "eggs": spawners * fractions,
        }


def schedules(requests: Requests, steps: range) -> tuple[Schedule, Schedule]:
    def in_order(samples: Samples) -> Schedule:
        order = np.argsort(samples.step, kind="stable")
        first = np.searchsorted(samples.step[order], np.arange(len(steps) + 1))
        return Schedule(first, order, samples.place)

    return in_order(requests.catch_at_size), in_order(requests.survival_at_size)
