"""What a reader must be told of a posterior. A script is warned of the same."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from .inference import read_group
from .reported import differences


def about_data(attributes: Mapping[Any, Any]) -> list[str]:
    return json.loads(attributes.get("data_doubts", "[]"))


def about_posterior(posterior: xr.DataTree, flags: bool = True) -> list[str]:
    """An evaluation has the `flags` of its own simulations."""
    found = about_data(posterior.attrs) + json.loads(posterior.attrs.get("cautions", "[]"))
    found += differences(posterior) if "reported" in posterior.children else []
    return found + (about_flags(read_group(posterior, "sample_stats")) if flags else [])


def about_flags(flags: xr.Dataset) -> list[str]:
    found = []
    if (share := float(flags["msy_at_limit"].mean())) >= 0.01:
        found.append(
            f"In {share:.0%} of the draws, MSY needs so much effort that the maximum "
            "exploitation holds some fishery back. There Bmsy and Fmsy depend on that limit, "
            "F can hardly rise far above Fmsy, and depletion is the steadier guide."
        )
    if (share := float(flags["catch_not_taken"].mean())) >= 0.01:
        found.append(f"In {share:.0%} of the draws, some past catch could not be taken in full.")
    return found
