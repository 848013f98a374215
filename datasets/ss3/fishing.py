"""F, selectivity and catch, in the form of the Baranov equation for the fish that die."""

from dataclasses import dataclass, replace

import numpy as np

from .history import History
from .layout import BENCHMARK, HISTORY, Layout, ratio
from .report import Report, ReportTable
from .selectivity import BY_FLEET


@dataclass(frozen=True, eq=False)
class Fishing:
    is_survey: np.ndarray  #: [fleet]
    uses_pope: bool
    f: np.ndarray  #: [year, season, fleet], over the season
    relative_f: np.ndarray  #: [season, fleet], for the benchmarks
    catch: np.ndarray  #: [year, season, fleet]
    selectivity: np.ndarray  #: [year and benchmark, fleet, season, group, age]
    body_weight: np.ndarray  #: the same shape
    #: [fleet], true for those whose printed selectivity is not that of Baranov deaths.
    needs_catch_at_age: np.ndarray

    @property
    def z(self) -> np.ndarray:
        """[year, season, group, age], the part of Z that is due to fishing."""
        return np.einsum("ysf,yfsga->ysga", self.f, self.selectivity[HISTORY])

    def baranov_catch(self, numbers: np.ndarray, z: np.ndarray) -> np.ndarray:
        """[year, season, fleet], in weight."""
        selected = self.selectivity[HISTORY] * self.body_weight[HISTORY]
        return self.f * np.einsum("yfsga,ysga->ysf", selected, mean_numbers(numbers, z))


def mean_numbers(numbers: np.ndarray, z: np.ndarray) -> np.ndarray:
    return numbers * ratio(-np.expm1(-z), z, 1.0)


def read_fishing(
    report: Report,
    history: History,
    selex: ReportTable,
    selectivity: np.ndarray,
    body_weight: np.ndarray,
) -> Fishing:
    """As printed: the selectivity is that of all fish caught, released or not."""
    layout = history.layout
    uses_pope = any(name.startswith("hrate:_") for name in history.series.columns)

    def over_the_season(rate: np.ndarray) -> np.ndarray:
        return (
            -np.log1p(-np.minimum(rate, 0.999)) if uses_pope else rate * layout.durations[:, None]
        )

    f = over_the_season(history.by_fleet("hrate" if uses_pope else "f"))
    if not f.any():
        raise report.unsupported("no fishing in any year", "Import a run that has catches.")
    pattern = over_the_season(_benchmark_rates(layout, selex, selectivity[BENCHMARK]))
    if not pattern.any():
        pattern = _latest_pattern(report, layout, f)
    releases = np.any(
        history.by_fleet("dead(n)") < history.by_fleet("sel(n)") * 0.9999, axis=(0, 1)
    )
    is_survey = np.array([f"dead(b):_{i + 1}" not in history.series for i in range(f.shape[2])])
    return Fishing(
        is_survey=is_survey,
        uses_pope=uses_pope,
        f=f,
        relative_f=pattern / pattern.sum(),
        catch=history.by_fleet("dead(b)"),
        selectivity=selectivity,
        body_weight=body_weight,
        needs_catch_at_age=releases | (uses_pope & ~is_survey),
    )


def of_dead_fish(
    report: Report, history: History, fishing: Fishing, selex: ReportTable, natural_z: np.ndarray
) -> Fishing:
    """Correct the selectivity for discards that live and for Pope's approximation."""
    if not fishing.needs_catch_at_age.any():
        return fishing
    layout = history.layout

    def row(factor: str) -> np.ndarray:
        return layout.at_age(selex.having("factor", factor), *BY_FLEET, gaps=True)

    # The report compares the dead with the caught for one year only, the first of the forecast.
    dying = ratio(row("dead_nums"), row("sel_nums"), 1.0)
    heavier = ratio(ratio(row("dead*wt"), row("sel*wt"), dying), dying, 1.0)
    f = fishing.f.transpose(0, 2, 1)[..., None, None]
    deaths = _deaths(report, history, natural_z if fishing.uses_pope else None)
    yearly = ratio(deaths, f * fishing.selectivity[HISTORY], dying)
    share = np.concatenate([yearly, [dying if fishing.uses_pope else yearly[-1]]])
    corrected = fishing.needs_catch_at_age[:, None, None, None]
    return replace(
        fishing,
        selectivity=fishing.selectivity * np.where(corrected, share, 1),
        body_weight=fishing.body_weight * np.where(corrected, heavier, 1),
    )


def matched_to_catch(report: Report, history: History, fishing: Fishing, z: np.ndarray) -> Fishing:
    """Scale the weights of the corrected fleets, which are not printed, to give their catch."""
    corrected = fishing.needs_catch_at_age
    if not corrected.any():
        return fishing
    scale = ratio(fishing.catch, fishing.baranov_catch(history.numbers, z), 1.0)
    scale = np.where(corrected & (fishing.catch > 0), scale, 1).transpose(0, 2, 1)
    names = [fleet.name for fleet, at in zip(history.layout.fleets, corrected, strict=True) if at]
    cause = "Pope's approximation" if fishing.uses_pope else "discards that survive"
    report.notes.append(
        f"The run has {cause}. The selectivity of {', '.join(names)} is worked out from the dead "
        f"catch at age, and weights are scaled by up to {np.abs(scale - 1).max():.1%} to give the "
        "dead catch. MSY may differ a little from the run's."
    )
    body_weight = fishing.body_weight.copy()
    body_weight[HISTORY] *= scale[..., None, None]
    return replace(fishing, body_weight=body_weight)


def _deaths(report: Report, history: History, pope_m: np.ndarray | None) -> np.ndarray:
    """[year, fleet, season, group, age]: each fleet's part of Z. NaN where it cannot be told."""
    table = report.table("CATCH_AT_AGE", "fleet", "morph", "yr", "seas")
    caught = history.layout.at_age(table, "yr", *BY_FLEET)
    if pope_m is None:
        return ratio(caught, mean_numbers(history.numbers, history.seen_z)[:, None], np.nan)
    taken = ratio(caught, (history.numbers * np.exp(-pope_m / 2))[:, None], np.nan)
    total = np.minimum(np.nansum(taken, axis=1, keepdims=True), 1 - 1e-9)
    return taken * ratio(-np.log1p(-total), total, 1.0)


def _benchmark_rates(layout: Layout, selex: ReportTable, selectivity: np.ndarray) -> np.ndarray:
    """[season, fleet]. Later versions print F times selectivity for the benchmarks."""
    rows = selex.having("factor", "F")
    rows = rows.where(rows.column("yr") == layout.years[0] - 3)
    at_age = layout.at_age(rows, *BY_FLEET, gaps=True)
    return ratio(at_age.sum(axis=(2, 3)), selectivity.sum(axis=(2, 3)), 0.0).T


def _latest_pattern(report: Report, layout: Layout, f: np.ndarray) -> np.ndarray:
    latest = np.flatnonzero(f.any(axis=(1, 2)))[-1]
    if np.count_nonzero(f.any(axis=0)) > 1:
        report.notes.append(
            "The report does not say how its benchmarks share F among fleets and seasons. "
            f"The shares of {layout.years[latest]} are used."
        )
    return f[latest]
