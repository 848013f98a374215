"""Errors that say where in a study file they arose."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, PydanticSchemaGenerationError, TypeAdapter, ValidationError

from ...errors import InputError, unknown_name

Built = TypeVar("Built")


class PlacedError(InputError):
    """An error that already names its study file."""


@contextmanager
def at(file: object, place: str = "") -> Iterator[None]:
    """Put the file and the place within it in front of any error of input."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{file}: {place + ': ' if place else ''}{error}") from error


def explain(error: ValidationError, table: Any) -> str:
    """The first of pydantic's complaints, with its place as the keys of `table`."""
    first, place = error.errors()[0], ""
    missing = first["type"] == "missing"
    for position, key in enumerate(first["loc"]):
        if isinstance(table, list) and isinstance(key, int) and key < len(table):
            place, table = f"{place}[{key + 1}]", table[key]
        elif isinstance(table, dict) and key in table:
            place, table = f"{place}.{key}", table[key]
        elif missing and position == len(first["loc"]) - 1:
            lack = (
                f"the key '{key}' is missing." if isinstance(key, str) else "it has too few values."
            )
            return f"{place.lstrip('.')}: {lack}".lstrip(": ")
    context = first.get("ctx", {})
    if first["type"] == "union_tag_invalid":
        kinds = context["expected_tags"].replace("'", "").split(", ")
        cause = unknown_name("kind", context["tag"], kinds)
    elif first["type"] == "union_tag_not_found":
        cause = "the key 'kind' is missing."
    elif first["type"] == "value_error":
        cause = str(context["error"])
    else:
        wanted = first["msg"].replace("valid tuple", "list").replace("valid dictionary", "table")
        cause = f"{wanted.replace('Input should', 'it should')}, but is {first['input']!r}."
    return f"{place.lstrip('.')}: {cause}".lstrip(": ")


def field_types(kind: type) -> dict[str, Any]:
    try:
        hints = get_type_hints(kind)
    except NameError:
        hints = {}
    return {
        field.name: hints.get(field.name, Any) for field in dataclasses.fields(kind) if field.init
    }


def check_keys(kind: type, table: Mapping[str, Any]) -> None:
    """Refuse keys that are no field of a dataclass, and fields that need a value and have none."""
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}
    for key in table:
        if key not in fields:
            raise InputError(unknown_name("key", key, fields))
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"the key '{name}' is missing.")


def converted(key: str, value: Any, hint: Any) -> Any:
    """A value from TOML as the type of its field. TOML has no null, so "none" stands for it."""
    if value == "none" and type(None) in get_args(hint):
        return None
    try:
        return TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False)).validate_python(value)
    except PydanticSchemaGenerationError:
        return value
    except ValidationError as error:
        raise InputError(f"{key}: {explain(error, value)}") from None


def built(kind: type[Built], table: Mapping[str, Any]) -> Built:
    """A dataclass from a table of its fields."""
    check_keys(kind, table)
    hints = field_types(kind)
    return kind(**{key: converted(key, value, hints[key]) for key, value in table.items()})


def takes_a_list(hint: Any) -> bool:
    options = (hint, *get_args(hint)) if get_origin(hint) not in (tuple, list) else (hint,)
    kinds = [get_origin(option) or option for option in options]
    return any(getattr(kind, "__name__", "") in ("tuple", "list", "Sequence") for kind in kinds)
