"""Reasons to doubt a fit, in plain sentences."""

import pandas as pd

from ...datasets import Catches
from .priors import SMALLEST_SD
from .quantities import unusable_points
from .search import Ending
from .starts import Optimum

_ENDINGS = {
    Ending.NOT_STATIONARY: "The fit did not converge, so the estimates are only where it stopped.",
    Ending.NOT_DEFINITE: (
        "The fit did not converge: the Hessian is not positive definite, so the data and priors "
        "do not determine every parameter."
    ),
    Ending.SINGULAR: "The fit did not converge: the Hessian of the states became singular.",
}
_WATCHED = ("K", "msy", "b_over_bmsy", "f_over_fmsy")
_WIDEST_RATIO = 100.0
_USUAL_START = (0.2, 1.5)


def problems_of(optimum: Optimum, estimates: pd.DataFrame) -> tuple[str, ...]:
    value = dict(zip(estimates.index, estimates["estimate"], strict=True))
    problems = [_ENDINGS[optimum.ending]] if optimum.ending in _ENDINGS else []
    if not optimum.problem.exact:
        problems.append(
            "The Laplace approximation had no minimum, so the fit uses its Gauss-Newton form. "
            "The R package would give other figures, or none."
        )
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
    estimated = [x for x in value if x.startswith(("sdi", "sdc")) and estimates.at[x, "se_log"] > 0]
    if vanished := [name for name in estimated if value[name] < SMALLEST_SD]:
        problems.append(
            f"Observation errors ran to zero ({', '.join(vanished)}), so the intervals may be "
            "too narrow."
        )
    return tuple(problems)


def about_closures(catches: Catches) -> list[str]:
    total = catches.values.sum(axis=(1, 2))
    closed = catches.years[(total == 0) & (total.cumsum() > 0)]
    sentence = (
        f"The catch is zero in {', '.join(map(str, closed))}. SPiCT takes such a year as a gap in "
        "which fishing went on, so its F there is wrong. Use another method."
    )
    return [sentence] * bool(len(closed))
