"""Tables of other shapes, put as ones that have a row for each year."""

import re
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from ...errors import InputError, some_of
from .cells import Grid
from .doubts import warn
from .names import STOCK_LABEL, Role, plain_name, role_of
from .numbers import first_of_split_year, is_missing, is_year, readings
from .rows import Row, Rows

_FEWEST_ACROSS = 5
#: A header is looked for among so many rows.
HEAD = 2000
#: The series of an openMSE or DLMtool Data file that a production model is fitted to.
_OF_OPEN_MSE = re.compile(
    r"(?i)catch|(cv )?((vulnerable )?abundance index|(additional )?index \d+)"
)
_OPEN_MSE_ROWS = frozenset({"abundance index", "cv catch", "m", "lhyear", "duration t", "units"})
_OF_SPICT = ("time_start", "time_end", "fleet", "obs")
_EFFORT_FLEET = 999
#: Factors about 1 are weights alone. These bound and replace what can be a log sd.
_LARGEST_SD, _USUAL_SD = 0.7, 0.2


def reshaped(grid: Grid, place: str) -> tuple[Grid, list[str]]:
    """The grid itself if it has no such shape; and notes of what was left out."""
    for start, row in enumerate(grid.rows[:HEAD]):
        if set(_OF_SPICT) <= set(map(plain_name, row.cells)):
            return _from_spict(grid, start, place)
        if labels := _labels_before_years(row.cells):
            return _from_years_across(grid, start, labels, place)
        if any(map(is_year, row.cells[:1])):
            break
    return grid, []


def _year_in(heading: str) -> str | None:
    """R writes X1995, and FAO [1995]."""
    year = first_of_split_year(heading) or re.sub(r"(?i)^[xy\[]|\]$|\.0+$", "", heading)
    return year if year.isdigit() and is_year(year) else None


def _years_in(cells: list[str]) -> list[str | None]:
    """After the label `Year`, they may also be counted from 1."""
    label, *rest = _filled(cells) or [""]
    if label.casefold() == "year" and rest == [str(i + 1) for i in range(len(rest))]:
        return [None, *rest]
    return list(map(_year_in, [label, *rest]))


def _labels_before_years(cells: list[str]) -> int:
    """How many columns stand before a run of years. Zero if the row has no such run."""
    years = _years_in(cells)
    labels = next((i for i, year in enumerate(years) if year), 0)
    run = [int(year) for year in years[labels:] if year]
    # FAO puts a column of symbols after each year.
    if len(run) < max(_FEWEST_ACROSS, (len(years) - labels) // 2) or any(
        map(readings, cells[:labels])
    ):
        return 0
    steps = [after - before for before, after in pairwise(run)]
    return labels * (min(steps) > 0 or max(steps) < 0) * (abs(median(steps)) <= 3)


def _filled(cells: list[str]) -> list[str]:
    return cells[: max((i for i, x in enumerate(cells) if not is_missing(x)), default=0) + 1]


def _from_years_across(grid: Grid, start: int, labels: int, place: str) -> tuple[Grid, list[str]]:
    """Rows with one label become columns. With more, or with stocks, they make a long table."""
    header, below = grid.rows[start], grid.rows[start + 1 :]
    names = _filled(header.cells)
    years = {c: year for c, year in enumerate(_years_in(names)) if year}
    others = dict.fromkeys(x for c, x in enumerate(names) if c >= labels and c not in years)
    notes = [f"unused in {place}: {some_of(others)}"] * bool(others)
    if any(map(is_year, below.column(0))) or any(x.isdigit() for x in below[:1].column(0)):
        return grid, []
    first_labels = set(map(str.casefold, grid.rows[:HEAD].column(0)))
    is_open_mse = {"name", "year"} <= first_labels and bool(first_labels & _OPEN_MSE_ROWS)
    if labels > 1 and any(role_of(x) is Role.INDEX for x in first_labels - {names[0].casefold()}):
        names[0] = "type" if "type" not in map(str.casefold, names) else names[0]
    unused: list[str] = []

    def series() -> Iterator[Row]:
        has_begun = False
        for line, cells in below:
            name, given = cells[0], _filled(cells)[labels:]
            if is_open_mse and not _OF_OPEN_MSE.fullmatch(name):
                unused.extend([name] * bool(given))
                continue
            if is_open_mse and len(given) == 1 and name.casefold().startswith("cv "):
                cells = [name, *given * len(years)]
            is_heading = not any(cells[1:]) and role_of(name) is Role.OTHER
            if has_begun and (is_heading or _labels_before_years(cells)):
                warn(f"{place}: the section from line {line} on is not used. Give it as a file.")
                return
            if len(_filled(cells)) > len(header.cells) or any(map(readings, cells[len(names) :])):
                raise InputError(f"{place}, line {line}: '{name}' has more values than years.")
            if given:
                has_begun = True
                yield Row(line, cells + [""] * (len(names) - len(cells)))

    def long() -> Iterator[Row]:
        yield Row(header.line, [*(x or "series" for x in names[:labels]), "year", "value"])
        for line, cells in series():
            given = ((year, cells[c]) for c, year in years.items() if not is_missing(cells[c]))
            yield from (Row(line, [*cells[:labels], *pair]) for pair in given)

    if labels > 1 or STOCK_LABEL.search(names[0]):
        rows = Rows.of(long())
    else:
        kept = Rows.of(series())
        columns = (Row(header.line, [year, *kept.column(c)]) for c, year in years.items())
        rows = Rows.of([Row(header.line, ["year", *kept.column(0)]), *columns])
    notes += [f"unused in {place}: the rows {some_of(unused)}"] * bool(unused)
    return grid._replace(rows=rows), notes


def _from_spict(grid: Grid, start: int, place: str) -> tuple[Grid, list[str]]:
    """Fleet 1 is the catch, 999 is effort, and each other is an index at its interval's middle."""
    header = list(map(plain_name, grid.rows[start].cells))
    fleets: dict[float, list[tuple[int, float, str, float]]] = {}
    for line, cells in grid.rows[start + 1 :]:
        row = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
        if not any(map(readings, cells)):  # units, or a remark
            continue
        if is_missing(row.get("stdevfac", "")):
            row["stdevfac"] = "1"
        found = {x: readings(row[x]) for x in (*_OF_SPICT[:3], "stdevfac")}
        for name in (x for x in found if not found[x]):
            raise InputError(f"{place}, line {line}: '{name}' is '{row[name]}', not a number.")
        # Of 1,995 and 1.250, the first is a year, and the second a factor.
        first, last = (min(found[x].values(), key=lambda v: abs(v - 2000)) for x in _OF_SPICT[:2])
        fleet, factor = (min(found[x].values()) for x in ("fleet", "stdevfac"))
        time = first if fleet == 1 else (first + last) / 2
        fleets.setdefault(fleet, []).append((line, time, row["obs"], factor))
    if fleets.pop(_EFFORT_FLEET, None):
        warn(f"{place}: fleet {_EFFORT_FLEET} is effort, which is not fitted.")
    rows = [Row(grid.rows[start].line, ["series", "year", "catch", "index", "se_log"])]
    for fleet, own in fleets.items():
        name, factors = f"fleet {fleet:g}", [factor for *_, factor in own]
        scale = 1.0
        if median(factors) > _LARGEST_SD:
            scale = _USUAL_SD / median(factors) if len(set(factors)) > 1 else 0.0
        if fleet == 1 and len(set(factors)) > 1:
            warn(f"{place}: the stdevfac of the catches is not used.")
        elif fleet != 1 and scale not in (0, 1):
            warn(f"{place}: the stdevfac of {name} is scaled to a median log sd of {_USUAL_SD}.")
        for line, time, value, factor in own:
            error = f"{factor * scale:.8f}" if scale else ""
            cells = [value, "", ""] if fleet == 1 else ["", value, error]
            rows.append(Row(line, [name, f"{time:.6f}", *cells]))
    return grid._replace(rows=Rows.of(rows)), [f"{place}: a SPiCT data file"]
