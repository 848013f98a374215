"""A batch of draws of the size-and-region model: the arrays behind its kernels."""

import copy
from typing import Self

import numpy as np

from ..core.parameters import Parameters, count_draws
from ..core.state import Control, Disturbance, Equilibrium, Fishing, Record, Stock
from ..core.totals import Books
from ..simd.lanes import (
    LANES,
    aligned_copy,
    aligned_empty,
    blocks_for,
    from_blocks,
    padded,
    to_blocks,
)
from .biology import TONNES_PER_KG, Biology, SizeClasses, build_biology
from .equilibrium import room_for_system, settle_per_recruit
from .kernels import Asked, Pattern, run_under_control
from .step import Layout, StockRecruit, Work


class SizeRegionStock(Stock):
    """Numbers by region and size. A new stock is unfished."""

    def __init__(self, values: Parameters, sizes: SizeClasses, seasons: int) -> None:
        self.draws, self.seasons = count_draws(values), seasons
        self.unfished, self.steepness = values["spawners_unfished"], values["steepness"]
        self.process_sd = values["recruitment_sd"]
        self.curves, band = build_biology(values, sizes, seasons)
        self.biology = Biology(*map(to_blocks, self.curves))
        regions, methods = len(self.curves.recruit_share), len(self.curves.selectivity)
        counts = regions, methods, regions * methods, regions**2, sizes.count
        places = (tuple(range(count)) for count in counts)
        recruit_classes = np.flatnonzero(self.curves.recruit_size.any(axis=1)).max(initial=0) + 1
        first_selected = np.searchsorted(sizes.lengths, sizes.selectivity_knots[0])
        self.layout = Layout._make(
            (*places, band, np.uint32(recruit_classes), np.uint32(first_selected))
        )

        self.numbers, per_recruit = self.per_recruit(np.zeros((regions * methods, self.draws)))
        self.recruits_unfished = self.unfished / per_recruit.spawners[0]
        self.stock_recruit = StockRecruit(*map(to_blocks, self.stock_recruit_values()))
        self.numbers *= self.stock_recruit.recruits_unfished[:, None, None]
        self.current_spawners = self.unfished
        self._under: tuple[Fishing, Pattern, Work, Record] | None = None

    def stock_recruit_values(self) -> StockRecruit:
        return StockRecruit(self.steepness, self.recruits_unfished, self.unfished)

    def spawners(self) -> np.ndarray:
        return self.current_spawners

    def numbers_at_size(self) -> np.ndarray:
        """[region, size, draw]."""
        return from_blocks(self.numbers, self.draws)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.numbers, twin._under = aligned_copy(self.numbers), None
        return twin

    def take_state(self, other: Self) -> None:
        self.numbers = other.copy().numbers
        self.current_spawners = (self.numbers_at_size() * self.curves.mature_weight).sum(
            axis=(0, 1)
        )

    def scale(self, factor: np.ndarray) -> None:
        self.numbers = to_blocks(self.numbers_at_size() * factor)
        self.current_spawners = self.current_spawners * factor

    def select(self, draws: np.ndarray) -> Self:
        some = copy.copy(self)
        some.draws, some._under = len(draws), None
        for name in (
            "unfished",
            "steepness",
            "process_sd",
            "recruits_unfished",
            "current_spawners",
        ):
            setattr(some, name, getattr(self, name)[draws])
        some.curves = Biology(*(values[..., draws] for values in self.curves))
        some.biology = Biology(*map(to_blocks, some.curves))
        some.stock_recruit = StockRecruit(*map(to_blocks, some.stock_recruit_values()))
        some.numbers = to_blocks(self.numbers_at_size()[..., draws])
        return some

    def advance(self, control: Control, fishing: Fishing, log_deviation: np.ndarray) -> Record:
        steps = len(control.shares)
        page = Books.blank(steps, 1, len(self.layout.fisheries), self.draws)
        spawners, *by_fishery = self._run(page, control, fishing, log_deviation, steps)
        return Record(spawners[:-1], *by_fishery)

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
        """The kernel keeps the books itself, which saves writing and reading a whole record."""
        recorded = len(control.shares) * gauged
        return self._run(page, control, fishing, disturbance.added_to(log_deviation), recorded)[1]

    def _run(
        self,
        page: Books,
        control: Control,
        fishing: Fishing,
        log_deviation: np.ndarray,
        recorded: int,
    ) -> Record:
        if self._under is None or self._under[0] is not fishing:
            largest = fishing.pattern.max(axis=0)
            values = fishing.pattern, largest, 1 / (self.seasons * largest)
            self._under = (
                fishing,
                Pattern(*map(to_blocks, values)),
                self.room(),
                self.blank_record(0),
            )
        _, pattern, room, no_record = self._under
        record = self.blank_record(recorded) if recorded else no_record
        run_under_control(
            self.numbers,
            self.biology,
            self.stock_recruit,
            self.layout,
            Asked(*map(padded, (control.tac, control.effort, control.f, log_deviation))),
            pattern,
            control.shares,
            fishing.max_exploitation,
            room,
            page,
            record,
        )
        self.current_spawners = page.spawners[-1, : self.draws]
        return self.without_padding(record)

    def equilibrium(self, effort: np.ndarray, fishing: Fishing) -> Equilibrium:
        _, per_recruit = self.per_recruit(effort * fishing.pattern, fishing.max_exploitation)
        spawners, steepness = per_recruit.spawners[0], self.steepness
        surplus = 4 * steepness * self.recruits_unfished * spawners - self.unfished * (
            1 - steepness
        )
        recruits = np.maximum(0.0, surplus) / np.maximum((5 * steepness - 1) * spawners, 1e-300)
        catch, vulnerable = per_recruit.catch[0] * self.seasons, per_recruit.vulnerable[0]
        return Equilibrium(
            spawners=recruits * spawners,
            vulnerable=recruits * vulnerable,
            catch=recruits * catch,
            f=catch.sum(axis=0) / self.reference_biomass(vulnerable, fishing),
        )

    def yield_per_recruit(self, effort: np.ndarray, fishing: Fishing) -> np.ndarray:
        _, record = self.per_recruit(effort * fishing.pattern, fishing.max_exploitation)
        return record.catch[0].sum(axis=0) / TONNES_PER_KG

    def effort_limits(self, fishing: Fishing) -> tuple[np.ndarray, np.ndarray]:
        by_method = fishing.pattern.reshape(len(self.layout.regions), -1, 1, self.draws)
        peaks = (by_method * self.curves.selectivity).sum(axis=1).max(axis=1)
        limits = fishing.max_exploitation / np.where(peaks > 0, peaks, np.nan)
        return np.fmin.reduce(limits), np.fmax.reduce(limits)

    def per_recruit(self, rates: np.ndarray, limit: float = 1.0) -> tuple[np.ndarray, Record]:
        """The numbers, in blocks, and one step's record at equilibrium with one recruit a step."""
        shape = (len(self.layout.regions), len(self.layout.band.first))
        numbers = aligned_empty(blocks_for(self.draws), *shape, LANES)
        record = self.blank_record(1)
        system, below = room_for_system(self.layout)
        settle_per_recruit(
            numbers,
            self.biology,
            self.layout,
            padded(rates),
            limit,
            self.room(),
            system,
            below,
            record,
        )
        return numbers, self.without_padding(record)

    def room(self) -> Work:
        by_fishery = (1, len(self.layout.fisheries), LANES)
        by_size = (1, len(self.layout.regions), len(self.layout.band.first), LANES)
        by_region = (1, len(self.layout.regions), LANES)
        shapes = by_fishery, by_fishery, by_size, by_size, by_region, by_region
        work = Work(*(aligned_empty(*shape) for shape in shapes))
        work.exploitation.fill(0.0)  # no kernel writes that of the classes too small to be caught
        work.effort.fill(1.0)  # known catches are taken with no limit
        return work

    def blank_record(self, steps: int) -> Record:
        """With one more row of spawners, for the end of the last step."""
        width = blocks_for(self.draws) * LANES
        by_fishery = (steps, len(self.layout.fisheries), width)
        return Record(np.empty((steps + 1, width)), np.empty(by_fishery), np.empty(by_fishery))

    def without_padding(self, record: Record) -> Record:
        if self.draws % LANES == 0:
            return record
        return Record(*(array[..., : self.draws] for array in record))
