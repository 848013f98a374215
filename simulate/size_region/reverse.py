"""The reverse-mode gradient of the history: each piece of `step`, undone in the opposite order.

A name that ends in `_slope` is the derivative of the final number with respect to that quantity.
Selectivity and the sizes of recruits get none in the classes where no parameter can move them.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import inlined, kernel
from ..core.history import History, Slopes
from ..core.state import Record
from ..simd.lanes import (
    Lanes,
    across,
    aligned_zeros,
    block,
    from_blocks,
    if_greater,
    padded,
    running_totals,
    span,
)
from .biology import Biology
from .equilibrium import System, room_for_system, settle, solve_transposed
from .kernels import Sampled, Schedule, state_shapes
from .step import (
    TINY,
    Layout,
    StockRecruit,
    Work,
    beverton_holt,
    escapement,
    fish_without_limit,
    in_all_regions,
    rate_for_catch,
    recruit,
    survive_and_move,
)
from .stock import SizeRegionStock


class Forward(NamedTuple):
    """What the forward run left behind."""

    tape: np.ndarray
    history: History
    catch: np.ndarray
    multipliers: np.ndarray


class Back(NamedTuple):
    """Room for the slopes of one block's numbers and survival, each [region, size]."""

    numbers: np.ndarray
    survival: np.ndarray


@inlined
def spawning_biomass_back(
    slope: Lanes, numbers: Lanes, biology: Biology, layout: Layout, back: Back, slopes: Biology
) -> None:
    for size in range(len(layout.sizes)):
        mature_weight, fish = biology.mature_weight[size], 0.0
        for region in range(len(layout.regions)):
            back.numbers[region, size] += slope * mature_weight
            fish += numbers[region, size]
        slopes.mature_weight[size] += slope * fish


@inlined
def grow_back(
    biology: Biology, layout: Layout, work: Work, work_slope: Work, back: Back, slopes: Biology
) -> None:
    """Two classes at a time, as in `grow`."""
    regions, last = len(layout.regions), len(layout.sizes) - 1
    for region in range(regions):
        for size in range(last + 1):
            work_slope.moved[region, size] = 0.0
    for pair in range(last // 2 + 1):
        lower, upper = np.uint32(2 * pair), np.uint32(min(2 * pair + 1, last))
        of_lower, of_upper = running_totals(layout.regions), running_totals(layout.regions)
        for region in range(regions):
            of_lower[region] = back.numbers[region, lower]
            if upper > lower:
                of_upper[region] = back.numbers[region, upper]
        first = layout.band.first[lower]
        for k in range(layout.band.width[lower]):
            into_lower, into_upper = biology.growth[lower, k], biology.growth[upper, k]
            lower_slope, upper_slope = slopes.growth[lower, k], slopes.growth[upper, k]
            for region in range(regions):
                moved, slope = work.moved[region, first + k], work_slope.moved[region, first + k]
                lower_slope += of_lower[region] * moved
                upper_slope += of_upper[region] * moved
                slope += of_lower[region] * into_lower
                work_slope.moved[region, first + k] = slope + of_upper[region] * into_upper
            slopes.growth[upper, k] = upper_slope
            slopes.growth[lower, k] = lower_slope


@inlined
def survive_and_move_back(
    numbers: Lanes,
    biology: Biology,
    layout: Layout,
    work: Work,
    work_slope: Work,
    back: Back,
    slopes: Biology,
) -> None:
    """Leaves the slope of survival from all causes in `back.survival`."""
    regions = len(layout.regions)
    movement_slope = running_totals(layout.routes)
    for size in range(len(layout.sizes)):
        natural, moved_slope = biology.survival[size], running_totals(layout.regions)
        for region in range(regions):
            moved_slope[region] = work_slope.moved[region, size]
        for origin in range(regions):
            fish, survival = numbers[origin, size], natural * escapement(origin, size, work)
            survivors, survivors_slope = fish * survival, 0.0
            for region in range(regions):
                survivors_slope += moved_slope[region] * biology.movement[origin, region]
                movement_slope[origin * regions + region] += moved_slope[region] * survivors
            back.survival[origin, size] = survivors_slope * fish
            back.numbers[origin, size] = survivors_slope * survival
    for route in range(len(layout.routes)):
        slopes.movement[route // regions, route % regions] += movement_slope[route]


@inlined
def fish_back(
    biology: Biology, layout: Layout, work: Work, work_slope: Work, back: Back, slopes: Biology
) -> None:
    regions, methods = len(layout.regions), len(layout.methods)
    for size in range(layout.first_selected):
        for region in range(regions):
            slopes.survival[size] += back.survival[region, size]
    rate_slope = running_totals(layout.fisheries)
    for size in span(layout.first_selected, len(layout.sizes)):
        natural, natural_slope = biology.survival[size], slopes.survival[size]
        loss_slope = running_totals(layout.regions)
        for region in range(regions):
            slope, uncaught = back.survival[region, size], escapement(region, size, work)
            natural_slope += slope * uncaught
            loss_slope[region] = if_greater(uncaught, 0.0, slope * natural, 0.0)
        slopes.survival[size] = natural_slope
        for method in range(methods):
            selected, slope = biology.selectivity[method, size], slopes.selectivity[method, size]
            for region in range(regions):
                rate_slope[region * methods + method] -= loss_slope[region] * selected
                slope -= loss_slope[region] * work.rate[region * methods + method]
            slopes.selectivity[method, size] = slope
    for fishery in range(len(layout.fisheries)):
        work_slope.rate[fishery] = rate_slope[fishery]


@inlined
def find_vulnerable_back(
    numbers: Lanes, biology: Biology, layout: Layout, work_slope: Work, back: Back, slopes: Biology
) -> None:
    regions, methods = len(layout.regions), len(layout.methods)
    for size in span(layout.first_selected, len(layout.sizes)):
        weight, weight_slope = biology.weight[size], slopes.weight[size]
        biomass, biomass_slope = running_totals(layout.regions), running_totals(layout.regions)
        for region in range(regions):
            biomass[region] = numbers[region, size] * weight
        for method in range(methods):
            selected, slope = biology.selectivity[method, size], slopes.selectivity[method, size]
            for region in range(regions):
                vulnerable_slope = work_slope.vulnerable[region * methods + method]
                biomass_slope[region] += vulnerable_slope * selected
                slope += vulnerable_slope * biomass[region]
            slopes.selectivity[method, size] = slope
        for region in range(regions):
            weight_slope += biomass_slope[region] * numbers[region, size]
            back.numbers[region, size] += biomass_slope[region] * weight
        slopes.weight[size] = weight_slope


@inlined
def recruit_back(
    recruits: Lanes, biology: Biology, layout: Layout, back: Back, slopes: Biology
) -> Lanes:
    """Returns the slope of the number of recruits."""
    recruits_slope = 0.0
    for region in range(len(layout.regions)):
        arriving, arriving_slope = recruits * biology.recruit_share[region], 0.0
        for size in range(layout.recruit_classes):
            arriving_slope += back.numbers[region, size] * biology.recruit_size[size]
            slopes.recruit_size[size] += back.numbers[region, size] * arriving
        slopes.recruit_share[region] += arriving_slope * recruits
        recruits_slope += arriving_slope * biology.recruit_share[region]
    return recruits_slope


@inlined
def take_samples_back(
    sampled_slope: Sampled,
    step: int,
    schedules: tuple[Schedule, Schedule],
    numbers: Lanes,
    biology: Biology,
    layout: Layout,
    back: Back,
    slopes: Biology,
) -> None:
    catches, tags = schedules
    for turn in range(catches.first[step], catches.first[step + 1]):
        sample = catches.order[turn]
        region, method = divmod(catches.place[sample], len(layout.methods))
        for size in range(numbers.shape[1]):
            slope = sampled_slope.catch_at_size[sample, size]
            back.numbers[region, size] += slope * biology.selectivity[method, size]
            slopes.selectivity[method, size] += slope * numbers[region, size]
    for turn in range(tags.first[step], tags.first[step + 1]):
        sample = tags.order[turn]
        for size in range(numbers.shape[1]):
            back.survival[tags.place[sample], size] += sampled_slope.survival_at_size[sample, size]


@inlined
def beverton_holt_back(
    log_slope: Lanes, spawners: Lanes, curve: StockRecruit, curve_slope: Lanes
) -> Lanes:
    """From the slope of log recruits to that of spawners. `curve_slope` is ordered as `curve`."""
    steepness, unfished = curve.steepness, curve.spawners_unfished
    crowding = (5.0 * steepness - 1.0) * spawners + unfished * (1.0 - steepness) + TINY
    curve_slope[0] += log_slope * (1.0 / steepness - (5.0 * spawners - unfished) / crowding)
    curve_slope[1] += log_slope / curve.recruits_unfished
    curve_slope[2] -= log_slope * (1.0 - steepness) / crowding
    return log_slope * unfished * (1.0 - steepness) / (crowding * spawners + TINY)


@kernel
def run_steps_back(
    final_numbers: np.ndarray,
    tape: np.ndarray,
    all_biology: Biology,
    all_curves: StockRecruit,
    layout: Layout,
    catch: np.ndarray,
    all_multipliers: np.ndarray,
    schedules: tuple[Schedule, Schedule],
    all_records: Record,
    given: tuple[Record, Sampled],
    rooms: tuple[Work, Work],
    found: tuple[Back, Biology, np.ndarray, np.ndarray],
) -> None:
    """Fill the slopes of the starting numbers, the biology, the curve and the log multipliers."""
    work, work_slope = block(rooms[0], 0), block(rooms[1], 0)
    for i in range(len(tape)):
        biology, curve, kept = block(all_biology, i), block(all_curves, i), block(tape, i)
        record, multiplier = across(all_records, i), across(all_multipliers, i)
        record_slope, sampled_slope = across(given[0], i), block(given[1], i)
        back, slopes = block(found[0], i), block(found[1], i)
        curve_slope, log_multiplier_slope = block(found[2], i), across(found[3], i)
        state_shapes(back.numbers, biology, layout, work)
        state_shapes(back.survival, slopes, layout, work_slope)

        last_slope = record_slope.spawners[len(catch)]
        spawning_biomass_back(last_slope, block(final_numbers, i), biology, layout, back, slopes)
        for step in range(len(catch) - 1, -1, -1):
            numbers = kept[step]
            assert numbers.shape[1] == len(layout.sizes)
            for fishery in range(len(layout.fisheries)):
                vulnerable = record.vulnerable[step, fishery]
                work.rate[fishery] = rate_for_catch(catch[step, fishery], vulnerable)
            fish_without_limit(biology, layout, work)
            survive_and_move(numbers, biology, layout, work)

            grow_back(biology, layout, work, work_slope, back, slopes)
            survive_and_move_back(numbers, biology, layout, work, work_slope, back, slopes)
            take_samples_back(
                sampled_slope, step, schedules, numbers, biology, layout, back, slopes
            )
            fish_back(biology, layout, work, work_slope, back, slopes)
            for fishery in range(len(layout.fisheries)):
                vulnerable, rate = record.vulnerable[step, fishery], work.rate[fishery]
                # A catch that is met sets the rate. One that is not follows the biomass.
                if_met = 0.0 - work_slope.rate[fishery] * rate / vulnerable
                if_short = record_slope.catch[step, fishery] * rate
                work_slope.vulnerable[fishery] = record_slope.vulnerable[
                    step, fishery
                ] + if_greater(vulnerable, catch[step, fishery], if_met, if_short)
            find_vulnerable_back(numbers, biology, layout, work_slope, back, slopes)

            spawners = record.spawners[step]
            recruits = beverton_holt(spawners, curve) * multiplier[step]
            log_slope = recruits * recruit_back(recruits, biology, layout, back, slopes)
            log_multiplier_slope[step] = log_slope
            slope = beverton_holt_back(log_slope, spawners, curve, curve_slope)
            slope += record_slope.spawners[step]
            spawning_biomass_back(slope, numbers, biology, layout, back, slopes)
            # The tape includes the step's recruits, which its spawners do not.
            recruits *= in_all_regions(biology.recruit_share)
            for size in range(layout.recruit_classes):
                slopes.mature_weight[size] -= slope * recruits * biology.recruit_size[size]


@kernel
def run_start_back(
    all_biology: Biology,
    all_curves: StockRecruit,
    layout: Layout,
    rooms: tuple[Work, Work],
    system_room: System,
    below: int,
    found: tuple[Back, Biology, np.ndarray],
) -> None:
    """Carry the slopes of the starting numbers and of R0 back through the unfished equilibrium."""
    work, work_slope, system = block(rooms[0], 0), block(rooms[1], 0), block(system_room, 0)
    regions, numbers = len(layout.regions), work_slope.exploitation
    for i in range(len(all_curves.steepness)):
        biology, curve = block(all_biology, i), block(all_curves, i)
        back, slopes, curve_slope = block(found[0], i), block(found[1], i), block(found[2], i)
        for fishery in range(len(layout.fisheries)):
            work.rate[fishery] = 0.0
        fish_without_limit(biology, layout, work)
        settle(numbers, system, below, biology, layout, work)

        # The start is R0 n, with n the numbers per recruit before recruitment, and R0 = S0 / spr.
        recruit(numbers, -1.0, biology, layout)
        for region in range(regions):
            for size in range(numbers.shape[1]):
                curve_slope[1] += back.numbers[region, size] * numbers[region, size]
                back.numbers[region, size] *= curve.recruits_unfished
        per_spawner = curve.recruits_unfished / curve.spawners_unfished
        curve_slope[2] += curve_slope[1] * per_spawner
        spr_slope = 0.0 - curve_slope[1] * curve.recruits_unfished * per_spawner
        spawning_biomass_back(spr_slope, numbers, biology, layout, back, slopes)
        recruit_back(-1.0, biology, layout, back, slopes)
        recruit(numbers, 1.0, biology, layout)

        # With (I - T) x = a, the slope of a is (I - T)^-T times that of x. T x has the same.
        for row in range(len(system.vector)):
            system.vector[row] = back.numbers[row % regions, row // regions]
        solve_transposed(system.matrix, below, system.vector)
        for row in range(len(system.vector)):
            back.numbers[row % regions, row // regions] = system.vector[row]
        recruit_back(1.0, biology, layout, back, slopes)
        survive_and_move(numbers, biology, layout, work)
        grow_back(biology, layout, work, work_slope, back, slopes)
        survive_and_move_back(numbers, biology, layout, work, work_slope, back, slopes)
        fish_back(biology, layout, work, work_slope, back, slopes)


def run_back(
    stock: SizeRegionStock, forward: Forward, schedules: tuple[Schedule, Schedule], slopes: Slopes
) -> tuple[Biology, StockRecruit, np.ndarray]:
    """The slopes of the biology, the stock-recruit curve and each step's log multiplier."""
    history, multipliers = forward.history, padded(forward.multipliers)
    back = Back(aligned_zeros(*stock.numbers.shape), aligned_zeros(*stock.numbers.shape))
    biology = Biology(*(aligned_zeros(*values.shape) for values in stock.biology))
    curve = aligned_zeros(len(stock.numbers), len(StockRecruit._fields), stock.numbers.shape[-1])
    log_multipliers = np.empty(multipliers.shape)
    rooms = stock.room(), stock.room()
    run_steps_back(
        stock.numbers,
        forward.tape,
        stock.biology,
        stock.stock_recruit,
        stock.layout,
        forward.catch,
        multipliers,
        schedules,
        Record(*map(padded, (history.spawners, *history.by_fishery))),
        (
            Record(*map(padded, (slopes.spawners, slopes.vulnerable, slopes.catch))),
            Sampled(**slopes.sampled),
        ),
        rooms,
        (back, biology, curve, log_multipliers),
    )
    system, below = room_for_system(stock.layout)
    run_start_back(
        stock.biology,
        stock.stock_recruit,
        stock.layout,
        rooms,
        system,
        below,
        (back, biology, curve),
    )
    return (
        Biology(*(from_blocks(values, stock.draws) for values in biology)),
        StockRecruit(*from_blocks(curve, stock.draws)),
        log_multipliers[:, : stock.draws],
    )
