"""The .nc files of results, and their format version."""

import warnings
from collections.abc import Collection
from pathlib import Path

import h5py
import xarray as xr

from ..errors import InputError
from .files import replacing
from .inference import Inference, from_tree, to_tree

FORMAT = 1
FORMAT_ATTRIBUTE = "fishmse_format"


def write_posterior(path: str | Path, posterior: Inference) -> None:
    """Save the result of a sampler. `arviz.from_netcdf` of either generation opens the file."""
    tree = to_tree(posterior).copy()
    for node in (tree, tree["posterior"]):
        node.attrs[FORMAT_ATTRIBUTE] = FORMAT
    with replacing(Path(path)) as temporary, warnings.catch_warnings():
        # Those of an index with a space in its name. They are read back under the same names.
        warnings.filterwarnings("ignore", "coordinate .* has a space in its name")
        tree.to_netcdf(temporary, engine="h5netcdf")


def read_posterior(path: str | Path) -> Inference:
    """Load a posterior whole, as the object that the installed ArviZ works with."""
    return from_tree(read_posterior_tree(path))


def read_posterior_tree(path: str | Path, groups: Collection[str] | None = None) -> xr.DataTree:
    """With `groups`, only those. Each takes a fifth of a second to open."""
    tree = _read(Path(path), "`fishmse condition` writes it", groups)
    if "posterior" not in tree.children:
        raise InputError(f"{path}: it holds no posterior. `fishmse condition` writes one.")
    return tree


def write_projection(path: str | Path, projection: xr.Dataset) -> None:
    """Save the result of an evaluation."""
    with replacing(Path(path)) as temporary:
        projection.assign_attrs({FORMAT_ATTRIBUTE: FORMAT}).to_netcdf(temporary, engine="h5netcdf")


def read_projection(path: str | Path) -> xr.Dataset:
    """Load the result of an evaluation whole."""
    projection = _read(Path(path), "`fishmse evaluate` writes it").to_dataset()
    if "procedure" not in projection.dims:
        raise InputError(f"{path}: it holds no projection. `fishmse evaluate` writes one.")
    return projection


def _read(path: Path, remedy: str, groups: Collection[str] | None = None) -> xr.DataTree:
    if not path.is_file():
        raise InputError(f"{path}: no such file. {remedy}.")
    try:
        if groups is not None:
            return _read_groups(path, groups)
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            _check_format(path, opened.attrs.get(FORMAT_ATTRIBUTE))
            return opened.load()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"{path}: it is cut off, damaged, or not a NetCDF file. {remedy} anew."
        ) from None


def _read_groups(path: Path, groups: Collection[str]) -> xr.DataTree:
    with h5py.File(path) as file:
        present = ["/", *(name for name in groups if name in file)]
    found = {name: xr.load_dataset(path, engine="h5netcdf", group=name) for name in present}
    _check_format(path, found["/"].attrs.get(FORMAT_ATTRIBUTE))
    return xr.DataTree.from_dict(found)


def _check_format(path: Path, found: int | None) -> None:
    if found is None:
        raise InputError(f"{path}: fishmse did not write it; it has no {FORMAT_ATTRIBUTE}.")
    if found > FORMAT:
        raise InputError(
            f"{path}: its format is {found}, but this version reads {FORMAT}. Upgrade fishmse."
        )
