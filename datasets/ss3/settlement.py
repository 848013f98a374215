"""When and in what shares recruits enter the groups, as the numbers at age show it.

Fish may settle a year or more after they were spawned. So that a model need not remember earlier
recruits, these fish enter at spawning, and until they settle have no mortality, weight or
selectivity.
"""

from dataclasses import dataclass

import numpy as np

from .history import History
from .layout import Layout, ratio
from .report import Report

#: Shares that differ less than this from year to year differ by rounding alone.
ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Settlement:
    """All are [group], and ages are the run's own."""

    season: np.ndarray
    age: np.ndarray
    delay: np.ndarray  #: in calendar years since spawning
    share: np.ndarray  #: [year of spawning, group]
    benchmark_share: np.ndarray

    @property
    def extra_ages(self) -> int:
        """How many ages below 0 are needed to hold the fish that wait."""
        return max(0, int(np.max(self.delay - self.age)))

    @property
    def entry_age(self) -> np.ndarray:
        return self.age + self.extra_ages - self.delay

    def entry_season(self, spawning_season: int) -> np.ndarray:
        return np.where(self.delay > 0, spawning_season, self.season)

    def widened(self, array: np.ndarray) -> np.ndarray:
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(self.extra_ages, 0)])

    def has_settled(self, layout: Layout) -> np.ndarray:
        """[season, group, age]."""
        seasons = np.arange(len(layout.durations))[:, None, None]
        age, season = self.age[:, None], self.season[:, None]
        return (layout.ages > age) | ((layout.ages == age) & (seasons >= season))

    def is_entry(self, layout: Layout) -> np.ndarray:
        """[season, group, age], true where fish first appear."""
        seasons = np.arange(len(layout.durations))[:, None, None]
        return (layout.ages == self.age[:, None]) & (seasons == self.season[:, None])

    def has_survived(self, layout: Layout) -> np.ndarray:
        """[season, group, age], true where the fish are survivors of the season before."""
        return self.has_settled(layout) & ~self.is_entry(layout)

    def initial_numbers(self, history: History) -> np.ndarray:
        numbers = self.widened(history.numbers[0, 0] * self.has_survived(history.layout)[0])
        for group, years_ago in self._waiting():
            settlers = history.numbers[:, self.season[group], group, self.age[group]]
            numbers[group, self.entry_age[group] + years_ago] = settlers[
                self.delay[group] - years_ago
            ]
        return numbers

    def final_numbers(self, survivors: np.ndarray, recruits: np.ndarray) -> np.ndarray:
        numbers = self.widened(a_year_older(survivors))
        for group, years_ago in self._waiting():
            cohort = recruits[-years_ago] * self.share[-years_ago, group]
            numbers[group, self.entry_age[group] + years_ago] = cohort
        return numbers

    def _waiting(self) -> list[tuple[int, int]]:
        return [(g, ago + 1) for g, delay in enumerate(self.delay) for ago in range(delay)]


def a_year_older(numbers: np.ndarray) -> np.ndarray:
    older = np.zeros_like(numbers)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older


def read_settlement(report: Report, history: History, recruits: np.ndarray) -> Settlement:
    # The first year is set up from an equilibrium, and need not follow the rule.
    present = history.numbers[1:].sum(axis=0) > 0
    first = [np.argwhere(of_group.T)[0] for of_group in present.swapaxes(0, 1)]
    ages, seasons = np.transpose(first)
    delays, shares = [], []
    for group, (age, season) in enumerate(zip(ages, seasons, strict=True)):
        settlers = history.numbers[:, season, group, age]
        delay = _delay(settlers, recruits, age, season < history.spawning_season)
        share = settlers[delay:] / recruits[: len(recruits) - delay]
        delays.append(delay)
        shares.append(np.pad(share, (0, delay), mode="edge"))
    share = np.column_stack(shares)
    benchmark = share.mean(axis=0)
    if np.all(np.abs(share - benchmark) <= ROUNDING * benchmark):
        share = np.tile(benchmark, (len(share), 1))
    else:
        report.notes.append("The groups' shares of the recruits change from year to year.")
        averaged = _distribution(report, history.layout, "Bmark", "BENCHMARK")
        latest = _distribution(report, history.layout, "endyr", "EndYear")
        benchmark = ratio(share[-1] * averaged, latest, benchmark)
    return Settlement(seasons, ages, np.array(delays), share, benchmark)


def _delay(settlers: np.ndarray, recruits: np.ndarray, age: int, before_spawning: bool) -> int:
    """Age at settlement is usually the delay, but a run may count its ages otherwise."""

    def scatter(delay: int) -> float:
        share = settlers[delay:] / recruits[: len(recruits) - delay]
        return float(share.std() / share.mean())

    usual = min(max(age, int(before_spawning)), len(recruits) - 1)
    others = range(int(before_spawning), min(age + 2, len(recruits) - 2))
    best = min(others, key=scatter, default=usual)
    return best if scatter(usual) > max(ROUNDING, 5 * scatter(best)) else usual


def _distribution(report: Report, layout: Layout, name: str, old_name: str) -> np.ndarray:
    """[group]: the printed share, up to a factor for sex and platoon. NaN if there is none."""
    shares = np.full(len(layout.groups["morph"]), np.nan)
    table = report.optional_table(f"RECRUITMENT_DIST_{name}", "bio_pattern", "settle_timing#")
    columns = ["bio_pattern", "settle_timing#", "frac/sex"]
    if table is None:
        table = report.optional_table(f"RECRUITMENT_DIST_{old_name}", "bio_pattern", "value")
        columns = ["bio_pattern", "seas", "value"]
    elif "recr_dist_f" in table:
        columns[-1] = "recr_dist_f"
    if table is not None and all(column in table for column in columns):
        # Backwards, so that the females' row is the one that stays.
        for pattern, settlement, share in table.numbers(columns, gaps=True)[::-1]:
            of_pattern = layout.groups["bio_pattern"] == pattern
            shares[of_pattern & (layout.groups["settlement"] == settlement)] = share
    return shares
