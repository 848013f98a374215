"""A batch of draws of the age model: the arrays behind its kernel."""

import copy
from typing import NamedTuple, Self

import numpy as np

from ..core.state import Control, Disturbance, Equilibrium, Fishing, Record, Stock
from ..simd.lanes import (
    LANES,
    aligned_copy,
    aligned_empty,
    blocks_for,
    from_blocks,
    padded,
    to_blocks,
)
from .biology import Biology
from .effort import find_effort
from .per_recruit import PerRecruit, before_spawning, per_recruit, share_alive, sum_cells
from .step import TINY, Asked, Layout, Plan, Steps, Tape, Work, run_steps
from .structure import AgeStructure


class Recruitment(NamedTuple):
    """Beverton-Holt: alpha S / (beta + S)."""

    alpha: np.ndarray
    beta: np.ndarray

    def at_equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return np.maximum(0.0, self.alpha - self.beta / (spawners_per_recruit + TINY))


def as_cells(biology: Biology) -> Biology:
    """In blocks, with group and age as one axis."""
    *by_age, shares = biology
    merged = (x.reshape(*x.shape[:-3], -1, x.shape[-1]) for x in by_age)
    return Biology(*map(to_blocks, (*merged, shares)))


def most_f(fishing: Fishing) -> float:
    return float(-np.log(max(1 - fishing.max_exploitation, 1e-9)))


class AgeStock(Stock):
    """Numbers by group and age. Equilibria and projections have the biology of the last period."""

    def __init__(
        self,
        structure: AgeStructure,
        layout: Layout,
        seasons: int,
        fisheries: int,
        biology: Biology,
        recruitment: Recruitment,
        sds: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self.structure, self.layout, self.fisheries = structure, layout, fisheries
        self.seasons, self.cycle, self.draws = seasons, layout.cycle, len(recruitment.alpha)
        self.at_age, self.biology, self.recruitment = biology, as_cells(biology), recruitment
        self.process_sd, self.mortality_sd = sds
        spawners = per_recruit(biology, -1, structure).spawners
        self.unfished = recruitment.at_equilibrium(spawners) * spawners + TINY
        self.season, self.period = 0, 0
        #: [season, fishery, draw]: the F that each season last had.
        self.last_rates = np.zeros((self.cycle, fisheries, self.draws))
        self.last_spawners = self.unfished
        self._limits: tuple[Fishing | None, np.ndarray] = None, np.zeros(0)

    def place(self, numbers: np.ndarray) -> None:
        """Set the numbers, [group, age, draw]."""
        self.numbers = to_blocks(numbers.reshape(-1, self.draws))

    def numbers_at_age(self) -> np.ndarray:
        """[group, age, draw]."""
        return from_blocks(self.numbers, self.draws).reshape(-1, self.layout.ages, self.draws)

    def forget_earlier_periods(self) -> None:
        if len(self.at_age.mortality) > 1:
            self.at_age = Biology(*(np.array(values[-1:]) for values in self.at_age))
            self.biology = as_cells(self.at_age)
        self.period = 0

    def spawners(self) -> np.ndarray:
        """That of this cycle. Before the fish spawn it is a forecast, under the last cycle's F."""
        if self.has_spawned_by(self.season):
            return self.last_spawners
        return sum_cells(
            self.numbers_at_age() * self.at_age.fecundity[self.period] * self.to_spawning()
        )

    def has_spawned_by(self, season: int) -> bool:
        return season > self.layout.spawning_season

    def to_spawning(self) -> np.ndarray | float:
        """The share of each cell that is expected to live until it spawns."""
        early = before_spawning(self.structure, self.cycle)[self.season :]
        if not early.any():
            return 1.0
        z = self.at_age.mortality[self.period] + self.fishing_mortality(
            self.last_rates, self.period
        )
        return np.exp(-(early * z[self.season :]).sum(axis=0))

    def fishing_mortality(self, rates: np.ndarray, period: int = -1) -> np.ndarray:
        """[season, group, age, draw], from F by [season, fishery, draw] or [fishery, draw]."""
        selectivity = self.at_age.selectivity[period]
        return sum(  # type: ignore[return-value]
            (rates[..., f, None, None, :] * selectivity[:, f] for f in range(1, self.fisheries)),
            rates[..., 0, None, None, :] * selectivity[:, 0],
        )

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.numbers = aligned_copy(self.numbers)
        return twin

    def take_state(self, other: Self) -> None:
        self.numbers, self.last_rates = other.copy().numbers, other.last_rates
        self.season, self.last_spawners = other.season, other.last_spawners
        self.forget_earlier_periods()

    def scale(self, factor: np.ndarray) -> None:
        self.place(self.numbers_at_age() * factor)
        self.last_spawners = self.last_spawners * factor

    def select(self, draws: np.ndarray) -> Self:
        some = copy.copy(self)
        for name in ("unfished", "process_sd", "mortality_sd", "last_rates", "last_spawners"):
            setattr(some, name, getattr(self, name)[..., draws])
        some.draws, some.recruitment = (
            len(draws),
            Recruitment(*(x[draws] for x in self.recruitment)),
        )
        some.at_age = Biology(*(values[..., draws] for values in self.at_age))
        some.biology, some._limits = as_cells(some.at_age), (None, np.zeros(0))
        some.place(self.numbers_at_age()[..., draws])
        return some

    def ask(
        self,
        given: np.ndarray,
        by_catch: np.ndarray | bool,
        multipliers: np.ndarray | float,
        mortality: np.ndarray | float = 1.0,
    ) -> Asked:
        shapes = given.shape[:2], (), given.shape[:1], (self.layout.ages,), (), ()
        values = zip(
            (given, by_catch, multipliers, mortality, *self.recruitment), shapes, strict=True
        )
        return Asked(*(padded(np.broadcast_to(x, (*shape, self.draws))) for x, shape in values))

    def room(self) -> Work:
        lengths = [self.numbers.shape[1]] * 5 + [self.fisheries] * 5
        return Work(*(aligned_empty(1, length, LANES) for length in lengths))

    def run(self, plan: Plan, asked: Asked, taped: bool = False) -> tuple[Steps, Tape]:
        """Steps as the kernel wrote them, with its padding."""
        count, (blocks, cells, _) = len(plan.period), self.numbers.shape
        columns = self.fisheries + 1 + len(self.layout.survey_gear), self.fisheries, self.fisheries
        width = blocks_for(self.draws) * LANES
        steps = Steps(np.zeros((count, width)), *(np.empty((count, x, width)) for x in columns))
        tape = Tape(
            *(
                aligned_empty(blocks, count * taped, x, LANES)
                for x in (cells, cells, self.fisheries)
            )
        )
        run_steps(self.numbers, self.biology, self.layout, plan, asked, self.room(), steps, tape)
        seasons = (self.season + np.arange(count)) % self.cycle
        self.last_rates = self.last_rates.copy()
        self.last_rates[seasons[-self.cycle :]] = steps.rate[-self.cycle :, :, : self.draws]
        for step in np.flatnonzero(seasons == self.layout.spawning_season)[-1:]:
            self.last_spawners = steps.spawners[step, : self.draws]
        self.season = (self.season + count) % self.cycle
        return steps, tape

    def advance(self, control: Control, fishing: Fishing, log_deviation: np.ndarray) -> Record:
        return self._advance(control, fishing, np.exp(log_deviation), 1.0)

    def advance_disturbed(
        self,
        control: Control,
        fishing: Fishing,
        log_deviation: np.ndarray,
        disturbance: Disturbance,
    ) -> Record:
        error, productivity = disturbance
        ages = self.structure.ages if self.mortality_sd.any() else ()
        mortality = np.array(
            [error(f"mortality at {age}", self.mortality_sd) for age in ages] or 1.0
        )
        return self._advance(control, fishing, productivity * np.exp(log_deviation), mortality)

    def _advance(self, control: Control, fishing: Fishing, *errors: np.ndarray | float) -> Record:
        parts = []
        for first in range(0, len(control.shares), self.cycle):
            shares, effort = control.shares[first : first + self.cycle], control.effort
            if not np.isnan(control.f).all():
                # Catch over biomass differs by season, so it is met over a cycle of one effort.
                effort = np.fmax(
                    effort, self._solve(control.f / self.seasons, False, fishing, *errors)
                )
            by_catch = ~np.isnan(control.tac)
            given = np.where(by_catch, control.tac * shares[..., None], effort * fishing.pattern)
            spawned = self.season + len(shares) > self.layout.spawning_season
            forecast = None if spawned else self.spawners()
            steps, _ = self.run(self._plan(len(given), fishing), self.ask(given, by_catch, *errors))
            spawners = np.tile(
                self.last_spawners if forecast is None else forecast, (len(shares), 1)
            )
            parts.append(
                (spawners, steps.vulnerable[..., : self.draws], steps.catch[..., : self.draws])
            )
        return Record(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def _plan(self, steps: int, fishing: Fishing) -> Plan:
        return Plan(
            self.season, np.full(steps, len(self.at_age.mortality) - 1), most_f(fishing), False
        )

    def _solve(
        self, target: np.ndarray, of_spawners: bool, fishing: Fishing, *errors: np.ndarray | float
    ) -> np.ndarray:
        values = padded(np.array([target, self.effort_limits(fishing)[1], target]))
        asked = self.ask(fishing.pattern[None], False, *errors)
        rooms = self.room(), aligned_empty(1, *self.numbers.shape[1:])
        find_effort(
            self.numbers,
            self.biology,
            self.layout,
            self._plan(1, fishing),
            asked,
            of_spawners,
            rooms,
            values,
        )
        return np.where(np.isnan(target), np.nan, values[2, : self.draws])

    def f_to_reach(self, spawners: np.ndarray, cap: Control, fishing: Fishing) -> np.ndarray:
        """Spawning biomass is counted once a cycle, so the aim is that of the next."""
        f = self.seasons * self._solve(-spawners, True, fishing, 1.0)
        return np.where(f < cap.f, f, cap.f)

    def reference_biomass(self, vulnerable: np.ndarray, fishing: Fishing) -> np.ndarray:
        """The biomass from the summary age."""
        return vulnerable[..., self.fisheries, :]

    def effort_limits(self, fishing: Fishing) -> tuple[np.ndarray, np.ndarray]:
        limits = self._most_effort(fishing)
        return limits.min(axis=0), np.where(limits < 1e200, limits, 0).max(axis=0)

    def _most_effort(self, fishing: Fishing) -> np.ndarray:
        """[season, draw]. The last is kept, since a projection asks for it at every step."""
        kept = self._limits
        if kept[0] is not fishing:
            peaks = self.fishing_mortality(fishing.pattern).max(axis=(1, 2))
            kept = self._limits = fishing, most_f(fishing) / (peaks + 1e-250)
        return kept[1]

    def _per_recruit(
        self, effort: np.ndarray, fishing: Fishing
    ) -> tuple[PerRecruit, np.ndarray, np.ndarray, np.ndarray]:
        """Also, by season: each fishery's vulnerable biomass and catch; the reference biomass."""
        rates = np.minimum(effort, self._most_effort(fishing))[:, None] * fishing.pattern
        found = per_recruit(self.at_age, -1, self.structure, self.fishing_mortality(rates))
        z = found.total_mortality
        numbers = found.numbers * np.exp(z - z.cumsum(axis=0))
        selected = self.at_age.selected_weight[-1][:, : self.fisheries]
        vulnerable = sum_cells(selected * (numbers * share_alive(z))[:, None])
        return (
            found,
            vulnerable,
            rates * vulnerable,
            sum_cells(numbers * self.at_age.summary_weight[-1]),
        )

    def equilibrium(self, effort: np.ndarray, fishing: Fishing) -> Equilibrium:
        found, vulnerable, catch, biomass = self._per_recruit(effort, fishing)
        recruits, yearly = (
            self.recruitment.at_equilibrium(found.spawners),
            catch.mean(axis=0) * self.seasons,
        )
        return Equilibrium(
            spawners=recruits * found.spawners,
            vulnerable=recruits * vulnerable.mean(axis=0),
            catch=recruits * yearly,
            f=yearly.sum(axis=0) / (biomass.mean(axis=0) + TINY),
        )

    def yield_per_recruit(self, effort: np.ndarray, fishing: Fishing) -> np.ndarray:
        return sum_cells(self._per_recruit(effort, fishing)[2])
