"""A procedure made again from its text, which is how results record it."""

import ast
from collections.abc import Iterator
from typing import Any

from ..assessment import ObservationErrorFit, Spict
from .base import Procedure


def from_text(text: str) -> Procedure | None:
    """The inverse of `repr`. None if its class is not loaded, or a setting is no plain value."""
    kinds = {x.__qualname__: x for x in (Spict, ObservationErrorFit, *_descendants(Procedure))}

    def made(node: ast.expr, name: str | None = None) -> Any:
        if not isinstance(node, ast.Call):
            return ast.literal_eval(node)
        settings: dict[Any, Any] = {x.arg: made(x.value) for x in node.keywords}
        return kinds[name or ast.unparse(node.func)](**settings)

    name, bracket, settings = text.partition("(")
    try:
        found = made(ast.parse(f"rule{bracket}{settings}", mode="eval").body, name)
    except (SyntaxError, ValueError, KeyError, TypeError):
        return None
    return found if isinstance(found, Procedure) and repr(found) == text else None


def _descendants(kind: type) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)
