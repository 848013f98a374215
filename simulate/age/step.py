"""One step of the age-structured model, and the kernel that repeats it.

A cell is one age of one group. Numbers are in thousands and weights in kg, so biomass is in
tonnes. Every number here stands for a block of draws: see `lanes`.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import inlined, kernel, piece
from ..simd.lanes import Lanes, across, any_greater, block, filled, if_greater
from ..simd.maths import exp
from .biology import Biology

TINY = 1e-300
_MOST_ITERATIONS, _TOLERANCE = 300, 1e-13


class Layout(NamedTuple):
    ages: int
    cycle: int  #: the steps from one advance of the ages to the next
    spawning_season: int
    spawning_timing: float
    recruit_cell: np.ndarray  #: [group]
    survey_gear: np.ndarray
    survey_timing: np.ndarray
    survey_in_weight: np.ndarray


class Plan(NamedTuple):
    """What all draws share in the steps to be run."""

    first_season: int
    period: np.ndarray  #: [step]
    most_f: float  #: the most fishing mortality that any cell can have in a step
    of_biomass: bool  #: whether a catch is given as a share of the reference biomass


class Asked(NamedTuple):
    given: np.ndarray  #: [step, fishery]: a catch where `by_catch` is 1, and an F where it is 0
    by_catch: np.ndarray
    recruitment_multiplier: np.ndarray  #: [step]
    mortality_multiplier: np.ndarray  #: [age]
    alpha: np.ndarray
    beta: np.ndarray


class Work(NamedTuple):
    """Room for one block."""

    natural: np.ndarray  #: [cell], M
    fishing: np.ndarray  #: [cell], the sum of F x selectivity
    survival: np.ndarray  #: [cell]
    alive: np.ndarray  #: [cell], the mean of exp(-Z t) over the step
    alive_slope: np.ndarray  #: [cell], its derivative with respect to Z
    rate: np.ndarray  #: [fishery], F
    last_rate: np.ndarray  #: [fishery]
    wanted: np.ndarray  #: [fishery], catch
    vulnerable: np.ndarray  #: [fishery], the step's mean, so that catch = F x vulnerable
    depletion: np.ndarray  #: [fishery], the share that it loses as every F rises in proportion


class Steps(NamedTuple):
    """What happened."""

    spawners: np.ndarray  #: [step], in those that have a spawning
    vulnerable: np.ndarray  #: [step, x]: each fishery, the reference biomass, and each survey
    catch: np.ndarray  #: [step, fishery]
    rate: np.ndarray  #: [step, fishery]


class Tape(NamedTuple):
    """Kept of each step, if there is room for it."""

    numbers: np.ndarray  #: [step, cell], before recruitment
    mean_numbers: np.ndarray  #: [step, cell]
    rate_before_recruits: np.ndarray  #: [step, fishery]


@inlined
def in_force(biology: Biology, period: int, season: int) -> Biology:
    return Biology(
        biology.mortality[period, season],
        biology.summary_weight[period, season],
        biology.fecundity[period],
        biology.selectivity[period, season],
        biology.selected_weight[period, season],
        biology.recruit_share[period],
    )


@inlined
def total(numbers: Lanes, each: Lanes) -> Lanes:
    result = 0.0
    for cell in range(len(numbers)):
        result += numbers[cell] * each[cell]
    return result


@inlined
def total_at(timing: float, numbers: Lanes, each: Lanes, work: Work) -> Lanes:
    """As `total`, of the fish still alive when that share of the step has passed."""
    if timing == 0:
        return total(numbers, each)
    result = 0.0
    for cell in range(len(numbers)):
        z = work.natural[cell] + work.fishing[cell]
        result += numbers[cell] * each[cell] * exp(-timing * z)
    return result


@piece
def fish_within_limit(now: Biology, most_f: Lanes, work: Work) -> Lanes:
    """Set each cell's mortality from the rates, scaled down to the limit. Gives the scale."""
    peak = 0.0
    for cell in range(len(work.fishing)):
        f = 0.0
        for fishery in range(len(work.rate)):
            f += work.rate[fishery] * now.selectivity[fishery, cell]
        work.fishing[cell], peak = f, if_greater(f, peak, f, peak)
    scale = if_greater(peak, most_f, most_f / peak, 1.0)
    for fishery in range(len(work.rate)):
        work.rate[fishery] *= scale
    for cell in range(len(work.fishing)):
        work.fishing[cell] *= scale
        z = work.natural[cell] + work.fishing[cell]
        survival, inverse = exp(0.0 - z), 1.0 / z
        # Below 0.01 the series is the more accurate, and it holds at 0.
        series = 1 + z * (-1 / 2 + z * (1 / 6 + z * (-1 / 24 + z * (1 / 120 - z * (1 / 720)))))
        alive = if_greater(z, 0.01, (1.0 - survival) * inverse, series)
        series = -1 / 2 + z * (1 / 3 + z * (-1 / 8 + z * (1 / 30)))
        work.survival[cell], work.alive[cell] = survival, alive
        work.alive_slope[cell] = if_greater(z, 0.01, (survival - alive) * inverse, series)
    return scale


@piece
def find_vulnerable(numbers: Lanes, now: Biology, work: Work) -> None:
    for fishery in range(len(work.rate)):
        biomass, lost = 0.0, 0.0
        for cell in range(len(numbers)):
            selected = numbers[cell] * now.selected_weight[fishery, cell]
            biomass += selected * work.alive[cell]
            lost -= selected * (work.alive_slope[cell] * work.fishing[cell])
        work.vulnerable[fishery], work.depletion[fishery] = biomass, lost / (biomass + TINY)


@piece
def set_rates(
    numbers: Lanes, now: Biology, asked: Asked, plan: Plan, step: int, work: Work
) -> None:
    """Take each F as given, or solve Baranov's equation for those that take the catches.

    Each round sets F = catch / vulnerable, with Newton's correction for the depletion that the
    rise in all of them will cause. At the limit, every fishery loses the same share of its catch.
    """
    fisheries = len(work.rate)
    unit = total(numbers, now.summary_weight) if plan.of_biomass else 1.0
    for fishery in range(fisheries):
        work.wanted[fishery] = asked.given[step, fishery] * unit
        work.rate[fishery] = if_greater(asked.by_catch, 0.0, 0.0, asked.given[step, fishery])
    scale = fish_within_limit(now, filled(plan.most_f), work)
    find_vulnerable(numbers, now, work)
    solving = asked.by_catch
    for _ in range(_MOST_ITERATIONS):
        if not any_greater(solving, 0.0):
            break
        missing, gained = 0.0, 0.0
        for fishery in range(fisheries):
            caught = work.rate[fishery] * work.vulnerable[fishery]
            missing += if_greater(caught, 0.0, work.wanted[fishery] - caught, 0.0)
            gained += caught * (1.0 - work.depletion[fishery])
        rise = if_greater(1.0, scale, 0.0, missing / (gained + TINY))
        for fishery in range(fisheries):
            biomass, before = work.vulnerable[fishery], work.rate[fishery]
            correction = 1.0 + work.depletion[fishery] * if_greater(rise, -0.5, rise, -0.5)
            rate = if_greater(biomass, 1e-200, work.wanted[fishery] / biomass * correction, 0.0)
            work.rate[fishery] = if_greater(solving, 0.0, rate, before)
            work.last_rate[fishery] = before
        # A lane that is done must not be scaled again, or its neighbours would change it.
        scale = fish_within_limit(now, if_greater(solving, 0.0, plan.most_f, np.inf), work)
        change = 0.0
        for fishery in range(fisheries):
            moved = (work.rate[fishery] - work.last_rate[fishery]) / (work.rate[fishery] + TINY)
            change += moved * moved
        find_vulnerable(numbers, now, work)
        solving = if_greater(change, _TOLERANCE**2, solving, 0.0)


@inlined
def set_natural_mortality(now: Biology, asked: Asked, layout: Layout, work: Work) -> None:
    for group in range(len(layout.recruit_cell)):
        for age in range(layout.ages):
            cell = group * layout.ages + age
            work.natural[cell] = now.mortality[cell] * asked.mortality_multiplier[age]


@inlined
def beverton_holt(spawners: Lanes, asked: Asked) -> Lanes:
    return asked.alpha * spawners / (asked.beta + spawners + TINY)


@inlined
def recruit(numbers: Lanes, recruits: Lanes, now: Biology, layout: Layout) -> None:
    """The cells are empty, unless the first numbers came with their recruits."""
    for group, cell in enumerate(layout.recruit_cell):
        arriving = recruits * now.recruit_share[group]
        numbers[cell] = if_greater(numbers[cell], 0.0, numbers[cell], arriving)


@inlined
def survey(numbers: Lanes, now: Biology, layout: Layout, which: int, work: Work) -> Lanes:
    seen = now.selected_weight if layout.survey_in_weight[which] else now.selectivity
    return total_at(layout.survey_timing[which], numbers, seen[layout.survey_gear[which]], work)


@inlined
def write_down(
    steps: Steps, step: int, numbers: Lanes, now: Biology, layout: Layout, work: Work
) -> None:
    fisheries = len(work.rate)
    for fishery in range(fisheries):
        steps.rate[step, fishery] = work.rate[fishery]
        steps.vulnerable[step, fishery] = work.vulnerable[fishery]
        steps.catch[step, fishery] = work.rate[fishery] * work.vulnerable[fishery]
    steps.vulnerable[step, fisheries] = total(numbers, now.summary_weight)
    for which in range(len(layout.survey_gear)):
        steps.vulnerable[step, fisheries + 1 + which] = survey(numbers, now, layout, which, work)


@inlined
def grow_older(numbers: Lanes, layout: Layout) -> None:
    for youngest in range(0, len(numbers), layout.ages):
        oldest = youngest + layout.ages - 1
        numbers[oldest] += numbers[oldest - 1]
        for cell in range(oldest - 1, youngest, -1):
            numbers[cell] = numbers[cell - 1]
        numbers[youngest] = 0.0


@inlined
def copy_into(target: Lanes, source: Lanes) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def run_steps(
    all_numbers: np.ndarray,
    all_biology: Biology,
    layout: Layout,
    plan: Plan,
    all_asked: Asked,
    room: Work,
    all_steps: Steps,
    all_tapes: Tape,
) -> None:
    work = block(room, 0)
    for i in range(len(all_numbers)):
        numbers, biology, tape = block(all_numbers, i), block(all_biology, i), block(all_tapes, i)
        asked, steps, taped = across(all_asked, i), across(all_steps, i), len(tape.numbers) > 0
        for step in range(len(plan.period)):
            season = (plan.first_season + step) % layout.cycle
            now = in_force(biology, plan.period[step], season)
            set_natural_mortality(now, asked, layout, work)
            if taped:
                copy_into(tape.numbers[step], numbers)
            if season == layout.spawning_season:
                if layout.spawning_timing > 0:
                    set_rates(numbers, now, asked, plan, step, work)
                    if taped:
                        copy_into(tape.rate_before_recruits[step], work.rate)
                spawners = total_at(layout.spawning_timing, numbers, now.fecundity, work)
                recruits = beverton_holt(spawners, asked) * asked.recruitment_multiplier[step]
                recruit(numbers, recruits, now, layout)
                steps.spawners[step] = spawners
            set_rates(numbers, now, asked, plan, step, work)
            write_down(steps, step, numbers, now, layout, work)
            for cell in range(len(numbers)):
                if taped:
                    tape.mean_numbers[step, cell] = numbers[cell] * work.alive[cell]
                numbers[cell] *= work.survival[cell]
            if season == layout.cycle - 1:
                grow_older(numbers, layout)
