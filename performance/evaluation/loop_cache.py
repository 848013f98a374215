"""The closed loops of a run that are in memory: as many as fit, and the ones in use."""

import threading
from collections.abc import Callable, Mapping

import numpy as np

from ...simulate.loop.closed_loop import ClosedLoop

#: Loops are kept for the whole run while they take no more than this.
KEPT_BYTES = 400e6


class PreparedLoops:
    """A run goes round its loops, so to drop the least recently used would be to keep none."""

    def __init__(self, count: int, workers: int) -> None:
        self._locks, self._books = [threading.Lock() for _ in range(count)], threading.Lock()
        self._kept: dict[int, ClosedLoop] = {}
        self._recent: dict[int, ClosedLoop] = {}
        self._room, self._workers = KEPT_BYTES, workers

    @property
    def full(self) -> bool:
        return self._room < 0

    def get(self, position: int, prepare: Callable[[int], ClosedLoop]) -> ClosedLoop:
        with self._locks[position]:
            if loop := self._kept.get(position) or self._recent.get(position):
                return loop
            loop = prepare(position)
            with self._books:
                self._room -= _bytes_in(loop, set())
                (self._recent if self.full else self._kept)[position] = loop
                for old in list(self._recent)[: -self._workers]:
                    del self._recent[old]
            return loop


def _bytes_in(holder: object, counted: set[int]) -> int:
    if isinstance(holder, np.ndarray) and isinstance(holder.base, np.ndarray):
        holder = holder.base
    if id(holder) in counted:
        return 0
    counted.add(id(holder))
    if isinstance(holder, np.ndarray):
        return holder.nbytes
    if type(holder).__module__.startswith("fishmse.simulate."):
        holder = getattr(holder, "__dict__", holder)
    parts = holder.values() if isinstance(holder, Mapping) else holder
    if not isinstance(holder, Mapping | tuple | list):
        return 0
    return sum(_bytes_in(part, counted) for part in list(parts))  # type: ignore[arg-type]
