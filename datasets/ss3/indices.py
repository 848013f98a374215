"""The indices of abundance that the run fitted."""

from dataclasses import replace

import numpy as np

from .fishing import Fishing
from .history import History
from .layout import Layout
from .report import Report, ReportTable, number
from .run import SS3Index

NUMBERS, WEIGHT = 0, 1
NORMAL = -1
#: How far the shape of an index may be from the run's, as a log ratio: for a note, and at most.
NOTED, MOST = 0.02, 0.2
NOT_FITTED = "is left out: the run did not fit it"


def read_indices(
    report: Report, history: History, fishing: Fishing, z: np.ndarray
) -> tuple[SS3Index, ...]:
    table = report.optional_table("INDEX_2", "fleet", "yr", "obs", "exp")
    if table is None:
        return ()
    weights = [number(word) for word in (report.find(r"Surv_lambda: +_(.*)") or "").split()]
    indices = []
    for fleet, traits in enumerate(history.layout.fleets):
        rows = table.where(table.column("fleet", gaps=True) == fleet + 1)
        if not len(rows):
            continue
        if traits.index_units not in (NUMBERS, WEIGHT):
            index, note = (
                None,
                f"is left out: its units (code {traits.index_units}) are not numbers or weight",
            )
        elif weights[fleet : fleet + 1] == [0]:
            index, note = None, NOT_FITTED
        else:
            index, note = _compared_with_the_run(rows, fleet, history, fishing, z)
        if index:
            indices.append(index)
        if note:
            report.notes.append(f"The index of {traits.name} {note}.")
    return tuple(indices)


def _compared_with_the_run(
    rows: ReportTable, fleet: int, history: History, fishing: Fishing, z: np.ndarray
) -> tuple[SS3Index | None, str]:
    """The index, if its fleet's selectivity gives the run's vulnerable stock, and a note."""
    fitted = _fitted(rows, history.layout)
    if not len(fitted):
        return None, NOT_FITTED
    vulnerable = fitted.column("vuln_bio")
    dated = _index(fitted, history.layout, fleet)
    # A fishery's index may be a mean over the season, whatever time is printed for it.
    index = min(
        (dated, replace(dated, timing=np.full(len(fitted), 0.5))),
        key=lambda index: np.abs(_abundance(index, history, fishing, z) - vulnerable).sum(),
    )
    gap = _spread(_abundance(index, history, fishing, z), vulnerable)
    if gap > MOST:
        return None, "is left out: it does not follow the fish that its fleet selects"
    return index, _caveats(len(rows) - len(fitted), gap, _spread(index.expected, vulnerable))


def _fitted(rows: ReportTable, layout: Layout) -> ReportTable:
    """An observation of a super-period is a mean over several times, and is left out too."""
    keep = np.isin(rows.column("yr"), layout.years) & (rows.column("obs") > 0)
    keep &= np.isin(rows.column("seas") - 1, range(len(layout.durations)))
    keep &= np.isfinite(rows.column("like", gaps=True))
    if "use" in rows:
        keep &= ~(rows.column("use", gaps=True) <= 0)
    if "suprper" in rows:
        keep &= rows.text("suprper") == "_"
    return rows.where(keep)


def _index(rows: ReportTable, layout: Layout, fleet: int) -> SS3Index:
    traits = layout.fleets[fleet]
    year, season = rows.column("yr").astype(int), rows.column("seas").astype(int) - 1
    value, error = rows.column("obs"), rows.column("se")
    return SS3Index(
        name=traits.name,
        fleet=fleet,
        in_weight=traits.index_units == WEIGHT,
        year=year,
        season=season,
        timing=_timing(rows, layout.durations, season),
        value=value,
        sd=np.sqrt(np.log1p((error / value) ** 2)) if traits.index_error == NORMAL else error,
        expected=rows.column("exp"),
    )


def _timing(rows: ReportTable, durations: np.ndarray, season: np.ndarray) -> np.ndarray:
    clock = next((name for name in ("month", "yr.s", "yr.frac") if name in rows), "time")
    time = rows.column(clock)
    of_year = (time - 1) / 12 if clock == "month" else time - rows.column("yr")
    timing = (of_year - (np.cumsum(durations) - durations)[season]) / durations[season]
    return np.clip(timing, 0, 1)


def _abundance(index: SS3Index, history: History, fishing: Fishing, z: np.ndarray) -> np.ndarray:
    year, season = index.year - history.layout.years[0], index.season
    seen = fishing.selectivity[year, index.fleet, season]
    if index.in_weight:
        seen = seen * fishing.body_weight[year, index.fleet, season]
    alive = history.numbers[year, season] * np.exp(-index.timing[:, None, None] * z[year, season])
    return np.sum(seen * alive, axis=(1, 2))


def _spread(one: np.ndarray, other: np.ndarray) -> float:
    """How far two series are from being in proportion."""
    if min(one.min(), other.min()) <= 0:
        return np.inf
    log_ratio = np.log(one / other)
    return float(np.abs(log_ratio - log_ratio.mean()).max())


def _caveats(unused: int, gap: float, change_in_catchability: float) -> str:
    caveats = {
        f"lacks observations that the run did not fit one by one ({unused})": unused > 0,
        f"follows the run's vulnerable stock only within {gap:.0%}": gap > NOTED,
        "has a catchability that changes with time or abundance": change_in_catchability > NOTED,
    }
    return ", and ".join(caveat for caveat, holds in caveats.items() if holds)
