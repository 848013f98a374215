"""Our model's values for some assessment runs, beside those that the runs report."""

import numpy as np
import pandas as pd
import xarray as xr

from ..storage.inference import Inference, posterior_draws, to_tree
from .parts import Table, number

LABELS = {
    "ssb_unfished": "Unfished SSB",
    "ssb_msy": "SSBmsy",
    "msy": "MSY",
    "f_msy": "Fmsy",
    "ssb_terminal": "SSB in the last year",
}
#: A larger relative difference gets a caution.
TOLERANCE = 0.05


def beside_reported(posterior: Inference) -> pd.DataFrame:
    """A row for each run: its name, our values, and its own as `reported_` and the same name."""
    draws = posterior_draws(posterior)
    terminal = draws["b_over_bmsy"][:, -2] * draws["b_msy"]
    ours = {
        "ssb_unfished": terminal / draws["depletion"][:, -2],
        "ssb_msy": draws["b_msy"],
        "msy": draws["msy"],
        "ssb_terminal": terminal,
        "f_msy": draws["f_msy"],
    }
    theirs = to_tree(posterior)["reported"].to_dataset().to_dataframe().reset_index(drop=True)
    return theirs[["run"]].assign(**ours).join(theirs.drop(columns="run").add_prefix("reported_"))


def _ratios(table: pd.DataFrame) -> dict[str, np.ndarray]:
    ratios = {
        x: np.array((table[x] / table[f"reported_{x}"]).dropna())
        for x in LABELS
        if f"reported_{x}" in table
    }
    return {name: values for name, values in ratios.items() if len(values)}


def comparison_table(posterior: xr.DataTree) -> Table:
    table = beside_reported(posterior)
    rows = [
        [
            LABELS[name],
            *(number(float(np.nanmedian(table[x])), 4) for x in (name, f"reported_{name}")),
            *(f"{x:+.2%}" for x in np.quantile(ratio - 1, [0.5, 0, 1])),
        ]
        for name, ratio in _ratios(table).items()
    ]
    header = ["", "Ours", "Reported", "Difference", "Lowest", "Highest"]
    caption = "Our model beside the assessment" + f": medians of {len(table):,} runs" * (
        len(table) > 1
    )
    width = 6 if len(table) > 1 else 4
    return Table(caption, header[:width], [row[:width] for row in rows])


def differences(posterior: xr.DataTree) -> list[str]:
    return [
        f"{LABELS[name]} differs from the assessment's own by more than {TOLERANCE:.0%} in "
        f"{count} of {len(ratio)} runs, and by up to {np.abs(ratio - 1).max():.0%}."
        for name, ratio in _ratios(beside_reported(posterior)).items()
        if (count := np.sum(np.abs(ratio - 1) > TOLERANCE))
    ]
