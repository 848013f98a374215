"""The step, repeated: through known catches, and under a procedure's control."""

from typing import NamedTuple

import numpy as np

from ..compiling import inlined, kernel
from ..core.state import Record
from ..core.totals import Books
from ..simd.lanes import Lanes, across, any_greater, block, fetch_ahead, if_greater, running_totals
from ..simd.maths import exp
from .biology import Biology
from .step import (
    Layout,
    StockRecruit,
    Work,
    beverton_holt,
    escapement,
    find_most_effort,
    find_vulnerable,
    fish_without_limit,
    grow,
    rate_for_catch,
    recruit,
    set_effort,
    spawning_biomass,
    survive_and_move,
    write_down,
)


class Schedule(NamedTuple):
    """Samples in order of time: those of a step are `order[first[step] : first[step + 1]]`."""

    first: np.ndarray
    order: np.ndarray
    place: np.ndarray


class Sampled(NamedTuple):
    catch_at_size: np.ndarray  #: [sample, size], numbers times selectivity
    survival_at_size: np.ndarray  #: [sample, size], from fishing and natural mortality


class Asked(NamedTuple):
    """A control as the kernel takes it. Of the first three, two are NaN."""

    tac: np.ndarray
    effort: np.ndarray
    f: np.ndarray  #: a year's catch over reference biomass
    log_deviation: np.ndarray  #: of recruitment


class Pattern(NamedTuple):
    rate: np.ndarray  #: [fishery], exploitation a step at an effort of 1
    largest: np.ndarray  #: of those rates
    effort_per_f: np.ndarray  #: while no region is held back


@inlined
def state_shapes(numbers: Lanes, biology: Biology, layout: Layout, work: Work) -> None:
    """Told these, the compiler needs no register for the stride of each array."""
    regions, sizes = len(layout.regions), len(layout.sizes)
    assert numbers.shape[1] == sizes
    assert work.exploitation.shape[1] == sizes
    assert work.moved.shape[1] == sizes
    assert biology.selectivity.shape[1] == sizes
    assert biology.movement.shape[1] == regions


@inlined
def effort_for_f(unhindered: Lanes, layout: Layout, work: Work) -> Lanes:
    """The effort that takes the same catch, when some region is held back and others make it up."""
    regions, methods = len(layout.regions), len(layout.methods)
    catch_per_effort, wanted = running_totals(layout.regions), 0.0
    for region in range(regions):
        for fishery in range(region * methods, (region + 1) * methods):
            catch_per_effort[region] += work.rate[fishery] * work.vulnerable[fishery]
        wanted += unhindered * catch_per_effort[region]
    effort = unhindered
    for _ in range(regions - 1):
        held, free = 0.0, 0.0
        for region in range(regions):
            most, share = work.most_effort[region], catch_per_effort[region]
            held += if_greater(effort, most, most * share, 0.0)
            free += if_greater(effort, most, 0.0, share)
        effort = if_greater(
            held, 0.0, if_greater(free, 0.0, (wanted - held) / free, effort), effort
        )
    return effort


@inlined
def set_rates(tac: Lanes, shares: np.ndarray, pattern: Lanes, layout: Layout, work: Work) -> None:
    """Those that take the TAC, or where there is none, the fishing pattern."""
    for fishery in range(len(layout.fisheries)):
        work.rate[fishery] = pattern[fishery]
        if any_greater(tac, -1.0):
            by_tac = rate_for_catch(tac * shares[fishery], work.vulnerable[fishery])
            work.rate[fishery] = if_greater(tac, -1.0, by_tac, pattern[fishery])


@inlined
def add_to_books(page: Books, step: int, pattern: Pattern, layout: Layout, work: Work) -> None:
    total, weighted = 0.0, 0.0
    for fishery in range(len(layout.fisheries)):
        vulnerable = work.vulnerable[fishery]
        catch = work.effort[fishery // len(layout.methods)] * work.rate[fishery] * vulnerable
        total += catch
        weighted += pattern.rate[fishery] * vulnerable
        page.fishery_catch[0, fishery] += catch
        page.fishery_vulnerable[0, fishery] += vulnerable
    page.catch[step], page.reference_biomass[step] = total, weighted / pattern.largest


@inlined
def take_samples(
    sampled: Sampled,
    step: int,
    schedules: tuple[Schedule, Schedule],
    numbers: Lanes,
    biology: Biology,
    layout: Layout,
    work: Work,
) -> None:
    catches, tags = schedules
    for turn in range(catches.first[step], catches.first[step + 1]):
        sample = catches.order[turn]
        region, method = divmod(catches.place[sample], len(layout.methods))
        for size in range(numbers.shape[1]):
            selected = numbers[region, size] * biology.selectivity[method, size]
            sampled.catch_at_size[sample, size] = selected
    for turn in range(tags.first[step], tags.first[step + 1]):
        sample = tags.order[turn]
        for size in range(numbers.shape[1]):
            survival = biology.survival[size] * escapement(tags.place[sample], size, work)
            sampled.survival_at_size[sample, size] = survival


@kernel
def run_known_catches(
    all_numbers: np.ndarray,
    all_biology: Biology,
    all_curves: StockRecruit,
    layout: Layout,
    catch: np.ndarray,
    all_multipliers: np.ndarray,
    schedules: tuple[Schedule, Schedule],
    room: Work,
    all_records: Record,
    all_sampled: Sampled,
    tape: np.ndarray,
) -> None:
    """Take `catch[step, fishery]` by the authors' rule: each rate is at most 1, but not their sum.

    If `tape` has room for the steps, it keeps the numbers of each, recruits included.
    """
    work = block(room, 0)
    for i in range(len(all_numbers)):
        numbers, biology, curve = block(all_numbers, i), block(all_biology, i), block(all_curves, i)
        record, sampled = across(all_records, i), block(all_sampled, i)
        multiplier, kept = across(all_multipliers, i), block(tape, i)
        state_shapes(numbers, biology, layout, work)
        spawners = spawning_biomass(numbers, biology, layout)
        for step in range(len(catch)):
            recruit(numbers, beverton_holt(spawners, curve) * multiplier[step], biology, layout)
            find_vulnerable(numbers, biology, layout, work)
            for fishery in range(len(layout.fisheries)):
                work.rate[fishery] = rate_for_catch(catch[step, fishery], work.vulnerable[fishery])
            fish_without_limit(biology, layout, work)

            write_down(record, step, spawners, layout, work)
            take_samples(sampled, step, schedules, numbers, biology, layout, work)
            if len(kept):
                for region in range(len(layout.regions)):
                    for size in range(numbers.shape[1]):
                        kept[step, region, size] = numbers[region, size]

            survive_and_move(numbers, biology, layout, work)
            spawners = grow(numbers, biology, layout, work)
        record.spawners[len(catch)] = spawners


@kernel
def run_under_control(
    all_numbers: np.ndarray,
    all_biology: Biology,
    all_curves: StockRecruit,
    layout: Layout,
    all_asked: Asked,
    all_patterns: Pattern,
    shares: np.ndarray,
    max_exploitation: float,
    room: Work,
    all_pages: Books,
    all_records: Record,
) -> None:
    """Run a step for each row of `shares`. The record is filled only if it has room for them.

    A year of a batch outgrows the cache, so each step fetches a part of the next block.
    """
    work, steps = block(room, 0), len(shares)
    for i in range(len(all_numbers)):
        numbers, biology, curve = block(all_numbers, i), block(all_biology, i), block(all_curves, i)
        asked, pattern = across(all_asked, i), block(all_patterns, i)
        page, record = across(all_pages, i), across(all_records, i)
        state_shapes(numbers, biology, layout, work)
        multiplier = exp(asked.log_deviation)
        spawners = spawning_biomass(numbers, biology, layout)
        for step in range(steps):
            fetch_ahead(all_biology.growth, i + 1, 2 * step, 2 * steps)
            recruit(numbers, beverton_holt(spawners, curve) * multiplier, biology, layout)
            find_vulnerable(numbers, biology, layout, work)

            for array in (all_biology.selectivity, all_numbers):
                fetch_ahead(array, i + 1, step, steps)
            if step == 0 or any_greater(asked.tac, -1.0):  # a pattern holds for all the steps
                set_rates(asked.tac, shares[step], pattern.rate, layout, work)
                find_most_effort(max_exploitation, biology, layout, work)
            for_f = effort_for_f(asked.f * pattern.effort_per_f, layout, work)
            effort = if_greater(asked.f, -1.0, for_f, asked.effort)
            set_effort(if_greater(asked.tac, -1.0, 1.0, effort), layout, work)
            page.spawners[step] = spawners
            add_to_books(page, step, pattern, layout, work)
            if len(record.catch):
                write_down(record, step, spawners, layout, work)

            for curves in (all_biology.weight, all_biology.mature_weight, all_biology.survival):
                fetch_ahead(curves, i + 1, step, steps)
            survive_and_move(numbers, biology, layout, work)
            fetch_ahead(all_biology.growth, i + 1, 2 * step + 1, 2 * steps)
            spawners = grow(numbers, biology, layout, work)
        page.spawners[steps] = spawners
