"""History, reference points and curves at given values of the parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...datasets import LongTable, read_table
from ...datasets.parameter_tables import header_names, read_parameter_sets
from ...errors import InputError
from ...simulate import History, OperatingModel, find_msy, yield_curve
from ...simulate.core.parameters import count_draws, element_names
from ...simulate.core.state import Fishing
from ...storage.files import write_csv
from ...storage.inference import draw_groups, posterior_draws
from ...storage.locking import holding
from ...storage.netcdf import read_posterior_tree
from ..file.validation import at
from ..study import Study, as_study

#: The rates a step, in the most exploited fishery, at which yield curves are given.
_RATES = np.arange(101) / 100


def simulate(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    parameters: str | Path | None = None,
) -> dict[str, pd.DataFrame]:
    """Write and return history, reference_points, yield_curve and, if the model has any, curves.

    `parameters` is a table with a set of values a row. What it lacks, and everything if there is
    none, comes from the study's [parameters]; values by run take their mean. An imported study
    has a set for each of its runs.
    """
    study = as_study(study)
    model, patterns = study.model, study.patterns
    names, values = _parameter_sets(study, parameters)
    with at(parameters or study.place):
        history = model.history(values)
        fishing = {name: pattern.resolve(model, history) for name, pattern in patterns.items()}
    tables = {
        "history": _by_set(names, _history_columns(model, history)),
        "reference_points": pd.concat(
            _by_set(names, {"pattern": name, **_msy_columns(model, history, pattern)})
            for name, pattern in fishing.items()
        ),
        "yield_curve": pd.concat(
            _by_set(names, {"pattern": name, **_yield_columns(model, history, pattern)})
            for name, pattern in fishing.items()
        ),
    }
    if curves := model.curves(history.parameters):
        tables["curves"] = pd.concat(
            _by_set(names, {"curve": curve.name, "line": line, "x": curve.x[:, None], "value": y})
            for curve in curves
            for line, y in curve.lines.items()
        )
    with holding(study.folder(out)):
        for name, table in tables.items():
            tables[name] = (
                table.assign(data="simulated") if study.simulated else table
            ).reset_index(drop=True)
            write_csv(study.folder(out) / f"{name}.csv", tables[name])
    return tables


def _parameter_sets(
    study: Study, file: str | Path | None
) -> tuple[list[str], dict[str, np.ndarray]]:
    model = study.model
    stated = study.values(model)
    if file is None and study.posterior_file is not None and not study.file.parameters:
        tree = read_posterior_tree(study.posterior_file)
        draws = model.checked(posterior_draws(tree))
        return draw_groups(tree) or list(map(str, range(count_draws(draws)))), dict(draws)
    if by_run := {name for name, x in study.file.data.values.items() if x.by_run} - set(stated):
        stated |= {x: study.runs[x].mean(axis=0)[None] for x in by_run & set(study.runs)}
    if file is None:
        return ["0"], stated
    table = read_table(file, header_names(model.labels(), {}))
    names, values = read_parameter_sets(LongTable(table), model.labels())
    for name, array in values.items():
        parameter = model.parameters[name]
        otherwise = stated.get(name, np.nan if parameter.default is None else parameter.default)
        values[name] = np.where(np.isnan(array), otherwise, array)
        for element in np.flatnonzero(np.isnan(values[name][0]))[:1]:
            missing = element_names(name, parameter.dims, model.coords)[element]
            raise InputError(f"{file}: it has no column '{missing}'.")
    for row in range(len(names)):
        with at(f"{file}, line {table.rows[row].line}"):
            model.known_values({name: array[row] for name, array in values.items()})
    every_row = {name: np.repeat(array, len(names), axis=0) for name, array in stated.items()}
    return names, every_row | values


def _by_set(names: list[str], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Columns that are [row, set], or that broadcast to it, with the rows of each set together."""
    arrays = np.broadcast_arrays(np.array([names]), *map(np.asarray, columns.values()))
    return pd.DataFrame(
        {key: x.T.ravel() for key, x in zip(["set", *columns], arrays, strict=True)}
    )


def _step_name(model: OperatingModel) -> str:
    return {1: "year", 4: "quarter"}.get(model.catches.seasons, "season")


def _history_columns(model: OperatingModel, history: History) -> dict[str, np.ndarray]:
    catches = model.catches
    year, season = np.divmod(np.arange(len(catches.by_step))[:, None], catches.seasons)
    columns = {"year": catches.first_year + year}
    columns.setdefault(_step_name(model), season + 1)
    columns |= {"spawners": history.spawners[:-1], "depletion": history.depletion[:-1]}
    columns |= model.details(history.parameters)
    for prefix, values in (("vulnerable", history.vulnerable), ("rate", history.rate())):
        columns |= {f"{prefix}_{name}": values[:, i] for i, name in enumerate(catches.fisheries)}
    reported = catches.by_step.sum(axis=1, keepdims=True)
    return columns | {"catch_reported": reported, "catch_taken": history.catch.sum(axis=1)}


def _msy_columns(
    model: OperatingModel, history: History, fishing: Fishing
) -> dict[str, np.ndarray]:
    msy = find_msy(history.stock, fishing)
    return {
        "rate_msy": msy.effort * fishing.pattern.max(axis=0),
        f"msy_per_{_step_name(model)}": msy.catch / model.catches.seasons,
        "spawners_msy": msy.spawners,
        "depletion_msy": msy.spawners / history.stock.unfished,
        "msy": msy.catch,
        "f_msy": msy.f,
        "at_max_exploitation": msy.at_limit,
    }


def _yield_columns(
    model: OperatingModel, history: History, fishing: Fishing
) -> dict[str, np.ndarray]:
    curve = yield_curve(history.stock, fishing, _RATES[:, None] / fishing.pattern.max(axis=0))
    columns = {
        "rate": _RATES[:, None],
        "f": curve.f,
        f"yield_per_{_step_name(model)}": curve.catch.sum(axis=1) / model.catches.seasons,
        "yield": curve.catch.sum(axis=1),
        "depletion": curve.spawners / history.stock.unfished,
    }
    if curve.per_recruit is not None:
        columns["yield_per_recruit_kg"] = curve.per_recruit
    for prefix, values in (("yield", curve.catch), ("vulnerable", curve.vulnerable)):
        columns |= {
            f"{prefix}_{name}": values[:, i] for i, name in enumerate(model.catches.fisheries)
        }
    return columns
