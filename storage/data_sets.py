"""The variables under which a posterior keeps its data sets, whatever their names."""

from collections.abc import Iterable

import xarray as xr

#: The attribute of a variable that has the data set's own name, where that could not serve.
OWN_NAME = "data_set"
_COORDINATES = ("observation", "time", "panel")


def variable_names(names: Iterable[str]) -> dict[str, str]:
    """NetCDF forbids a slash, and no variable may be named as another's coordinate is."""
    found: dict[str, str] = {}
    taken = {"chain", "draw", ".", ".."}
    for name in names:
        variable = name.replace("/", "-")
        while taken & (own := {variable, *(f"{variable}_{x}" for x in _COORDINATES)}):
            variable += "_"
        found[name], taken = variable, taken | own
    return found


def data_sets_in(posterior: xr.DataTree) -> dict[str, str]:
    """The variable of each, by its own name."""
    if "observed_data" not in posterior.children:
        return {}
    variables = posterior["observed_data"].data_vars.items()
    return {str(x.attrs.get(OWN_NAME, name)): str(name) for name, x in variables}
