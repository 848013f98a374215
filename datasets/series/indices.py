"""From the series of an index, and of its errors, to checked observations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..files.doubts import warn
from ..files.names import ERROR, INDEX, plain_name, words
from ..observed import IndexData
from .layouts import TableSeries
from .timing import timing_of


def positive_rows(series: TableSeries) -> TableSeries:
    """The observations. An index of zero or less is missing, with a warning."""
    if count := int(np.sum(series.values <= 0)):
        warn(
            f"{series.table.place}: '{series.name}' is zero or less in {count} rows, "
            "which are taken as missing."
        )
    return series.where(series.values > 0)


def index_data(series: TableSeries, sd: np.ndarray | None, season: np.ndarray | None) -> IndexData:
    """The observations in order of time. Without a model's `season`, a quarter gives the timing."""
    year = np.floor(series.times).astype(int)
    timing = np.round(series.times - year, 9)
    if season is None and not timing.any():
        timing = timing_of(series.table, series.season)
    keys = (year, timing) if season is None else (year, season, timing)
    what = "year" if season is None and not timing.any() else "time"
    remedy = "Keep one of the two, or tell them apart in a column `series` or `month`."
    series.table.refuse_repeats(what, *keys, remedy=remedy)
    order = np.lexsort(keys[::-1])
    optional = season, sd, timing if timing.any() else None
    return IndexData(
        year[order], series.values[order], *(None if x is None else x[order] for x in optional)
    )


def own_errors(series: TableSeries) -> TableSeries | None:
    """The errors that stand in the same rows as an index."""
    if series.error is None:
        return None
    return replace(series, name=series.table.header[series.error], value=series.error, error=None)


def match_errors(
    indices: Sequence[TableSeries], errors: Sequence[TableSeries]
) -> dict[TableSeries, TableSeries]:
    """Pair indices with errors that are kept apart from them: by name, or else by order."""
    pairs: dict[TableSeries, TableSeries] = {}
    for key in (str, plain_name, _subject):
        for index in indices:
            free = [error for error in errors if error not in pairs.values()]
            found = [error for error in free if key(error.name) == key(index.name)]
            if len(found) == 1 and index not in pairs:
                pairs[index] = found[0]
    in_order = dict(zip(indices, errors, strict=False))
    if len(pairs) < len(indices) == len(errors) and pairs.items() <= in_order.items():
        if len(indices) > 1:
            listed = ", ".join(f"'{e.name}' with '{i.name}'" for i, e in in_order.items())
            warn(f"{errors[0].table.place}: the names differ, so errors go by order: {listed}.")
        return in_order
    if errors and not pairs:
        raise InputError(
            f"{errors[0].table.place}: its errors ({', '.join(e.name for e in errors)}) match no "
            f"index ({', '.join(i.name for i in indices)}). Give each the name of its index."
        )
    return pairs


def _subject(name: str) -> tuple[str, ...]:
    return tuple(word for word in words(name) if word not in ERROR | INDEX | {"log"})


def errors_at(index: TableSeries, errors: TableSeries) -> np.ndarray | None:
    """An error for each observation, as given. A blank one gets the largest of the others."""
    if errors.table is index.table:
        errors.table.refuse(errors.values < 0, errors.value, "cannot be negative")
        sd = errors.values
    else:
        sd = _looked_up(index, errors.where(~np.isnan(errors.values)))
    blank = np.isnan(sd)
    if blank.all():
        return None
    if blank.any():
        warn(
            f"{errors.table.place}: {blank.sum()} of the {len(sd)} values of '{index.name}' have "
            "no error, and get the largest of the others."
        )
    return sd


def _looked_up(index: TableSeries, errors: TableSeries) -> np.ndarray:
    wanted, given = _moments(index, errors), _moments(errors, index)
    errors.table.refuse_repeats("year", *map(np.array, zip(*given, strict=True)))
    rows = {moment: row for row, moment in enumerate(given)}
    found = np.array([rows.get(at, rows.get((at[0] // 1, at[1]), -1)) for at in wanted])
    needed = np.isin(np.arange(len(given)), found)
    if not needed.any():
        warn(f"{errors.table.place}: '{errors.name}' has no error in any year of '{index.name}'.")
    errors.table.refuse(needed & (errors.values < 0), errors.value, "cannot be negative")
    return np.append(errors.values, np.nan)[found]


def _moments(series: TableSeries, other: TableSeries) -> list[tuple[float, str]]:
    if series.season is None or other.season is None:
        return [(time, "") for time in series.times]
    return list(zip(series.times, series.table.text(series.season), strict=True))


def filled(sd: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(sd), np.nanmax(sd), sd)


def on_log_scale(index: TableSeries, errors: TableSeries, sd: np.ndarray) -> tuple[np.ndarray, str]:
    """Errors of the log index, and how they were converted, if they plainly had to be."""
    said = {*words(errors.name), *words(errors.heading)}
    usual, relative = np.nanmedian(sd), sd / index.values
    about = f"{errors.table.place}: '{errors.name}', the error of '{index.name}',"
    if "percent" in said or ("cv" in said and usual > 3):
        warn(f"{about} is read as a percentage.")
        return sd / 100, ", as percentages"
    if said & {"log", "cv"}:
        if usual > 1:
            warn(f"{about} is read as the sd of the log index, but is mostly above 1.")
        return sd, ""
    proportional = _spread(relative) < _spread(sd) / 2
    plausible = 0.01 <= np.nanmedian(relative) <= 1
    if plausible and (usual > 1 or (usual < 0.01 and proportional)):
        warn(f"{about} is about {usual:.3g}, so it is taken to be in the unit of the index.")
        return relative, ", divided by the index"
    if usual > 1:
        raise errors.table.error(
            int(np.nanargmax(errors.values)),
            f"'{errors.name}' is mostly above 1, which fits neither the log scale nor the unit of "
            f"'{index.name}'. Give the standard errors of the log index.",
        )
    if plausible and proportional:
        warn(
            f"{about} is read as the sd of the log index, but rises and falls with the index. "
            "If it is in the unit of the index, divide it by the index."
        )
    return sd, ""


def _spread(values: np.ndarray) -> float:
    """The sd of the logs, or NaN where the values are too few to show a pattern."""
    positive = values[values > 0]
    return float(np.std(np.log(positive)).round(9)) if len(positive) >= 5 else np.nan
