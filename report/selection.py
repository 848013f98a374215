"""Which part of a projection the figures show."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

MOST_SHOWN = 12


def shown_procedures(projection: xr.Dataset) -> list[str]:
    """All of them, or from a large grid some that are spread evenly by mean catch."""
    names = projection["procedure"].to_numpy()
    if len(names) > MOST_SHOWN:
        catch = projection["catch_quantiles"].sel(quantile=0.5).mean(["scenario", "year"])
        ranks = np.linspace(0, len(names) - 1, MOST_SHOWN).round().astype(int)
        names = names[np.argsort(catch.to_numpy(), kind="stable")[ranks]]
    return names.tolist()


def first_scenario(projection: xr.Dataset, procedures: Sequence[str] | None) -> xr.Dataset:
    return projection.isel(scenario=0).sel(
        procedure=list(procedures or shown_procedures(projection))
    )
