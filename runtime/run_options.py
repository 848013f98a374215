"""Where a workflow's work runs, and who is told of its progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .cluster import Client, connected
from .progress import Progress, silent


class RunOptions(NamedTuple):
    """The keywords that the samplers and the closed loop share. None changes a result."""

    threads: int | None = None
    client: Client | None = None
    progress: Progress = silent


@contextmanager
def run_options(
    threads: int | None, client: "Client | str | None", progress: Progress
) -> Iterator[RunOptions]:
    with connected(client) as own:
        yield RunOptions(threads, own, progress)
