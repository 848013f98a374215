"""One step of the size-and-region model (Bentley and Adam 2014), piece by piece.

No rate depends on age, so the state is numbers by region and size alone. Every number here
stands for a block of draws: see `lanes`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiling import inlined
from ..core.state import Record
from ..simd.lanes import Lanes, any_greater, if_greater, running_totals, span
from .biology import Band, Biology

TINY = 1e-300
#: So that rounding cannot take more than all the fish.
_JUST_BELOW_ONE = 1 - 2.0**-52


class Layout(NamedTuple):
    """The length of a tuple is known to the compiler, which unrolls loops and fixes addresses."""

    regions: tuple[int, ...]
    methods: tuple[int, ...]
    fisheries: tuple[int, ...]  #: region by region, so fishery = region x methods + method
    routes: tuple[int, ...]  #: from each region to each
    sizes: tuple[int, ...]
    band: Band
    recruit_classes: int  #: recruits enter only this many classes
    first_selected: int  #: no method selects a smaller class


class StockRecruit(NamedTuple):
    steepness: np.ndarray
    recruits_unfished: np.ndarray  #: a step
    spawners_unfished: np.ndarray


class Work(NamedTuple):
    """Room for one block."""

    vulnerable: np.ndarray  #: [fishery]
    rate: np.ndarray  #: [fishery], at an effort of 1
    exploitation: np.ndarray  #: [region, size], the share that those rates take
    moved: np.ndarray  #: [region, size]
    most_effort: np.ndarray  #: [region], the effort that reaches the maximum exploitation there
    effort: np.ndarray  #: [region], the multiple of the rates that is fished


@inlined
def in_all_regions(by_region: Lanes) -> Lanes:
    total = by_region[0]
    for region in range(1, len(by_region)):
        total += by_region[region]
    return total


@inlined
def spawning_biomass(numbers: Lanes, biology: Biology, layout: Layout) -> Lanes:
    total = 0.0
    for size in range(numbers.shape[1]):
        fish = numbers[0, size]
        for region in range(1, len(layout.regions)):
            fish += numbers[region, size]
        total += fish * biology.mature_weight[size]
    return total


@inlined
def beverton_holt(spawners: Lanes, curve: StockRecruit) -> Lanes:
    steepness = curve.steepness
    crowding = (5.0 * steepness - 1.0) * spawners + curve.spawners_unfished * (1.0 - steepness)
    return 4.0 * steepness * curve.recruits_unfished * spawners / (crowding + TINY)


@inlined
def recruit(numbers: Lanes, recruits: Lanes, biology: Biology, layout: Layout) -> None:
    for size in range(layout.recruit_classes):
        for region in range(len(layout.regions)):
            arriving = recruits * biology.recruit_share[region]
            numbers[region, size] += arriving * biology.recruit_size[size]


@inlined
def find_vulnerable(numbers: Lanes, biology: Biology, layout: Layout, work: Work) -> None:
    methods = len(layout.methods)
    total = running_totals(layout.fisheries)
    for size in span(layout.first_selected, numbers.shape[1]):
        for region in range(len(layout.regions)):
            biomass = numbers[region, size] * biology.weight[size]
            for method in range(methods):
                total[region * methods + method] += biomass * biology.selectivity[method, size]
    for fishery in range(len(layout.fisheries)):
        work.vulnerable[fishery] = total[fishery]


@inlined
def rate_for_catch(catch: Lanes, vulnerable: Lanes) -> Lanes:
    return if_greater(vulnerable, catch, catch / vulnerable, if_greater(catch, 0.0, 1.0, 0.0))


@inlined
def fish(region: int, biology: Biology, layout: Layout, work: Work) -> Lanes:
    """Set a region's exploitation from its rates. Returns that of the worst-hit size."""
    methods = len(layout.methods)
    rate = running_totals(layout.methods)
    for method in range(methods):
        rate[method] = work.rate[region * methods + method]
    peak = 0.0
    for size in span(layout.first_selected, len(layout.sizes)):
        exploitation = rate[0] * biology.selectivity[0, size]
        for method in range(1, methods):
            exploitation += rate[method] * biology.selectivity[method, size]
        work.exploitation[region, size] = exploitation
        peak = if_greater(exploitation, peak, exploitation, peak)
    return peak


@inlined
def find_most_effort(limit: float, biology: Biology, layout: Layout, work: Work) -> None:
    for region in range(len(layout.regions)):
        peak = fish(region, biology, layout, work)
        work.most_effort[region] = limit * _JUST_BELOW_ONE / (peak + TINY)


@inlined
def set_effort(effort: Lanes, layout: Layout, work: Work) -> None:
    """Each region is held back so that no size loses more than the maximum exploitation."""
    for region in range(len(layout.regions)):
        most = work.most_effort[region]
        work.effort[region] = if_greater(effort, most, most, effort)


@inlined
def fish_without_limit(biology: Biology, layout: Layout, work: Work) -> None:
    """The authors' rule for known catches: the rates may sum to more than all the fish."""
    for region in range(len(layout.regions)):
        if any_greater(fish(region, biology, layout, work), 1.0):
            for size in range(len(layout.sizes)):
                wanted = work.exploitation[region, size]
                work.exploitation[region, size] = if_greater(wanted, 1.0, 1.0, wanted)


@inlined
def escapement(region: Any, size: Any, work: Work) -> Lanes:
    """The share that survives fishing."""
    return 1.0 - work.effort[region] * work.exploitation[region, size]


@inlined
def survive_and_move(numbers: Lanes, biology: Biology, layout: Layout, work: Work) -> None:
    regions = len(layout.regions)
    movement = running_totals(layout.routes)  # a copy that can stay in registers
    for route in range(len(layout.routes)):
        movement[route] = biology.movement[route // regions, route % regions]
    for size in range(numbers.shape[1]):
        arrivals = running_totals(layout.regions)
        for origin in range(regions):
            survivors = numbers[origin, size] * biology.survival[size]
            survivors *= escapement(origin, size, work)
            for region in range(regions):
                arrivals[region] += survivors * movement[origin * regions + region]
        for region in range(regions):
            work.moved[region, size] = arrivals[region]


@inlined
def grow(numbers: Lanes, biology: Biology, layout: Layout, work: Work) -> Lanes:
    """Two classes at a time. They share their band, so each source is loaded once for both.

    Returns the new spawning biomass, which is summed while the numbers are at hand.
    """
    regions, last, spawners = len(layout.regions), numbers.shape[1] - 1, 0.0
    for pair in range(last // 2 + 1):
        lower, upper = np.uint32(2 * pair), np.uint32(min(2 * pair + 1, last))
        into_lower, into_upper = running_totals(layout.regions), running_totals(layout.regions)
        first = layout.band.first[lower]
        for k in range(layout.band.width[lower]):
            for region in range(regions):
                into_lower[region] += work.moved[region, first + k] * biology.growth[lower, k]
                into_upper[region] += work.moved[region, first + k] * biology.growth[upper, k]
        for region in range(regions):
            numbers[region, lower], numbers[region, upper] = into_lower[region], into_upper[region]
        spawners += in_all_regions(into_lower) * biology.mature_weight[lower]
        if upper > lower:
            spawners += in_all_regions(into_upper) * biology.mature_weight[upper]
    return spawners


@inlined
def write_down(record: Record, step: int, spawners: Lanes, layout: Layout, work: Work) -> None:
    record.spawners[step] = spawners
    for fishery in range(len(layout.fisheries)):
        record.vulnerable[step, fishery] = work.vulnerable[fishery]
        rate = work.effort[fishery // len(layout.methods)] * work.rate[fishery]
        record.catch[step, fishery] = rate * work.vulnerable[fishery]
