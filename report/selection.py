"""Which part of a projection the figures show, and under which names."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..errors import InputError, unknown_name
from ..performance.measures.ranking import yardsticks_in

MOST_SHOWN = 12
YARDSTICK = " [yardstick]"


def shown_names(projection: xr.Dataset) -> dict[str, str]:
    """A yardstick carries its mark wherever it is shown."""
    return {
        str(name): str(name).removesuffix(YARDSTICK) + YARDSTICK if reason else str(name)
        for name, reason in yardsticks_in(projection).items()
    }


def with_marks(projection: xr.Dataset) -> xr.Dataset:
    return projection.assign_coords(procedure=list(shown_names(projection).values()))


def shown_procedures(projection: xr.Dataset) -> list[str]:
    """All of them, or from a large grid some that are spread evenly by mean catch."""
    names = projection["procedure"].to_numpy()
    if len(names) > MOST_SHOWN:
        catch = projection["catch_quantiles"].sel(quantile=0.5).mean(["scenario", "year"])
        ranks = np.linspace(0, len(names) - 1, MOST_SHOWN).round().astype(int)
        names = names[np.argsort(catch.to_numpy(), kind="stable")[ranks]]
    return names.tolist()


def first_scenario(projection: xr.Dataset, procedures: Sequence[str] | None) -> xr.Dataset:
    chosen = list(procedures or shown_procedures(projection))
    known = projection["procedure"].to_numpy().tolist()
    for name in set(chosen) - set(known):
        raise InputError(unknown_name("procedure", name, known))
    return with_marks(projection.isel(scenario=0).sel(procedure=chosen))
