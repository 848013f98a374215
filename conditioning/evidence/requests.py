"""One run of the history serves all the evidence: joining their requests, parting the samples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...simulate.core.history import NO_SAMPLES, History, Requests, Samples


def merge_requests(requests: Sequence[Requests]) -> Requests:
    def merged(kind: int) -> Samples:
        parts = zip(NO_SAMPLES, *(asked[kind] for asked in requests), strict=True)
        return Samples(*(np.concatenate(part).astype(np.int64) for part in parts))

    return Requests(*map(merged, range(len(Requests._fields))))


def own_samples(history: History, requests: Sequence[Requests]) -> Iterator[History]:
    """For each of the merged requests, the history with its samples alone."""
    starts = dict.fromkeys(history.sampled, 0)
    for asked in requests:
        sampled = {}
        for kind, start in starts.items():
            starts[kind] = end = start + len(getattr(asked, kind).step)
            if end > start:
                sampled[kind] = np.ascontiguousarray(history.sampled[kind][:, start:end])
        yield replace(history, sampled=sampled)
