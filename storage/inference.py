"""The one place that knows the two generations of ArviZ.

Before version 1 its object is `InferenceData`; from then on the same schema is a `DataTree`.
"""

import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, TypeAlias

import xarray as xr

#: `arviz.InferenceData` or `xarray.DataTree`, whichever the installed ArviZ uses.
Inference: TypeAlias = Any


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # its daily notice of version 1
        import arviz
    return arviz


def to_tree(inference: Inference) -> xr.DataTree:
    if isinstance(inference, xr.DataTree):
        return inference
    return tree_of({name: inference[name] for name in inference.groups()}, inference.attrs)


def from_tree(tree: xr.DataTree) -> Inference:
    if not version("arviz").startswith("0."):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    return import_arviz().InferenceData(attrs=dict(tree.attrs), **groups)


def tree_of(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> xr.DataTree:
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
