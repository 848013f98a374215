"""From a Report.sso to an `SS3Run`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from . import biology, checks
from .fishing import Fishing, matched_to_catch, of_dead_fish, read_fishing
from .history import History, read_history
from .indices import read_indices
from .layout import BENCHMARK, HISTORY, with_benchmark
from .recruitment import read_recruitment
from .report import Report, number, open_report
from .reported import derived_quantities, read_reported, rescales_recruitment
from .run import Benchmark, SS3Run
from .selectivity import read_body_weight, read_selectivity
from .settlement import Settlement, read_settlement


@dataclass(frozen=True, eq=False)
class Rates:
    """Biology by year and then for the benchmarks, at the run's own ages."""

    mortality: np.ndarray
    weight: np.ndarray
    fecundity: np.ndarray
    spawning_timing: float
    fishing: Fishing
    z: np.ndarray  #: [year, season, group, age], over the season


def read_ss3(path: str | Path) -> SS3Run:
    """Read a run from its Report.sso, plain or gzipped, or from the folder that holds it.

    The values are checked against the run's own numbers at age, spawning biomass and catch.
    A run that they cannot repeat raises `InputError`. Lesser doubts are in the run's `notes`.
    """
    report = open_report(Path(path))
    history = read_history(report)
    layout, spawning_season = history.layout, history.spawning_season
    recruitment = read_recruitment(report, history)
    settlement = read_settlement(report, history, recruitment.recruits)
    rates = _rates(report, history, settlement)
    fishing = rates.fishing
    checks.check_survival(report, history, settlement, rates.z)
    checks.check_catch(report, history, fishing, rates.z)
    summary_age = checks.checked_summary_age(report, history, rates.weight[HISTORY])
    indices = read_indices(report, history, fishing, rates.z)
    derived = derived_quantities(report)
    reported = read_reported(report, history, derived)
    _note_the_rest(report, history, rates)

    settled = settlement.has_settled(layout)
    mortality = settlement.widened(rates.mortality * settled)
    weight = settlement.widened(rates.weight * settled)
    fecundity = settlement.widened(rates.fecundity * settled[spawning_season])
    selectivity = settlement.widened(fishing.selectivity * settled)
    selected_weight = selectivity * settlement.widened(fishing.body_weight)
    survivors = history.numbers[-1, -1] * np.exp(-rates.z[-1, -1])
    return SS3Run(
        path=report.path,
        version=report.version,
        max_gradient=_magnitude(number(report.find(r"Convergence_Level: *(\S+)"))),
        likelihood=number(report.find(r"TOTAL +(\S+)")),
        notes=tuple(report.notes),
        years=layout.years,
        ages=np.arange(-settlement.extra_ages, len(layout.ages)),
        groups=layout.group_names(),
        fleets=tuple(fleet.name for fleet in layout.fleets),
        is_survey=fishing.is_survey,
        season_durations=layout.durations,
        spawning_season=spawning_season,
        spawning_timing=rates.spawning_timing,
        summary_age=summary_age + settlement.extra_ages,
        mortality=mortality[HISTORY],
        weight=weight[HISTORY],
        fecundity=fecundity[HISTORY],
        selectivity=selectivity[HISTORY],
        selected_weight=selected_weight[HISTORY],
        r0=recruitment.r0,
        steepness=recruitment.steepness,
        sigma_r=recruitment.sigma_r,
        recruitment_autocorrelation=recruitment.autocorrelation,
        recruits=recruitment.recruits,
        recruit_share=settlement.share,
        settlement_season=settlement.entry_season(spawning_season),
        settlement_age=settlement.entry_age,
        initial_numbers=settlement.initial_numbers(history),
        final_numbers=settlement.final_numbers(survivors, recruitment.recruits),
        f=fishing.f,
        catch=fishing.catch,
        indices=indices,
        benchmark=Benchmark(
            mortality=mortality[BENCHMARK],
            weight=weight[BENCHMARK],
            fecundity=fecundity[BENCHMARK],
            selectivity=selectivity[BENCHMARK],
            selected_weight=selected_weight[BENCHMARK],
            recruit_share=settlement.benchmark_share,
            relative_f=fishing.relative_f,
            rescales_recruitment=rescales_recruitment(report, history, derived),
        ),
        reported=reported,
    )


def _rates(report: Report, history: History, settlement: Settlement) -> Rates:
    layout = history.layout
    durations = layout.durations[:, None, None]
    selex = report.table("AGE_SELEX", "factor", "fleet", "yr", "morph")
    at_age = report.table("Biology_at_age", "seas", "morph", "age", "m")
    weight = biology.read_weight(report, layout, at_age)
    mortality, is_yearly = biology.read_mortality(report, layout, at_age)
    selectivity = read_selectivity(report, layout, selex, at_age)
    body_weight = read_body_weight(report, layout, selex, at_age, weight)
    fishing = read_fishing(report, history, selex, selectivity, body_weight)
    fishing = of_dead_fish(report, history, fishing, selex, mortality[HISTORY] * durations)
    if not is_yearly and not fishing.uses_pope:
        mortality = biology.with_changes_in_mortality(report, history, mortality, fishing.z)
    z = mortality[HISTORY] * durations + fishing.z
    fecundity = biology.read_fecundity(report, history, selex, at_age)
    timing, counted = _spawning(report, history, settlement, fecundity[HISTORY], z, mortality[0])
    return Rates(
        mortality=with_benchmark(mortality),
        weight=weight,
        fecundity=fecundity * counted,
        spawning_timing=timing,
        fishing=matched_to_catch(report, history, fishing, z),
        z=z,
    )


def _spawning(
    report: Report,
    history: History,
    settlement: Settlement,
    fecundity: np.ndarray,
    z: np.ndarray,
    first_mortality: np.ndarray,
) -> tuple[float, float]:
    """As `biology.spawning`, checked against the SSB of every year and of the unfished stock."""
    season = history.spawning_season
    unborn = settlement.is_entry(history.layout)[season] & (settlement.delay == 0)[:, None]
    output = history.numbers[:, season] * fecundity * ~unborn
    timing, counted = biology.spawning(report, history, output, z[:, season])
    ssb = counted * np.sum(output * np.exp(-timing * z[:, season]), axis=(1, 2))
    checks.check_ssb(report, history, ssb)
    survival = np.exp(-timing * first_mortality[season] * history.layout.durations[season])
    virgin = history.virgin_numbers[season] * survival * fecundity[0] * ~unborn
    checks.check_virgin_ssb(report, history, counted * virgin.sum())
    return timing, counted


def _note_the_rest(report: Report, history: History, rates: Rates) -> None:
    if not 0.2 < rates.fecundity[0].max() / rates.weight[0].max() < 1.5:
        report.notes.append("Its SSB seems to be a spawning output, such as eggs, and not tonnes.")
    if bycatch := [fleet.name for fleet in history.layout.fleets if fleet.is_bycatch]:
        report.notes.append(
            f"The bycatch of {', '.join(bycatch)} is read as catch. The run's MSY may leave it "
            "out, or hold its F fixed."
        )
    retrospective = number(report.find(r"Retro_year: *(\S+)"))
    if retrospective is not None and retrospective < history.layout.years[-1]:
        report.notes.append(f"It is a retrospective run, fitted up to {retrospective:g}.")
    if report.find(r"([XY]) +Dynamic_Bzero") and not report.has("Z_AT_AGE_Annual_1"):
        report.notes.append("The report seems to be cut off, but after all that is read from it.")


def _magnitude(gradient: float | None) -> float | None:
    return None if gradient is None else abs(gradient)
