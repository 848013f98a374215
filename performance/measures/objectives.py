"""What managers ask of a procedure, and which procedures give it."""

import json
from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError, percent_slips, unknown_name, warn_of
from .indicators import PROPORTIONS, SHARES
from .summary import STATISTICS, blocks_of, statistic_and_error

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Objective:
    """A bound on an indicator's mean, or on one of its quantiles, across the simulations."""

    indicator: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    statistic: str = "mean"  #: a column of performance.csv, such as "median" or "q10"
    name: str = ""  #: in the managers' words

    def __post_init__(self) -> None:
        if (self.at_least is None) == (self.at_most is None):
            raise InputError("give exactly one of at_least and at_most.")
        if self.statistic not in STATISTICS:
            raise InputError(unknown_name("statistic", self.statistic, STATISTICS))
        if self.indicator.partition("[")[0] in SHARES and not 0 <= self.bound <= 1:
            hint = f" For {self.bound:g}%, write {self.bound / 100:g}." * (1 < self.bound <= 100)
            raise InputError(
                f"{self.indicator} is a probability, from 0 to 1, not {self.bound:g}.{hint}"
            )
        warn_of(self.doubtful_settings())

    def doubtful_settings(self) -> list[str]:
        most = 2.0 if self.indicator.partition("[")[0] in PROPORTIONS else np.inf
        bounds = ("at_least", self.at_least, most), ("at_most", self.at_most, most)
        return percent_slips(f"The objective on {self.indicator}", bounds)

    @property
    def measure(self) -> str:
        return self.indicator + ("" if self.statistic == "mean" else f" ({self.statistic})")

    @property
    def sign(self) -> int:
        """1 where more is better."""
        return -1 if self.at_least is None else 1

    @property
    def bound(self) -> float:
        return float(self.at_least or self.at_most or 0)

    def __str__(self) -> str:
        return f"{self.measure} {'≥' if self.sign > 0 else '≤'} {self.bound:,.10g}"

    def is_met(self, value: np.ndarray) -> np.ndarray:
        """A value that is undefined meets nothing."""
        return self.sign * (value - self.bound) >= -_ROUNDING * abs(self.bound)


def objectives_as_text(objectives: Sequence[Objective]) -> str:
    return json.dumps([asdict(objective) for objective in objectives])


def objectives_in(projection: xr.Dataset) -> list[Objective]:
    """Unchecked: stored results must open, even with a bound that would now be refused."""
    entries = json.loads(projection.attrs.get("objectives", "[]"))
    objectives = [Objective.__new__(Objective) for _ in entries]
    for objective, entry in zip(objectives, entries, strict=True):
        vars(objective).update(entry)
    return objectives


def tests_that_apply(projection: xr.Dataset) -> pd.DataFrame:
    """[procedure, robustness test]: whether the test changed any of that procedure's results."""
    tests = projection["scenario"][projection["weight"] == 0]
    if "applies" in projection:
        applies = projection["applies"] > 0
    else:  # stored results may lack it
        paths = projection[[f"{x}_quantiles" for x in ("b_over_bmsy", "catch")]].to_dataarray()
        applies = (paths != paths.isel(scenario=0, drop=True)).any(["variable", "quantile", "year"])
    values = applies.sel(scenario=tests).transpose("procedure", "scenario").to_numpy()
    return pd.DataFrame(values, projection["procedure"].to_index(), tests.to_index())


def judge(projection: xr.Dataset, objectives: Sequence[Objective] | None = None) -> pd.DataFrame:
    """A row for each scenario, procedure and objective; by default those of the evaluation.

    `close` marks a value within two Monte Carlo errors of its bound. A robustness test that leaves
    a procedure's results unchanged has `applies` false, and is not `met`.
    """
    objectives = objectives_in(projection) if objectives is None else objectives
    if not objectives:
        raise InputError("there is no objective to judge by.")
    labels = {dim: projection[dim].to_numpy() for dim in ("scenario", "procedure")}
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    tests = tests_that_apply(projection).reindex(columns=labels["scenario"], fill_value=True)
    blocks, applies, tables = blocks_of(projection), tests.to_numpy(bool).T.ravel(), []
    for objective in objectives:
        if objective.indicator not in projection:
            raise InputError(f"the evaluation did not compute {objective.indicator}.")
        values = projection[objective.indicator].transpose(*labels, "draw").to_numpy()
        value, error = (x.ravel() for x in statistic_and_error(values, blocks, objective.statistic))
        columns = {
            "objective": str(objective),
            "value": value,
            "mcse": error,
            "met": objective.is_met(value) & applies,
            "close": np.abs(value - objective.bound) < 2 * error,
            "applies": applies,
        }
        tables.append(pd.DataFrame(columns, rows))
    return pd.concat(tables).reset_index()
