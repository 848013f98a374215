"""What the numbers say against a reading that the names of the columns allow."""

from collections.abc import Mapping, Sequence
from itertools import combinations, permutations

import numpy as np
from scipy.special import chdtri

from ...errors import InputError
from ..files.doubts import warn
from ..files.names import is_a_version, says
from ..observed import Catches, IndexData

#: Fewer values could be alike by chance.
_FEWEST = 8
#: As the sd of logs. Measured series differ from each other, and from year to year, by far more.
_ALIKE, _LEAST_ERROR = 0.01, 0.1
#: A slip of the unit is a thousandfold, less the usual change between years.
_SPIKE = 200
#: More series than this are not compared with each other.
MOST_COMPARED = 40
_NOMINAL = frozenset({"nominal", "raw", "unstandardized", "unstandardised"})


def is_calendar(values: np.ndarray, years: np.ndarray) -> bool:
    """Whether a column only repeats the year or its decade."""
    given = ~np.isnan(values)
    dates = years[given], years[given] // 10 * 10
    return given.sum() >= _FEWEST and any(np.array_equal(values[given], x) for x in dates)


def _is_code(values: np.ndarray) -> bool:
    """Whether they are whole numbers that count the rows, or take very few values."""
    if len(values) < _FEWEST or np.any(values % 1):
        return False
    return len(set(values)) <= min(4, len(values) / 4) or bool(np.all(np.diff(values) == 1))


def _log_ratio(one: np.ndarray, other: np.ndarray, tighter: float) -> np.ndarray | None:
    """Where both are above zero, if it varies so many times less than they do."""
    both = (one > 0) & (other > 0)
    if both.sum() < _FEWEST:
        return None
    ratio = np.log(one[both] / other[both])
    return ratio if np.std(ratio) < np.std(np.log(one[both])) / tighter else None


def _in_step(one: np.ndarray, other: np.ndarray, within: float) -> bool:
    """Whether both vary, and one is a multiple of the other."""
    ratio = _log_ratio(one, other, 4)
    return ratio is not None and bool(np.std(ratio) < within)


def _is_near_copy(one: np.ndarray, other: np.ndarray, among: int) -> bool:
    """Closer than any two of so many series with their own errors are, in 99 tables of 100."""
    if (ratio := _log_ratio(one, other, 3)) is None:
        return False
    by_chance = chdtri(len(ratio) - 1, 1 - 0.02 / among / (among - 1)) / len(ratio)
    return bool(np.var(ratio) < 2 * _LEAST_ERROR**2 * by_chance)


def _are_rivals(one: np.ndarray, other: np.ndarray, among: int) -> bool:
    """Fleets vary each in its own way. Two accounts of one catch agree, or move together."""
    agree = len(set(one[(one == other) & (one > 0)])) >= max(3, np.sum(one + other > 0) / 5)
    return bool(agree) or _is_near_copy(one, other, among)


def doubt_the_sum(place: str, names: Sequence[str], by_year: np.ndarray, unlabelled: bool) -> None:
    """If `unlabelled`, no label says that they are fleets or gears."""
    remedy = "Name those that count with --catch-column, or with `columns` or `where` in a study."
    if not 1 < len(names) <= MOST_COMPARED:
        return
    pairs = combinations(range(len(names)), 2) if unlabelled else ()
    alike = {
        i
        for pair in pairs
        if _are_rivals(by_year[pair[0]], by_year[pair[1]], len(names))
        for i in pair
    }
    versions = [i for i, name in enumerate(names) if is_a_version(name)]
    if np.any(np.sum(by_year[versions] > 0, axis=0) > 1):
        listed = ", ".join(names[i] for i in versions)
        raise InputError(f"{place}: {listed} seem to be versions of one catch. {remedy}")
    if versions and not alike and np.any(np.sum(by_year > 0, axis=0) > 1):
        alike = set(range(len(names)))
    if alike:
        warn(
            f"{place}: {', '.join(names[i] for i in sorted(alike))} are added up, but by their "
            f"names or their numbers they may be versions of one catch. {remedy}"
        )
    for name, values in zip(names, by_year, strict=True) if unlabelled else ():
        if np.all(values > 0) and _is_code(values):
            warn(f"{place}: '{name}' is added as a catch, but may be a code. {remedy}")


def refuse_effort(
    place: str, catches: Mapping[str, Catches], indices: Mapping[str, IndexData]
) -> None:
    """A column that gives an index when a catch is divided by it is effort, whatever its name."""
    for index, data in indices.items():
        own = {k: x.values.ravel()[data.year - x.first_year] for k, x in catches.items()}
        for catch, effort in permutations(own, 2):
            if _in_step(own[catch], own[effort] * data.value, _ALIKE):
                raise InputError(
                    f"{place}: '{catch}' divided by '{effort}' gives '{index}', so '{effort}' "
                    "seems to be effort. Name the catch with --catch-column."
                )


def warn_of_spikes(place: str, catches: Catches) -> None:
    """In the total, or in a fishery if it then outweighs the others."""
    by_fishery = catches.values.sum(axis=1)
    total, found = by_fishery.sum(axis=1), {}
    for catch in (total, *by_fishery.T):
        given = np.flatnonzero(catch > 0)
        for i, year in enumerate(given if len(given) >= _FEWEST else ()):
            beside = given[max(i - 3, 0) : i + 4]
            beside = beside[beside != year]
            # Of six, the third highest, so that one slip does not hide another next to it.
            usual, usual_total = (np.sort(x[beside])[len(beside) // 2] for x in (catch, total))
            if catch[year] > max(_SPIKE * usual, 2 * usual_total):
                found.setdefault(year, catch[year] / usual)
    for year, times in found.items():
        warn(
            f"{place}: the catch of {catches.years[year]} is {times:,.0f} times that of the years "
            "beside it. Check its unit."
        )


def informative(place: str, indices: Mapping[str, IndexData], chosen: bool) -> list[str]:
    """Without constants, codes, bounds and multiples, unless they are `chosen` or all there is."""
    doubts = {name: "looks like a code" for name, x in indices.items() if _is_code(x.value)}
    for name, x in indices.items():
        if len(x.value) >= _FEWEST and np.std(np.log(x.value)) < _ALIKE:
            doubts[name] = "hardly varies"
    values = _by_date({k: x for k, x in indices.items() if k not in doubts})
    for low, middle, high in permutations(values, 3):
        if middle not in doubts and _are_bounds(values[low], values[middle], values[high]):
            doubts |= dict.fromkeys((low, high), f"is a bound of '{middle}'")
    for first, second in combinations(values, 2):
        one, other = values[first], values[second]
        if first in doubts or second in doubts:
            continue
        if _in_step(one, other, _ALIKE) and not np.any(np.isnan(one) & (other > 0)):
            doubts[second] = f"is a multiple of '{first}'"
        elif _is_near_copy(one, other, len(values)):
            warn(
                f"{place}: '{second}' follows '{first}' so closely that it may be a version or a "
                "bound of it. Both are fitted. Name those that count with --index-column."
            )
    for name in (x for x in indices if says(x, _NOMINAL) and not chosen and len(indices) > 1):
        warn(
            f"{place}: '{name}' is fitted beside other indices, which may be standardised from it. "
            "Name those that count with --index-column."
        )
    keeps = chosen or len(doubts) == len(indices)
    remedy = "Check it." if keeps else "It is left out. To use it, name it with --index-column."
    for name, doubt in doubts.items():
        warn(f"{place}: '{name}' {doubt}, so it may be no index of its own. {remedy}")
    return [name for name in indices if keeps or name not in doubts]


def _by_date(indices: Mapping[str, IndexData]) -> dict[str, np.ndarray]:
    """On one grid of dates, with NaN in the gaps."""
    if not 1 < len(indices) <= MOST_COMPARED:
        return {}
    dates = {k: x.year + (0 if x.timing is None else x.timing) for k, x in indices.items()}
    grid = np.unique(np.concatenate(list(dates.values())))
    values = {name: np.full(len(grid), np.nan) for name in indices}
    for name, data in indices.items():
        values[name][np.searchsorted(grid, dates[name])] = data.value
    return values


def _are_bounds(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> bool:
    """Whether two series lie evenly about a third, as it stands or on the log scale."""
    if np.any(low > middle) or np.any(middle > high):
        return False
    centres = (low + high) / 2, np.sqrt(low * high)
    return any(_in_step(middle, centre, 2 * _ALIKE) for centre in centres)
