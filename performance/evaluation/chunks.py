"""Cutting the work of a run into chunks: one stretch of simulations under a few procedures."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...runtime.threads import chunks

#: A run has about this many chunks or more, if it can, so that all workers stay busy to the end.
_FEWEST = 64
_MOST_PROCEDURES = 16


class Chunk(NamedTuple):
    stretch: int
    procedures: list[int]


def chunks_of(pairs: Iterable[tuple[int, int]], workers: int, size: int) -> list[Chunk]:
    """From (procedure, stretch). Workers start on different stretches, so none waits for one."""
    by_stretch: dict[int, list[int]] = defaultdict(list)
    for procedure, stretch in pairs:
        by_stretch[stretch].append(procedure)
    ranked = [
        ((rank // workers, turn, rank), Chunk(stretch, own[part]))
        for rank, (stretch, own) in enumerate(sorted(by_stretch.items()))
        for turn, part in enumerate(chunks(len(own), size))
    ]
    return [chunk for _, chunk in sorted(ranked)]


def procedures_in_a_chunk(pairs: int) -> int:
    return int(np.clip(pairs // _FEWEST, 1, _MOST_PROCEDURES))
