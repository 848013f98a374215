"""The age model's stock-recruit curve and first numbers, each beside its derivative."""

import numpy as np

from .biology import Biology
from .per_recruit import per_recruit, per_recruit_back, sum_cells
from .step import TINY
from .stock import Recruitment
from .structure import AgeStructure
from .sums import Slopes, Sums


def recruitment_curve(sums: Sums, biology: Biology, structure: AgeStructure) -> Recruitment:
    """Steepness and unfished recruits refer to the biology of the last period."""
    if structure.stock_recruit == "alpha-beta":
        return Recruitment(*(sums.whole(f"recruitment_{x}", "d") for x in Recruitment._fields))
    recruits, h = sums.whole("recruits_unfished", "d"), sums.whole("steepness", "d")
    unfished = recruits * per_recruit(biology, -1, structure).spawners
    return Recruitment(4 * h * recruits / (5 * h - 1), unfished * (1 - h) / (5 * h - 1))


def recruitment_curve_back(
    curve_slope: Recruitment,
    unfished_slope: np.ndarray,
    sums: Sums,
    biology: Biology,
    structure: AgeStructure,
    slopes: Biology,
) -> Slopes:
    """The unfished spawning biomass is alpha x spawners per recruit - beta."""
    curve, found = recruitment_curve(sums, biology, structure), per_recruit(biology, -1, structure)
    alpha, beta = (
        curve_slope.alpha + unfished_slope * found.spawners,
        curve_slope.beta - unfished_slope,
    )
    per_recruit_slope = unfished_slope * curve.alpha
    if structure.stock_recruit == "alpha-beta":
        named = {"recruitment_alpha": alpha, "recruitment_beta": beta}
    else:
        recruits, h = sums.whole("recruits_unfished", "d"), sums.whole("steepness", "d")
        per_recruit_slope += beta * curve.beta / found.spawners
        named = {
            "recruits_unfished": (alpha * curve.alpha + beta * curve.beta) / recruits,
            "steepness": -4 * recruits * (alpha + beta * found.spawners) / (5 * h - 1) ** 2,
        }
    per_recruit_back(found, 0.0, per_recruit_slope, biology, -1, structure, slopes)
    return named


def first_numbers(
    sums: Sums, biology: Biology, curve: Recruitment, structure: AgeStructure
) -> np.ndarray:
    """[group, age, draw]."""
    if structure.start == "numbers":
        numbers = sums.whole("initial_numbers", "gad")
    else:
        found = per_recruit(biology, 0, structure)
        numbers = (
            curve.at_equilibrium(found.spawners) * found.numbers * sums.along("parents", "gad")
        )
    return numbers * sums.whole("initial_abundance", "d")


def first_numbers_back(
    slope: np.ndarray,
    sums: Sums,
    biology: Biology,
    curve: Recruitment,
    structure: AgeStructure,
    slopes: Biology,
) -> tuple[Slopes, Recruitment]:
    multiple = sums.whole("initial_abundance", "d")
    log_slope = sum_cells(slope * first_numbers(sums, biology, curve, structure))
    named = {"initial_abundance": log_slope / multiple}
    if structure.start == "numbers":
        nothing = Recruitment(0 * multiple, 0 * multiple)
        return named | sums.folded("initial_numbers", "gad", slope * multiple), nothing
    found = per_recruit(biology, 0, structure)
    recruits = curve.at_equilibrium(found.spawners)
    recruits_slope = log_slope / (recruits + TINY)
    numbers_slope = slope * multiple * recruits * sums.along("parents", "gad")
    spawners_slope = recruits_slope * curve.beta / found.spawners**2
    per_recruit_back(found, numbers_slope, spawners_slope, biology, 0, structure, slopes)
    return named, Recruitment(recruits_slope, -recruits_slope / found.spawners)
