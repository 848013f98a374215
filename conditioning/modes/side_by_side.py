"""One run of the operating model for many data sets, each of which judges its own draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...simulate.core.history import History, Requests, Slopes
from ...simulate.core.parameters import Parameters, count_draws, take_draws
from ...simulate.simd.lanes import LANES, aligned_zeros
from ..density.log_likelihood import Differentiated, Target
from ..evidence.requests import merge_requests


class SideBySide(Target):
    """A batch holds the same number of draws for each target, in whole blocks, in their order."""

    def __init__(self, targets: Sequence[Target]) -> None:
        first = targets[0]
        super().__init__(first.model, first.evidence, first.dims, first.coords)
        self.targets = targets
        # Data sets that differ only in their values share their samples.
        asked = {_key(target.requests): target.requests for target in targets}
        self.requests = merge_requests(list(asked.values()))
        counts = [[len(samples.step) for samples in own] for own in asked.values()]
        starts = dict(zip(asked, np.cumsum(counts, axis=0) - counts, strict=True))
        self._samples = [
            {
                kind: slice(start, start + len(samples.step))
                for (kind, samples), start in zip(
                    target.requests._asdict().items(), starts[_key(target.requests)], strict=True
                )
            }
            for target in targets
        ]

    def differentiate(self, values: Parameters) -> Differentiated:
        history, through_model = self.model.differentiate(values, self.requests)
        width = count_draws(values) // len(self.targets)
        places = [slice(i * width, (i + 1) * width) for i in range(len(self.targets))]
        parts = [
            (target, target.views(_part_of(history, draws, samples)), draws, samples)
            for target, draws, samples in zip(self.targets, places, self._samples, strict=True)
        ]

        def pull_back(weight: float, slopes: Slopes) -> dict[str, np.ndarray]:
            slopes.sampled.update({k: aligned_zeros(*x.shape) for k, x in history.sampled.items()})
            for target, views, draws, samples in parts:
                arrays = slopes.spawners, slopes.vulnerable, slopes.catch, slopes.unfished
                spawners, vulnerable, catch, unfished = (array[..., draws] for array in arrays)
                direct = take_draws(slopes.parameters, draws)
                own = Slopes(spawners, vulnerable, catch, unfished, {}, direct)
                target.add_slopes(views, own, weight)
                for kind, slope in own.sampled.items():
                    slopes.sampled[kind][_blocks(draws), samples[kind]] = slope
            indirect = through_model(slopes)
            return {name: x + indirect.get(name, 0.0) for name, x in slopes.parameters.items()}

        fits = [target.total(views, width) for target, views, *_ in parts]
        return Differentiated(history, np.concatenate(fits), pull_back)


def _key(requests: Requests) -> tuple[bytes, ...]:
    return tuple(array.tobytes() for samples in requests for array in samples)


def _blocks(draws: slice) -> slice:
    return slice(draws.start // LANES, draws.stop // LANES)


def _part_of(history: History, draws: slice, samples: dict[str, slice]) -> History:
    return replace(
        history,
        parameters=take_draws(history.parameters, draws),
        spawners=history.spawners[..., draws],
        vulnerable=history.vulnerable[..., draws],
        catch=history.catch[..., draws],
        stock=history.stock.select(np.arange(draws.start, draws.stop)),
        sampled={kind: x[_blocks(draws), samples[kind]] for kind, x in history.sampled.items()},
    )
