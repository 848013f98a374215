"""Reasons to doubt a fit, in plain sentences."""

import pandas as pd

from .priors import SMALLEST_SD
from .quantities import unusable_points
from .search import Ending

_ENDINGS = {
    Ending.NOT_STATIONARY: "The fit did not converge, so the estimates are only where it stopped.",
    Ending.NOT_DEFINITE: (
        "The fit did not converge: the Hessian is not positive definite, so the data and priors "
        "do not determine every parameter."
    ),
}
_WATCHED = ("K", "msy", "b_over_bmsy", "f_over_fmsy")
_WIDEST_RATIO = 100.0
_USUAL_START = (0.2, 1.5)


def problems_of(ending: Ending, estimates: pd.DataFrame) -> tuple[str, ...]:
    value = {str(name): float(x) for name, x in estimates["estimate"].items()}
    problems = [_ENDINGS[ending]] if ending in _ENDINGS else []
    if unusable := unusable_points(value):
        problems.append(
            f"The stochastic reference points are negative or undefined ({', '.join(unusable)}): "
            "the process error is too large for their formulas."
        )
    is_wide = estimates["upper"] > _WIDEST_RATIO * estimates["lower"]
    if wide := [name for name in _WATCHED if is_wide.at[name]]:
        problems.append(
            f"The 95% intervals span more than two orders of magnitude ({', '.join(wide)}): "
            "the data say little about them."
        )
    if not _USUAL_START[0] <= value["bkfrac"] <= _USUAL_START[1]:
        problems.append(
            f"Biomass starts at {value['bkfrac']:.2g} times K. If the stock was then lightly "
            "fished, set a prior on bkfrac."
        )
    estimated = [x for x in value if x.startswith("sd") and estimates.at[x, "se_log"] > 0]
    if vanished := [name for name in estimated if value[name] < SMALLEST_SD]:
        problems.append(
            f"Standard deviations ran to zero ({', '.join(vanished)}), so the intervals may be "
            "too narrow."
        )
    return tuple(problems)
