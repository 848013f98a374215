"""The summaries of a run's procedures, as the labelled data set that projection.nc holds."""

import json
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ...procedures.base import Procedure
from ...procedures.pooling import about_pooling
from ...procedures.yardsticks import Yardstick
from ...runtime.checkpoint import Checkpoint, Piece
from ..measures.indicators import QUADRANTS
from ..measures.summary import QUANTILES
from .reduce import OBSERVED_LEVELS, OF_THE_DRAWS, OVER_HORIZONS, TRAJECTORIES, Gathering

_LEADING = ("scenario", "procedure")
#: These are the same for every procedure.
_SHARED = ("real", *OF_THE_DRAWS)
#: For each kind of trajectory in a summary: the suffix of its name, and its own dimension.
_PATHS = {"quantiles": ("_quantiles", "quantile"), "examples": ("_examples", "example")}
_PATHS["whole"] = "", "draw"


def summary_name(procedure: int) -> str:
    return f"procedure-{procedure}"


class Projection:
    """Filled procedure by procedure. With `saved`, the indicators stay there until read."""

    def __init__(
        self, procedures: Mapping[str, Procedure], layout: Gathering, saved: Checkpoint | None
    ) -> None:
        self.procedures, self.layout, self.saved = procedures, layout, saved
        self.arrays: dict[str, np.ndarray] = {}  #: those of the summaries, the procedures first
        shape = len(layout.formulas), len(layout.weights), len(procedures), len(layout.source)
        self.indicators: Any = (
            np.empty(shape)
            if saved is None
            else [_SavedIndicator(saved, row, shape[1:]).lazily() for row in range(shape[0])]
        )

    def add(self, procedure: int, summary: Piece) -> None:
        for name, values in summary.items():
            if name == "indicators":
                if self.saved is None:
                    self.indicators[:, :, procedure] = values.swapaxes(0, 1)
            elif name in _SHARED:
                self.arrays[name] = values
            else:
                if name not in self.arrays:
                    shape = len(self.procedures), *values.shape
                    self.arrays[name] = np.empty(shape, values.dtype)
                self.arrays[name][procedure] = values

    def dataset(self, first_year: int, series: Sequence[str]) -> xr.Dataset:
        """`first_year` is that of the history, and `series` names the catch and the indices."""
        variables: dict[str, Any] = {}
        for x, values in zip(self.layout.formulas, self.indicators, strict=True):
            better = "lower" if x.lower_is_better else "higher"
            attrs = {"long_name": x.description, "kind": x.kind, "better": better}
            variables[x.name] = xr.Variable((*_LEADING, "draw"), values, attrs)
        for kind, (suffix, dim) in _PATHS.items():
            for row, (name, meaning) in enumerate(TRAJECTORIES.items()):
                if kind in self.arrays:
                    values = self._by_scenario(kind)[:, :, row]
                    variables[name + suffix] = _described(values, (dim, "year"), meaning)
        meaning = "Share of draws in each Kobe quadrant"
        variables["kobe"] = _described(self._by_scenario("kobe"), ("quadrant", "year"), meaning)
        variables["decisions"] = _described(
            self._by_scenario("decisions"), (), "In all simulations"
        )
        meaning = "0 where a robustness test left the procedure's results unchanged"
        variables["applies"] = _described(1 * self._by_scenario("applies"), (), meaning)
        for row, name in enumerate(("horizon_mean", "horizon_mcse")):
            dims = *_LEADING, "horizon", "horizon_indicator"
            variables[name] = dims, self._by_scenario("early")[:, :, row]
        variables |= self._observations(first_year, series)
        for name, meaning in OF_THE_DRAWS.items():
            variables[name] = ("scenario", "draw"), self.arrays[name], {"long_name": meaning}
        return xr.Dataset(variables, self._coords())

    def about_pooling(self) -> list[str]:
        rules = compress(self.procedures.values(), map(np.any, self.arrays["pools"]))
        return list(dict.fromkeys(map(about_pooling, rules)))

    def _by_scenario(self, name: str) -> np.ndarray:
        return self.arrays[name].swapaxes(0, 1)

    def _coords(self) -> dict[str, Any]:
        layout, rules = self.layout, self.procedures.values()
        flags = self.arrays["yardstick"][:, 0]
        diagrams = (procedure.diagram() for procedure in rules)
        return {
            "horizon": layout.horizons,
            "horizon_indicator": list(OVER_HORIZONS),
            "scenario": list(layout.weights),
            "weight": ("scenario", list(layout.weights.values())),
            "procedure": list(self.procedures),
            "rule": ("procedure", list(map(repr, rules))),
            "yardstick": ("procedure", [Yardstick(int(x)).in_words() for x in flags]),
            "diagram": ("procedure", [json.dumps(x._asdict()) if x else "" for x in diagrams]),
            "draw": np.arange(len(layout.source)),
            "posterior_draw": ("draw", layout.source),
            "draw_block": ("draw", layout.blocks),
            "year": layout.years,
            "quantile": list(QUANTILES.values()),
            "example": layout.examples,
            "quadrant": list(QUADRANTS),
        }

    def _observations(self, first_year: int, series: Sequence[str]) -> dict[str, xr.DataArray]:
        """What procedures were shown in the reference set, and which of it was real."""
        if "observed" not in self.arrays:
            return {}
        real = self.arrays["real"]
        labels = {"series": list(series), "observed_year": first_year + np.arange(real.shape[1])}
        levels = {"procedure": list(self.procedures), "observed_level": list(OBSERVED_LEVELS)}
        return {
            "observed_known": xr.DataArray(real, labels),
            "observed_quantiles": xr.DataArray(self.arrays["observed"], levels | labels),
            "catch_over_tac": xr.DataArray(
                self.arrays["catch_over_tac"], levels | {"year": self.layout.years}
            ),
        }


def _described(values: np.ndarray, dims: tuple[str, ...], meaning: str) -> xr.Variable:
    return xr.Variable((*_LEADING, *dims), values, {"long_name": meaning})


class _SavedIndicator(BackendArray):
    """[scenario, procedure, draw], read from each procedure's summary when it is asked for."""

    def __init__(self, saved: Checkpoint, row: int, shape: tuple[int, ...]) -> None:
        self.saved, self.row, self.shape, self.dtype = saved, row, shape, np.dtype(float)

    def lazily(self) -> indexing.LazilyIndexedArray:
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        values = np.empty(self.shape)
        for procedure in np.atleast_1d(np.arange(self.shape[1])[key[1]]):
            values[:, procedure] = self.saved.view(summary_name(procedure), "indicators")[
                :, self.row
            ]
        return values[key]
