"""Priors for Indian Ocean skipjack (Bentley and Adam 2014)."""

import pymc as pm

from .distribution import Prior, PriorOrValue, PriorSet

_PROGRAM = "Bentley and Adam 2014, program"
_REGIONS = ("west", "maldives", "east")

#: The movement prior of the paper's text, which its program does not use.
PAPER_MOVEMENT = Prior("normalised_uniform", "Bentley and Adam 2014", lower=0.2, upper=0.8)

SKIPJACK = PriorSet(
    priors={
        "spawners_unfished": Prior("Uniform", _PROGRAM, lower=1e6, upper=5e6),
        "steepness": Prior("bounded_steepness", "after Mangel et al. 2010", alpha=10, beta=2),
        "recruitment_sd": Prior("recruitment_variation", mean=0.6, sd=0.5),
        "weight_a": Prior("Normal", "Sharma et al. 2012", mu=5.32e-6, sigma=0.266e-6),
        "weight_b": Prior("Normal", "Sharma et al. 2012", mu=3.35, sigma=0.1675),
        "maturity_l50": Prior("Normal", "Grande 2013", mu=40, sigma=2),
        "maturity_width": Prior("Normal", "Grande 2013", mu=5, sigma=0.5),
        "spawning_fraction": Prior(
            "Uniform", "Grande 2013", lower=[0.8, 0.4, 0.8, 0.4], upper=[0.9, 0.6, 0.9, 0.6]
        ),
        "mortality_1kg": Prior(
            "TruncatedNormal", "Sharma et al. 2012", mu=0.8, sigma=1, lower=0.4, upper=1.0
        ),
        "mortality_exponent": Prior("Normal", "Lorenzen 1996", mu=-0.29, sigma=0.07),
        "growth_k": Prior("Normal", "Hillary 2011", mu=0.28, sigma=0.012),
        "growth_linf": Prior("Normal", "Hillary 2011", mu=73.7, sigma=1.09),
        "growth_sd": 1.0,
        "growth_cv": 0.2,
        "recruit_length_mean": Prior("Uniform", _PROGRAM, lower=1, upper=10),
        "recruit_length_cv": Prior("Uniform", _PROGRAM, lower=0.1, upper=0.2),
        "recruit_share": Prior("normalised_uniform", _PROGRAM, lower=0.1, upper=0.9),
        "movement": Prior("symmetric_movement", _PROGRAM, stay=[0.6, 1], exchange=[0.4, 0.2, 0.4]),
        "selectivity": Prior("Uniform", _PROGRAM, lower=0, upper=[0.01, 0.05, 0.2, 1, 1, 1, 1]),
        "log_recruitment_deviation": Prior(
            "recruitment_deviations", "Bentley and Adam 2014", sd="recruitment_sd"
        ),
    },
    dims={
        "spawning_fraction": ("season",),
        "recruit_share": ("region",),
        "movement": ("region_from", "region_to"),
        "selectivity": ("method", "knot"),
        "log_recruitment_deviation": ("recruitment_year",),
    },
    coords={
        "season": (1, 2, 3, 4),
        "region": _REGIONS,
        "region_from": _REGIONS,
        "region_to": _REGIONS,
        "method": ("ps", "pl", "gn", "ot"),
        "knot": (20, 30, 40, 50, 60, 70, 80),
        "recruitment_year": tuple(range(1985, 2013)),
    },
)


def skipjack_priors(**changes: PriorOrValue) -> pm.Model:
    """The skipjack priors. A keyword fixes a parameter at a value, or gives it another `Prior`."""
    return SKIPJACK.build(**changes)
