"""The history and its likelihood as a PyTensor Op, with the kernels' reverse-mode gradient."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from ...priors.tensors import pt
from ...simulate.core.history import Slopes
from .log_likelihood import Differentiated, Target

# The gradient is asked for straight after the value, and can use the same forward run.
_latest = threading.local()


class _OnTarget(Op):
    def __init__(self, target: Target, names: Sequence[str]) -> None:
        self.target, self.names = target, tuple(names)

    def forward(self, inputs: Sequence[np.ndarray]) -> Differentiated | None:
        """None for values that the model cannot take."""
        key = self.target, b"".join(np.asarray(x).tobytes() for x in inputs)
        if getattr(_latest, "key", None) != key:
            given = {n: np.array(x, float)[None] for n, x in zip(self.names, inputs, strict=True)}
            values, possible = self.target.complete(given)
            with np.errstate(all="ignore"):
                _latest.run = self.target.differentiate(values) if possible.all() else None
            _latest.key = key
        return _latest.run


class HistoryOp(_OnTarget):
    """Parameters -> log likelihood, spawners, vulnerable biomass, catch, unfished spawners."""

    def output_shapes(self) -> list[tuple[int, ...]]:
        steps, fisheries = self.target.model.catches.by_step.shape
        return [(), (steps + 1,), (steps, len(self.target.model.gauges)), (steps, fisheries), ()]

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(shape=shape, dtype="float64") for shape in self.output_shapes()]
        return Apply(self, [pt.as_tensor(x).astype("float64") for x in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        run = self.forward(inputs)
        if run is None:
            results = [np.array(-np.inf), *(np.ones(shape) for shape in self.output_shapes()[1:])]
        else:
            history = run.history
            total = np.nan_to_num(run.log_likelihood, nan=-np.inf, neginf=-np.inf)
            arrays = total, history.spawners, *history.by_fishery, history.stock.unfished
            results = [np.array(array[..., 0], order="C") for array in arrays]
        for storage, result in zip(output_storage, results, strict=True):
            storage[0] = result

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        slopes = [
            pt.zeros(shape) if isinstance(slope.type, DisconnectedType) else slope
            for slope, shape in zip(cotangents, self.output_shapes(), strict=True)
        ]
        return _HistoryGradientOp(self.target, self.names).make_node(*inputs, *slopes).outputs

    if not hasattr(Op, "pullback"):
        # Its name before PyTensor 3.
        L_op = pullback  # type: ignore[assignment]


class _HistoryGradientOp(_OnTarget):
    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x) for x in inputs]
        return Apply(self, tensors, [x.type() for x in tensors[: len(self.names)]])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        values, (weight, *given) = inputs[: len(self.names)], inputs[len(self.names) :]
        run, found = self.forward(values), {}
        if run is not None:
            slopes = Slopes.zeros(run.history)
            arrays = slopes.spawners, slopes.vulnerable, slopes.catch, slopes.unfished
            for array, slope in zip(arrays, given, strict=True):
                array[..., 0] = slope
            with np.errstate(all="ignore"):
                found = run.pull_back(float(weight), slopes)
        for storage, name, value in zip(output_storage, self.names, values, strict=True):
            storage[0] = np.array(found[name][0], order="C") if found else np.zeros(np.shape(value))
