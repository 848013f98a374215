"""From the entries of [[procedures]] and [scenarios] to objects. A list makes a grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...assessment import ObservationErrorFit, Spict
from ...errors import InputError, unknown_name
from ...performance import Scenario
from ...procedures import Procedure, grid
from ...procedures.loading import describe_failure, find_rule
from ..file.keys import ProcedureEntry
from ..file.validation import built, check_keys, converted, field_types, takes_a_list

_ESTIMATORS = {"spict": Spict, "ml": ObservationErrorFit}


def procedures_of(entry: ProcedureEntry, file: Path | None) -> dict[str, Procedure]:
    rule, settings = find_rule(entry.rule, file), entry.model_extra or {}
    check_keys(rule, settings)
    hints, fixed, varied = field_types(rule), dict[str, Any](), dict[str, list[Any]]()
    for key, value in settings.items():
        if _is_grid(value, hints[key]):
            varied[key] = [_field_value(key, item, hints[key]) for item in value]
        else:
            fixed[key] = _field_value(key, value, hints[key])
    try:
        return grid(rule, varied, entry.name, **fixed)
    except InputError:
        raise
    except Exception as error:
        if file is None:
            raise
        raise InputError(describe_failure(error, file)) from error


def entry_for(entry: ProcedureEntry, procedure: Procedure) -> dict[str, Any]:
    """The keys that give one member of an entry's grid."""
    keys, hints = entry.model_dump(exclude_none=True), field_types(type(procedure))
    for key, value in (entry.model_extra or {}).items():
        if _is_grid(value, hints[key]):
            own = getattr(procedure, key)
            keys[key] = next(x for x in value if _field_value(key, x, hints[key]) == own)
    return keys


def _is_grid(value: Any, hint: Any) -> bool:
    if isinstance(value, list) and takes_a_list(hint):
        return bool(value) and all(isinstance(item, list) for item in value)
    return isinstance(value, list)


def _field_value(key: str, value: Any, hint: Any) -> Any:
    if key != "estimator" or not isinstance(value, dict):
        return converted(key, value, hint)
    settings = dict(value)
    method = str(settings.pop("method", "spict"))
    if method not in _ESTIMATORS:
        raise InputError(f"estimator: {unknown_name('method', method, _ESTIMATORS)}")
    if isinstance(priors := settings.get("priors"), dict):
        settings["priors"] = {name: None if x == "none" else x for name, x in priors.items()}
    return built(_ESTIMATORS[method], settings)


def scenario_of(table: dict[str, Any]) -> Scenario:
    scenario = built(Scenario, table)
    check_keys(Procedure, scenario.procedures)
    hints = field_types(Procedure)
    overrides = {key: converted(key, x, hints[key]) for key, x in scenario.procedures.items()}
    return replace(scenario, procedures=overrides)
