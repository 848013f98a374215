"""Work that holds the GIL, shared among forked processes where that is safe."""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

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
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            results = pool.map(_work, range(len(items)))
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any], items: Sequence[Any]) -> None:
    # A warning would go to the parent's console, whose lock another thread may have held.
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited.append((function, items))


def _work(position: int) -> Any:
    function, items = _inherited[-1]
    return function(items[position])
