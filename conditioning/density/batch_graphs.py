"""Running PyTensor graphs on whole batches, with no compiler.

On a thousand draws at once NumPy is fast enough for a prior, and it is ready in a second, where
compiling the skipjack prior and its gradient takes a minute and a half.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import reduce
from typing import Any, cast

import numpy as np
import pytensor.scalar as ps
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.configdefaults import config
from pytensor.graph.basic import Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise

from ...priors.tensors import pt

INTERPRETED = Mode(linker="py", optimizer="merge")

# PyTensor's settings are global.
_LOCK = threading.RLock()


@contextmanager
def without_c_compiler(mode: Any = INTERPRETED) -> Iterator[None]:
    """Also keeps PyTensor from looking for a BLAS library, and from warning that it has none."""
    with _LOCK, config.change_flags(cxx="", mode=mode):
        yield


def ready_for_gradients(outputs: Sequence[Any]) -> list[Any]:
    """A copy in which an impossible argument gives a density of zero, and not an error."""
    rewrites = in2out(local_check_parameter_to_ninf_switch, _without_names)
    graph: Any = rewrite_graph(clone_replace(list(outputs)), include=(), custom_rewrite=rewrites)
    return cast(list[Any], rewrite_pregrad(graph))


def batched(inputs: Sequence[Any], outputs: Sequence[Any]) -> Callable[..., list[np.ndarray]]:
    """A function whose inputs have a first axis of draws. Constant outputs come without it."""
    batches = {x: pt.tensor(shape=(None, *x.type.shape), dtype=x.dtype) for x in inputs}
    graph: Any = vectorize_graph(list(outputs), batches)
    graph = rewrite_graph(graph, include=(), custom_rewrite=in2out(_as_numpy_functions))
    shared = [x for x in graph_inputs(graph) if isinstance(x, SharedVariable)]
    merged = FunctionGraph([*batches.values(), *shared], graph, clone=True)
    MergeOptimizer().rewrite(merged)
    steps = [(node, _runner(node)) for node in merged.toposort()]
    constants = {x: x.data for x in merged.variables if isinstance(x, Constant)}

    def call(*arrays: np.ndarray) -> list[np.ndarray]:
        given = *arrays, *(x.get_value() for x in shared)
        known: dict[Any, Any] = constants | dict(zip(merged.inputs, given, strict=True))
        with np.errstate(all="ignore"):
            for node, run in steps:
                known.update(zip(node.outputs, run(*[known[x] for x in node.inputs]), strict=True))
        return [np.asarray(known[x]) for x in merged.outputs]

    return call


def _runner(node: Any) -> Callable[..., Sequence[Any]]:
    """PyTensor's own interpreter takes longer to check each NumPy call than to make it."""
    name, arguments, _ = getattr(getattr(node.op, "scalar_op", None), "nfunc_spec", None) or (
        "",
        0,
        0,
    )
    function = getattr(np, name, None)
    doubles = isinstance(node.op, Elemwise) and any(x.dtype == "float64" for x in node.inputs)
    if function and doubles and arguments == len(node.inputs) and len(node.outputs) == 1:
        return lambda *values: (np.asarray(function(*values), node.outputs[0].dtype),)

    operation = node.op

    def perform(*values: Any) -> list[Any]:
        results: list[list[Any]] = [[None] for _ in node.outputs]
        with (
            without_c_compiler()
            if isinstance(node.op, HasInnerGraph | Blockwise)
            else nullcontext()
        ):
            operation.perform(node, list(values), results)
        return [result[0] for result in results]

    node.op.prepare_node(node, None, None, "py")
    return perform


@node_rewriter([ViewOp])
def _without_names(fgraph: Any, node: Any) -> list[Any]:
    return node.inputs


@node_rewriter([Elemwise])
def _as_numpy_functions(fgraph: Any, node: Any) -> list[Any] | None:
    """PyTensor would loop over the elements of these in Python."""
    if isinstance(node.op.scalar_op, ps.basic.Add | ps.basic.Mul) and len(node.inputs) > 2:
        pair = pt.add if isinstance(node.op.scalar_op, ps.basic.Add) else pt.mul
        return [reduce(pair, node.inputs).astype(node.outputs[0].dtype)]
    if isinstance(node.op.scalar_op, ps.math.Softplus):
        (x,) = node.inputs
        return [pt.maximum(x, 0) + pt.log1p(pt.exp(-pt.abs(x)))]
    if isinstance(node.op.scalar_op, ps.basic.Second):
        like, value = node.inputs
        return [pt.switch(pt.isnan(like) if like.dtype.startswith("f") else like, value, value)]
    return None
