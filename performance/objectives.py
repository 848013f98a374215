"""What managers ask of a procedure, and which procedures give it."""

import json
from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError, unknown_name
from .summary import STATISTICS, statistic_and_error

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
    return [Objective(**entry) for entry in json.loads(projection.attrs.get("objectives", "[]"))]


def judge(projection: xr.Dataset, objectives: Sequence[Objective] | None = None) -> pd.DataFrame:
    """A row for each scenario, procedure and objective; by default those of the evaluation.

    `close` marks a value within two Monte Carlo errors of its bound.
    """
    objectives = objectives_in(projection) if objectives is None else objectives
    if not objectives:
        raise InputError("there is no objective to judge by.")
    labels = {dim: projection[dim].to_numpy() for dim in ("scenario", "procedure")}
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    source, tables = projection["posterior_draw"].to_numpy(), []
    for objective in objectives:
        if objective.indicator not in projection:
            raise InputError(f"the evaluation did not compute {objective.indicator}.")
        values = projection[objective.indicator].transpose(*labels, "draw").to_numpy()
        value, error = (x.ravel() for x in statistic_and_error(values, source, objective.statistic))
        columns = {
            "objective": str(objective),
            "value": value,
            "mcse": error,
            "met": objective.is_met(value),
            "close": np.abs(value - objective.bound) < 2 * error,
        }
        tables.append(pd.DataFrame(columns, rows))
    return pd.concat(tables).reset_index()
