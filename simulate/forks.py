"""Work that holds the GIL, shared among forked processes where that is safe."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from ..errors import FishmseError
from .threads import in_order

Item = TypeVar("Item")
Result = TypeVar("Result")

#: In a worker: the function and its items.
_inherited: list[tuple[Callable[[Any], Any], Sequence[Any]]] = []


def can_fork(workers: int) -> bool:
    return workers > 1 and sys.platform == "linux" and not multiprocessing.current_process().daemon


def in_forks(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[Result]:
    """Results in the order of the items. Only they are pickled.

    A fork has the data and the compiled kernels already, and runs no user's script again.
    """
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (function, items))

    def start(position: int) -> Future[Result]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            return pool.submit(_work, position)

    try:
        yield from in_order(start, range(len(items)), lambda: 4 * workers)
    except BrokenProcessPool:
        raise FishmseError(
            "a worker process was killed, perhaps for want of memory. Use fewer threads."
        ) from None
    finally:
        pool.shutdown(wait=sys.exception() is None, cancel_futures=True)


def _start_worker(function: Callable[[Any], Any], items: Sequence[Any]) -> None:
    # A warning would go to the parent's console, whose lock another thread may have held.
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited.append((function, items))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """An orphan would wait for work for ever, and hold its parent's lock on the folder."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(position: int) -> Any:
    function, items = _inherited[-1]
    return function(items[position])
