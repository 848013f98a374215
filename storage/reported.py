"""Our model's values for some assessment runs, beside those that the runs report."""

import numpy as np
import pandas as pd
import xarray as xr

from .inference import Inference, posterior_draws, to_tree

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


def ratios_to_reported(table: pd.DataFrame) -> dict[str, np.ndarray]:
    ratios = {
        x: np.array((table[x] / table[f"reported_{x}"]).dropna())
        for x in LABELS
        if f"reported_{x}" in table
    }
    return {name: values for name, values in ratios.items() if len(values)}


def differences(posterior: xr.DataTree) -> list[str]:
    return [
        f"{LABELS[name]} differs from the assessment's own by more than {TOLERANCE:.0%} in "
        f"{count} of {len(ratio)} runs, and by up to {np.abs(ratio - 1).max():.0%}."
        for name, ratio in ratios_to_reported(beside_reported(posterior)).items()
        if (count := np.sum(np.abs(ratio - 1) > TOLERANCE))
    ]
