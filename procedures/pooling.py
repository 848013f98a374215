"""Finding a user's rule whose advice for one simulation rests on the data of others."""

import ast
import copy
import inspect
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from .base import Advice, Observations, Procedure, ReferencePoint
from .limits import control_of

_REDUCTIONS = ("mean", "average", "median", "sum", "prod", "max", "min", "std", "var")
_QUANTILES = ("quantile", "percentile")
_PROBED = 5


def about_pooling(rule: Procedure) -> str:
    return (
        f"The rule {type(rule).__name__} gives a simulation other advice when it sees that one "
        "alone. It pools the simulations, or draws random numbers, so its results are not those "
        "of a rule that could be followed. Take each mean or sum along the years, with axis=1."
    )


def pools(rule: Procedure, seen: Observations, advice: Advice, first: Advice) -> bool:
    """Whether a decision comes out otherwise for a simulation alone than in company.

    Only a suspect is asked again, since a rule may be slow, or may keep a log. That is one whose
    single number for all has changed since its `first` advice, or whose code drops the axes.
    """
    draws, now, then = len(seen.catch), _wanted(advice), _wanted(first)
    follows_something = now.size == 1 and not np.array_equal(now, then)
    if draws < 2 or not (
        follows_something or _reduces_over_draws(type(rule), inspect.unwrap(type(rule).advise))
    ):
        return False
    rows = np.unique(np.linspace(0, draws - 1, _PROBED).astype(int))
    with suppress(Exception):  # a rule may be made for one number of simulations
        together, *alone = (
            _wanted(copy.deepcopy(rule).advise(_of_rows(seen, x, draws))).ravel()
            for x in (rows, *rows[:, None])
        )
        return not np.allclose(together, np.concatenate(alone), rtol=1e-4, atol=0, equal_nan=True)
    return False


def _wanted(advice: Advice) -> np.ndarray:
    return np.asarray(getattr(advice, control_of(advice)), float)


@lru_cache(maxsize=256)
def _reduces_over_draws(rule: type, function: object, depth: int = 3) -> bool:
    """Whether it, or any code of the user's that it calls, takes a mean with no axis, or 0."""
    if not isinstance(function, FunctionType) or function.__module__.startswith("fishmse."):
        return False
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError):
        return any(x.removeprefix("nan") in _REDUCTIONS for x in function.__code__.co_names)
    for call in (x for x in ast.walk(tree) if isinstance(x, ast.Call)):
        name = getattr(call.func, "attr", "").removeprefix("nan")
        axes = [ast.unparse(x.value) for x in call.keywords if x.arg == "axis"]
        if name in (*_REDUCTIONS, *_QUANTILES) and axes in ([], ["0"], ["None"]):
            return True
    scopes = *rule.__mro__, SimpleNamespace(**function.__globals__)
    called = (getattr(x, name, None) for name in function.__code__.co_names for x in scopes)
    helpers = (x for x in called if isinstance(x, FunctionType))
    return depth > 0 and any(_reduces_over_draws(rule, x, depth - 1) for x in helpers)


def _of_rows(value: Any, rows: np.ndarray, draws: int) -> Any:
    if isinstance(value, np.ndarray):
        return value[rows] if value.shape[:1] == (draws,) else value
    if isinstance(value, Mapping):
        return {key: _of_rows(x, rows, draws) for key, x in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        own = {x.name: _of_rows(getattr(value, x.name), rows, draws) for x in fields(value)}
        return replace(value, **own)
    if isinstance(value, ReferencePoint):
        return ReferencePoint(*(_of_rows(x, rows, draws) for x in value))
    return value
