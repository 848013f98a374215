"""The results of some procedures in closed loop."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import xarray as xr

from ..errors import InputError, unknown_name
from ..performance import judge, performance_table
from ..performance.measures.ranking import with_yardsticks
from ..performance.measures.summary import require_indicators
from ..report import write_report
from ..report.selection import shown_names
from ..report.tables.results import headline_indicators
from ..storage.inference import Inference
from ..storage.locking import holding
from ..studies import brief
from ..studies.workflows.evaluate import save_projection
from .figures import OfProjection


class Fitted(Protocol):
    posterior: Inference

    def save(self, folder: str | Path) -> Path: ...


class Summary(pd.DataFrame):
    """Its rows go by the procedures' own names, and a yardstick is marked when it is shown."""

    @property
    def _constructor(self) -> Any:
        return Summary

    def _marked(self) -> pd.DataFrame:
        return pd.DataFrame(self).rename(index=self.attrs.get("shown_names", {}))

    def __repr__(self) -> str:
        with pd.option_context("display.max_columns", None, "display.precision", 3):
            return repr(self._marked())

    def _repr_html_(self) -> str | None:
        return self._marked()._repr_html_()


class Evaluation(OfProjection):
    """What `Fit.evaluate` gives. `projection` is the data set that projection.nc holds."""

    def __init__(self, projection: xr.Dataset, fit: Fitted | None) -> None:
        self.projection, self.fit = projection, fit

    @property
    def posterior(self) -> Inference:
        if self.fit is None:
            raise AttributeError("the posterior of these results was not found beside them.")
        return self.fit.posterior

    def summary(
        self, indicators: Sequence[str] | str = (), scenario: str | None = None
    ) -> pd.DataFrame:
        """Means, with a row for each procedure and a column for each indicator.

        By default they are the main indicators, in the reference set.
        """
        own, scenarios = self.projection, self.projection["scenario"].to_numpy().tolist()
        names = [indicators] if isinstance(indicators, str) else list(indicators)
        require_indicators(own, names := names or headline_indicators(own))
        if scenario is not None and scenario not in scenarios:
            raise InputError(unknown_name("scenario", scenario, scenarios))
        means = {
            x: own[x].sel(scenario=scenario or scenarios[0]).mean("draw").to_numpy() for x in names
        }
        table = Summary(means, own["procedure"].to_index())
        table.attrs["shown_names"] = shown_names(own)
        return table

    def table(self) -> pd.DataFrame:
        """As performance.csv: each mean with its Monte Carlo error, and quantiles."""
        return with_yardsticks(performance_table(self.projection), self.projection)

    def objectives(self) -> pd.DataFrame:
        """Whether each procedure meets each objective, in each scenario."""
        return with_yardsticks(judge(self.projection), self.projection)

    def save(self, folder: str | Path) -> Path:
        """Write the files of a run, which `fishmse.load` and every command can read."""
        with holding(folder := Path(folder)):
            if self.fit is not None:
                self.fit.save(folder)
            save_projection(folder, self.projection)
        return folder

    def report(self, folder: str | Path) -> Path:
        """Write report.html, with its figures and tables. Gives its path."""
        with holding(Path(folder)):
            return write_report(folder, self.fit and self.fit.posterior, self.projection)

    def __repr__(self) -> str:
        return str(brief(None, self.projection))

    def _repr_html_(self) -> str:
        return brief(None, self.projection).as_html()
