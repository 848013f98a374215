"""Solving one control parameter, so that an indicator meets a target."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...errors import InputError, unknown_name, warn_of
from ...procedures.base import Procedure
from ...procedures.functions import Rule, as_procedure
from ..evaluation.cautions import about_inputs
from ..evaluation.noise import calmer_futures, compare_noise
from ..evaluation.simulations import Simulations
from ..measures.indicators import find_indicators
from ..measures.objectives import Objective
from ..measures.summary import statistic_and_error

TUNED, JUMPS, OUT_OF_REACH = "tuned", "jumps past the target", "out of reach"
_SCAN = 9


class Measured(NamedTuple):
    achieved: float
    mcse: float
    catch: float


def settable(procedure: Procedure, parameter: str, value: float) -> float:
    """The nearest value that the parameter takes, and that a study file can repeat exactly."""
    own = {field.name: field.type for field in fields(procedure) if field.init}
    if parameter not in own:
        raise InputError(unknown_name("control parameter", parameter, own))
    now = getattr(procedure, parameter)
    if isinstance(now, bool) or not isinstance(now, int | float | None):
        raise InputError(f"{parameter} is no number, so it cannot be varied.")
    whole = own[parameter] in (int, int | None, "int", "int | None")
    return round(value) if whole else float(f"{value:.5g}")


def check_ranges(between: Mapping[str, tuple[float, float]]) -> None:
    for parameter, (low, high) in between.items():
        if not low < high:
            raise InputError(f"the range of {parameter} must be a lowest and a higher value.")


class _Response:
    """An indicator against one control parameter. No value is run twice."""

    def __init__(
        self, name: str, procedure: Procedure, parameter: str, aim: Objective, runs: Simulations
    ) -> None:
        self.name, self.procedure, self.parameter = name, procedure, parameter
        self.aim, self.simulations = aim, runs
        self.tried: dict[float, Measured] = {}

    def at(self, values: Iterable[float]) -> list[Measured]:
        values = [settable(self.procedure, self.parameter, x) for x in values]
        fresh = sorted(set(values) - set(self.tried))
        rules = [(self.name, replace(self.procedure, **{self.parameter: x})) for x in fresh]
        found = self.simulations.indicators(rules, [self.aim.indicator, "Cmean"])
        for value, (own, catch) in zip(fresh, found, strict=True):
            measured = statistic_and_error(own, self.simulations.blocks, self.aim.statistic)
            if np.isnan(measured[0]):
                raise InputError(
                    f"{self.aim.indicator} is undefined at {self.parameter} = {value:g}."
                )
            self.tried[value] = Measured(*map(float, measured), catch=float(catch.mean()))
        return [self.tried[x] for x in values]

    def solve(self, aim: Objective, low: float, high: float) -> tuple[float, str]:
        """The value that just meets the aim. Of several, the one with the most catch."""

        def gap(value: float) -> float:
            achieved = self.at([value])[0].achieved
            size = max(abs(achieved - aim.bound), 1e-12)
            return size if aim.is_met(np.array(achieved)) else -size

        scan = np.linspace(low, high, _SCAN)
        for _ in range(2):
            self.at(scan)
            if crossings := [(a, b) for a, b in pairwise(scan) if gap(a) * gap(b) < 0]:
                break
            # The indicator may peak between two points of the scan.
            nearest = int(np.argmin([abs(gap(x)) for x in scan]))
            scan = np.linspace(scan[max(nearest - 1, 0)], scan[min(nearest + 1, _SCAN - 1)], _SCAN)
        else:
            value = min(self.tried, key=lambda x: (abs(gap(x)), -self.tried[x].catch))
            return value, TUNED if abs(gap(value)) < 1e-9 else OUT_OF_REACH

        found = []
        for a, b in crossings:
            root = brentq(gap, a, b, xtol=2e-4 * (high - low), maxiter=40, disp=False)
            met = (x for x in self.tried if gap(x) > 0)
            found.append(min(met, key=lambda x: abs(x - float(root))))  # type: ignore[arg-type]
        value = max(found, key=lambda x: self.tried[x].catch)
        near = gap(value) <= max(0.01 * abs(aim.bound), self.tried[value].mcse)
        return value, TUNED if near else JUMPS


def tune_procedure(
    procedure: Rule,
    parameter: str,
    between: tuple[float, float],
    indicator: str,
    targets: Sequence[float],
    simulations: Simulations,
    fresh: Simulations,
    *,
    statistic: str = "mean",
    name: str = "",
) -> pd.DataFrame:
    """A row for each target, as in tuned.csv. `fresh` has another seed, and checks the result."""
    procedure = as_procedure(procedure)
    check_ranges({parameter: between})
    formula = find_indicators([indicator], simulations.model, simulations.future.years)[0]
    side = "at_most" if formula.lower_is_better else "at_least"
    aims = [Objective(indicator, statistic=statistic, **{side: x}) for x in targets]  # type: ignore[arg-type]
    if not aims:
        raise InputError("there is no target to tune to.")
    name = name or type(procedure).__name__
    response, check = (
        _Response(name, procedure, parameter, aims[0], x) for x in (simulations, fresh)
    )
    solved = [response.solve(aim, *between) for aim in aims]
    reached = [trial.achieved for trial in response.tried.values()]
    rows, nothing = [], Measured(np.nan, np.nan, np.nan)
    for aim, (value, status) in zip(aims, solved, strict=True):
        own, again = (nothing,) * 2
        if status != OUT_OF_REACH:
            own, again = response.tried[value], check.at([value])[0]
        rows.append(
            {
                "procedure": name,
                "parameter": parameter,
                "value": np.nan if status == OUT_OF_REACH else value,
                "indicator": aim.measure,
                "target": aim.bound,
                "status": status,
                "achieved": own.achieved,
                "fresh": again.achieved,
                "mcse": again.mcse,
                "mean_catch": again.catch,
                "lowest": min(reached),
                "highest": max(reached),
            }
        )
    return reviewed(pd.DataFrame(rows), name, procedure, simulations, fresh)


def reviewed(
    table: pd.DataFrame, name: str, procedure: Procedure, runs: Simulations, fresh: Simulations
) -> pd.DataFrame:
    """Warn of what an evaluation would, and give a yardstick's table a column that says so."""
    cautions = about_inputs(runs, {name: procedure}) + calmer_futures(compare_noise(runs))
    if runs.seed == fresh.seed:
        cautions.append("`fresh` has the seed of the tuning, so its figures check nothing.")
    warn_of(cautions)
    reason = runs.yardstick(name, procedure).in_words()
    return table.assign(yardstick=reason) if reason else table
