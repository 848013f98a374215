"""What a workflow works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..simulate.cluster import Client, connected
from ..simulate.progress import Progress, silent


class Means(NamedTuple):
    """The keywords that the samplers and the closed loop share. None changes a result."""

    threads: int | None = None
    client: Client | None = None
    progress: Progress = silent


@contextmanager
def means_of(
    threads: int | None, client: "Client | str | None", progress: Progress
) -> Iterator[Means]:
    with connected(client) as own:
        yield Means(threads, own, progress)
