"""Every combination of some control parameters."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from ..errors import InputError
from .base import Procedure, in_brief

_MOST, _BYTES = 10_000_000, 10_000


def grid(
    rule: Callable[..., Procedure],
    varied: Mapping[str, Sequence[Any]],
    name: str = "",
    **fixed: Any,
) -> dict[str, Procedure]:
    """One procedure for each combination of the `varied` values, by a name that shows them.

    `grid(BRule, {"target": [0.8, 1.0]}, limit=0.2)` gives "BRule(target=0.8)" and
    "BRule(target=1)".
    """
    procedures: dict[str, Procedure] = {}
    for key, values in varied.items():
        if len(values) == 0:
            raise InputError(f"{key} lists no value.")
    if (count := prod(map(len, varied.values()))) > _MOST:
        raise InputError(
            f"the grid has {count:,} procedures, whose summaries alone would need about "
            f"{count * _BYTES / 1e9:,.0f} GB of memory. List fewer values."
        )
    for values in product(*varied.values()):
        chosen = dict(zip(varied, values, strict=True))
        shown = ", ".join(f"{key}={in_brief(value)}" for key, value in chosen.items())
        label = (name or (rule if isinstance(rule, type) else type(rule)).__name__) + (
            f"({shown})" if shown else ""
        )
        if label in procedures:
            raise InputError(f"the grid holds {label} twice.")
        procedures[label] = rule(**fixed, **chosen)
    return procedures
