"""Kobe II strategy matrices: a row for each procedure, and a column for each year."""

import pandas as pd
import xarray as xr

MEASURES = {
    "above_bmsy": "Probability that B is at least Bmsy",
    "below_fmsy": "Probability that F is at most Fmsy",
    "green": "Probability of the green quadrant",
    "catch": "Median catch",
}
_QUADRANTS = {
    "above_bmsy": ["green", "orange"],
    "below_fmsy": ["green", "yellow"],
    "green": ["green"],
}


def strategy_matrices(projection: xr.Dataset) -> pd.DataFrame:
    """Indexed by scenario, measure (one of `MEASURES`) and procedure. B is at the year's start."""
    kobe = projection["kobe"]
    layers = {name: kobe.sel(quadrant=own).sum("quadrant") for name, own in _QUADRANTS.items()}
    layers["catch"] = projection["catch_quantiles"].sel(quantile=0.5, drop=True)
    values = xr.Dataset(layers).to_dataarray("measure").transpose("scenario", "measure", ...)
    rows = pd.MultiIndex.from_product([values[dim].to_index() for dim in values.dims[:-1]])
    return pd.DataFrame(values.to_numpy().reshape(len(rows), -1), rows, values["year"].to_index())
