"""From the entries of [[procedures]] and [scenarios] to objects. A list makes a grid."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..performance import Scenario
from ..procedures import Procedure, grid
from ..procedures.loading import describe_failure, find_rule
from .checking import check_keys, converted, field_types, takes_a_list
from .schema import ProcedureEntry, ScenarioEntry


def procedures_of(entry: ProcedureEntry, file: Path | None) -> dict[str, Procedure]:
    rule, settings = find_rule(entry.rule, file), entry.model_extra or {}
    check_keys(rule, settings)
    hints, fixed, varied = field_types(rule), dict[str, Any](), dict[str, list[Any]]()
    for key, value in settings.items():
        is_grid = isinstance(value, list)
        if is_grid and takes_a_list(hints[key]):
            is_grid = bool(value) and all(isinstance(item, list) for item in value)
        if is_grid:
            varied[key] = [converted(key, item, hints[key]) for item in value]
        else:
            fixed[key] = converted(key, value, hints[key])
    try:
        return grid(rule, varied, entry.name, **fixed)
    except InputError:
        raise
    except Exception as error:
        if file is None:
            raise
        raise InputError(describe_failure(error, file)) from error


def scenario_of(entry: ScenarioEntry) -> Scenario:
    check_keys(Procedure, entry.procedures)
    hints = field_types(Procedure)
    overrides = {key: converted(key, value, hints[key]) for key, value in entry.procedures.items()}
    return Scenario(**{**dict(entry), "procedures": overrides})
