"""Which uncertainty matters, and which procedure beats which: the figure and the tables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...errors import InputError
from ...performance import pairwise_probabilities, value_of_information, variance_shares
from ...performance.measures.objectives import objectives_in
from ...performance.measures.uncertainty import EVERYTHING, FEWEST_DRAWS, SAFE_CATCH
from ...simulate.core.parameters import element_names
from ...storage.inference import Inference, to_tree
from ..blocks import ShownTable, number, with_error
from ..labels import unit_of
from ..selection import first_scenario
from ..tables.results import headline_indicators
from .sampler import varying
from .style import INK, panels, styled

_MOST_ELEMENTS = 40
_MOST_ROWS = 12


class Influence(NamedTuple):
    shares: pd.DataFrame
    information: pd.DataFrame


def uncertain_quantities(posterior: Inference) -> dict[str, np.ndarray]:
    """By draw: each parameter that varies, but for yearly and large ones; and today's status."""
    tree = to_tree(posterior)
    draws, found = tree["posterior"].to_dataset(), {}
    for name in (*varying(tree, scalars=True), *varying(tree, scalars=False)):
        values, dims = draws[name], list(map(str, draws[name].dims[2:]))
        if values[0, 0].size <= _MOST_ELEMENTS and not any(x.endswith("year") for x in dims):
            labels = element_names(name, dims, {x: values[x].to_numpy().tolist() for x in dims})
            found |= dict(zip(labels, values.to_numpy().reshape(-1, len(labels)).T, strict=True))
    for name in ("depletion", "b_over_bmsy"):
        found[f"{name}[{draws['year'][-1].item()}]"] = draws[name].to_numpy()[..., -1].ravel()
    return {name: x for name, x in found.items() if np.ptp(x) > 1e-6 * np.abs(x).max()}


def influence_of(posterior: Inference, projection: xr.Dataset) -> Influence | None:
    """None where the draws are too few, or all alike."""
    quantities, names = uncertain_quantities(posterior), headline_indicators(projection)
    if not quantities or len(set(projection["posterior_draw"].to_numpy())) < FEWEST_DRAWS:
        return None
    shown = first_scenario(projection, None).expand_dims("scenario")
    criteria = [SAFE_CATCH] * bool(objectives_in(projection))
    criteria += [name for name in ("Cmean", "PGK") if name in projection] or names[:2]
    return Influence(
        variance_shares(shown, quantities, names),
        value_of_information(projection, quantities, criteria),
    )


@styled
def plot_variance_shares(shares: pd.DataFrame) -> Figure:
    """From `variance_shares`: the mean over procedures, for the parameters that explain most."""
    if not isinstance(shares, pd.DataFrame) or "share" not in shares:
        raise InputError("plot_variance_shares needs the table that `variance_shares` gives.")
    wide = shares.pivot_table("share", "parameter", "indicator", dropna=False, sort=False)
    wide = wide.loc[wide.max(axis=1).sort_values(ascending=False).index[:_MOST_ROWS]]
    figure, (axes,) = panels(1, 1, height=0.7 + 0.28 * len(wide))
    top = max(0.2, wide.max(axis=None))
    cells = axes.pcolormesh(wide, cmap="Blues", vmin=0, vmax=top, edgecolor="white")
    for (row, column), share in np.ndenumerate(wide.to_numpy()):
        text, ink = (
            "\u2013" if np.isnan(share) else f"{share:.0%}",
            "white" if share > 0.6 * top else INK,
        )
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=ink)
    axes.set_xticks(np.arange(wide.shape[1]) + 0.5, wide.columns)
    axes.set_yticks(np.arange(len(wide)) + 0.5, wide.index)
    axes.invert_yaxis()
    figure.colorbar(cells, label="Share of the variance")
    return figure


def information_table(projection: xr.Dataset, information: pd.DataFrame) -> ShownTable:
    criteria = information["criterion"].unique().tolist()
    wide: Any = information.pivot(index="parameter", columns="criterion")
    order = wide["gain"].drop(EVERYTHING).sort_values(criteria, ascending=False).index[:_MOST_ROWS]
    rows = [["Expected without it", *(number(wide["without"][x].iloc[0]) for x in criteria)]]
    rows += [
        [
            f"Gain from {name}",
            *(_gain(wide["gain"][x][name], wide["mcse"][x][name]) for x in criteria),
        ]
        for name in (*order, EVERYTHING)
    ]
    caption = (
        "What it is worth to learn one quantity before choosing the procedure, if the choice rests "
        f"on that column alone; ± Monte Carlo error. Catches are in {unit_of(projection)} a year."
    )
    if SAFE_CATCH in criteria:
        caption += (
            " Safe catch counts only the simulations that keep within every objective's bound."
        )
    return ShownTable(caption, ["", *criteria], rows)


def _gain(gain: float, error: float) -> str:
    return with_error(gain, error) if gain > 0 else "0"


def pairwise_of(projection: xr.Dataset) -> pd.DataFrame:
    shown = first_scenario(projection, None).expand_dims("scenario")
    return pairwise_probabilities(shown, headline_indicators(projection))


def pairwise_table(pairs: pd.DataFrame, indicator: str) -> ShownTable:
    own = pairs.loc[pairs["indicator"] == indicator]
    names = own["procedure"].unique()
    beats, ties = (
        own.pivot(index="procedure", columns="other")[x].loc[names, names].to_numpy()
        for x in ("beats", "ties")
    )
    rows = [
        [f"{i}. {name}", *("" if np.isnan(x) else f"{x:.0%}" for x in row)]
        for i, (name, row) in enumerate(zip(names, beats, strict=True), start=1)
    ]
    caption = (
        f"{indicator}: how often the procedure of the row beats that of the column, in the same "
        "simulation. A tie counts for neither."
    )
    return ShownTable(caption, ["", *map(str, range(1, len(names) + 1))], rows, 1, beats + ties / 2)
