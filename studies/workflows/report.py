"""`fishmse report`: from the results in a folder to report.html."""

import time
import warnings
from pathlib import Path

import xarray as xr

from ...errors import FishmseWarning
from ...runtime.progress import Progress, silent
from ...storage.inference import is_described
from ...storage.locking import holding
from ...storage.netcdf import open_projection, read_posterior_tree
from .provenance import POSTERIOR, PROJECTION, posterior_id, record_stage


def report(
    folder: str | Path, out: str | Path | None = None, *, progress: Progress = silent
) -> Path:
    """Write report.html and figures/ from the results in `folder`. Gives the report's path."""
    started, folder = time.perf_counter(), Path(folder)
    from ...report import write_report

    with holding(Path(out or folder)):
        posterior, projection = saved_results(folder)
        path = write_report(Path(out or folder), posterior, projection, progress)
        if out is None:
            record_stage(folder, "report", time.perf_counter() - started)
    return path


def saved_results(folder: Path) -> tuple[xr.DataTree | None, xr.Dataset | None]:
    """A projection goes only with the posterior that it was made from, wherever that is."""
    if not (folder / PROJECTION).exists():
        return read_posterior_tree(folder / POSTERIOR), None
    projection = open_projection(folder / PROJECTION)
    own = read_posterior_tree(folder / POSTERIOR) if (folder / POSTERIOR).exists() else None
    if _belong_together(own, projection):
        return own, projection
    elsewhere = Path(projection.attrs.get("posterior_file", ""))
    other = read_posterior_tree(elsewhere) if elsewhere.is_file() else None
    if _belong_together(other, projection):
        return other, projection
    if own is None:
        return None, projection
    message = f"{folder / PROJECTION} is from an earlier posterior, and is left out."
    warnings.warn(f"{message} Run `fishmse evaluate`.", FishmseWarning, stacklevel=3)
    return own, None


def _belong_together(posterior: xr.DataTree | None, projection: xr.Dataset) -> bool:
    if posterior is None or not is_described(posterior):
        return False
    return projection.attrs.get("posterior_id") in (None, posterior_id(posterior))
