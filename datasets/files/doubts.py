"""Warnings of how a file was read, which can also be kept for the top of a report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...errors import FishmseWarning

_KEPT: ContextVar[tuple[list[str], ...]] = ContextVar("doubts", default=())


def warn(message: str) -> None:
    for doubts in _KEPT.get():
        doubts.extend([message] * (message not in doubts))
    warnings.warn(message, FishmseWarning, stacklevel=3)


@contextmanager
def keeping_doubts(doubts: list[str]) -> Iterator[list[str]]:
    """What is warned of meanwhile is added to the list."""
    token = _KEPT.set((*_KEPT.get(), doubts))
    try:
        yield doubts
    finally:
        _KEPT.reset(token)
