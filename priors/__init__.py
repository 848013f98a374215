"""Priors from the literature as PyMC models, each with its citation."""

from .blocks import (
    bounded_steepness,
    logistic_curve,
    lorenzen_mortality,
    mortality_from_longevity,
    multinomial_shares,
    normalised_uniform,
    pella_shape,
    process_deviations,
    r_from_resilience,
    recruitment_deviations,
    recruitment_variation,
    repeated,
    starting_depletion,
    steepness_given_mortality,
    symmetric_movement,
)
from .distribution import Prior, build_priors
from .meyer_millar import MEYER_MILLAR, meyer_millar_priors
from .skipjack import PAPER_MOVEMENT, SKIPJACK, skipjack_priors

#: The sets that a study file can name.
PRIOR_SETS = {"skipjack": SKIPJACK, "meyer-millar": MEYER_MILLAR}

__all__ = [
    "PAPER_MOVEMENT",
    "Prior",
    "bounded_steepness",
    "build_priors",
    "logistic_curve",
    "lorenzen_mortality",
    "meyer_millar_priors",
    "mortality_from_longevity",
    "multinomial_shares",
    "normalised_uniform",
    "pella_shape",
    "process_deviations",
    "r_from_resilience",
    "recruitment_deviations",
    "recruitment_variation",
    "repeated",
    "skipjack_priors",
    "starting_depletion",
    "steepness_given_mortality",
    "symmetric_movement",
]
