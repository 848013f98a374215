"""How long jobs say where they are."""

from collections.abc import Callable
from typing import TypeAlias

#: Called with the name of a job, the share of it that is done (None if unknown), and a remark.
Progress: TypeAlias = Callable[[str, float | None, str], None]


def silent(job: str, share: float | None, remark: str) -> None:
    """The progress report of a caller that wants none."""
