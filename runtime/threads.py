"""Running pieces of work on several threads. Kernels release the GIL, so threads are enough."""

import mmap
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Flag:
    """Seen by threads and forks alike. It has no lock that a killed fork could keep."""

    def __init__(self) -> None:
        self._byte = mmap.mmap(-1, 1)

    def set(self) -> None:
        self._byte[0] = 1

    def is_set(self) -> bool:
        return bool(self._byte[0])


def thread_count(threads: int | None) -> int:
    """The number asked for, or by default one for each core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else _all_cores()
    if threads < 1:
        raise InputError(f"threads must be 1 or more, not {threads}.")
    return threads


def _all_cores() -> int:
    return os.cpu_count() or 1


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_threads(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None,
    abandon: Callable[[], None] = lambda: None,
) -> Iterator[Result]:
    """Results in the order of the items.

    After a failure or Ctrl-C, `abandon` is called to cut short the pieces that are running.
    """
    _keep_freed_memory()
    workers = thread_count(threads)
    if workers == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from in_order(partial(pool.submit, function), items, lambda: 2 * workers)
    except BaseException as error:
        abandon()
        # Ctrl-C does not wait for a piece that is deep in a kernel or a compiler.
        pool.shutdown(wait=isinstance(error, Exception))
        raise
    pool.shutdown()


def in_order(
    start: Callable[[Item], Any], items: Iterable[Item], ahead: Callable[[], int]
) -> Iterator[Any]:
    """The result of the future that `start` makes of each item. Few wait, so memory is bounded."""
    started: deque[Any] = deque()
    try:
        for item in items:
            started.append(start(item))
            if len(started) > ahead():
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        for future in started:
            future.cancel()


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed one block this large, it reuses smaller ones instead of unmapping them.

    Otherwise the page faults of each temporary array cost more than the kernel that fills it.
    """
    np.empty(31 * 2**20, np.uint8)
