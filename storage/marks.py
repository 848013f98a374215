"""What must be said before any result, from the attributes of the files behind it."""

from collections.abc import Mapping, Sequence
from typing import Any

SIMULATED = (
    "Simulated data: these results come from made-up data, and say nothing of the real stock."
)
QUICK = "Quick run: the sizes are small, so these results are a trial and no basis for advice."


def marks_of(attributes: Sequence[Mapping[Any, Any]]) -> list[str]:
    found = [SIMULATED] * any(attrs.get("simulated") for attrs in attributes)
    found += [QUICK] * any(attrs.get("quick") for attrs in attributes)
    warnings = (attrs["warning"] for attrs in attributes if attrs.get("warning"))
    return found + list(dict.fromkeys(warnings))
