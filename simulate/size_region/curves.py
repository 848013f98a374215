"""The size-and-region model's relations at size, and at age by following one cohort."""

from collections.abc import Sequence

import numpy as np

from ..core.model import Curve
from ..core.parameters import Parameters
from .biology import (
    TONNES_PER_KG,
    SizeClasses,
    band_sources,
    build_biology,
    growth_at_size,
    maturity_at_size,
    mortality_at_size,
    weight_at_size,
)

_YEARS_FOLLOWED = 8


def follow_cohort(values: Parameters, sizes: SizeClasses, seasons: int, ages: int) -> np.ndarray:
    """What is left of one recruit without fishing, [age in steps, size, draw]."""
    biology, band = build_biology(values, sizes, seasons)
    sources = band_sources(band)
    growth = biology.growth * (np.arange(sources.shape[1]) < band.width[:, None])[..., None]
    numbers = [biology.recruit_size]
    for _ in range(ages - 1):
        numbers.append((growth * (numbers[-1] * biology.survival)[sources]).sum(axis=1))
    return np.array(numbers)


def curves_at_size(
    values: Parameters, sizes: SizeClasses, seasons: int, methods: Sequence[str]
) -> list[Curve]:
    biology, _ = build_biology(values, sizes, seasons)
    weight = weight_at_size(values, sizes)
    at_size = {
        "weight": ("Weight (kg)", weight),
        "maturity": ("Share mature", maturity_at_size(values, sizes)),
        "mortality": ("Natural mortality (a year)", mortality_at_size(values, sizes, weight)),
        "growth": ("Growth in a step (cm)", growth_at_size(values, sizes, seasons).increment),
        "recruit_size": ("Share of recruits", biology.recruit_size),
    }
    cohort = follow_cohort(values, sizes, seasons, _YEARS_FOLLOWED * seasons + 1)
    numbers = cohort.sum(axis=1)
    at_age = {
        "numbers_at_age": ("Unfished survivors of a recruit", numbers),
        "length_at_age": ("Mean length (cm)", (cohort * sizes.lengths[:, None]).sum(1) / numbers),
        "biomass_at_age": (
            "Unfished biomass per recruit (kg)",
            (cohort * biology.weight).sum(axis=1) / TONNES_PER_KG,
        ),
    }
    by_method = dict(zip(methods, biology.selectivity, strict=True))
    length, ages = ("Length (cm)", sizes.lengths), np.arange(len(cohort)) / seasons
    return [
        *(Curve(name, label, *length, {"": y}) for name, (label, y) in at_size.items()),
        Curve("selectivity", "Selectivity", *length, by_method),
        *(Curve(name, label, "Age (years)", ages, {"": y}) for name, (label, y) in at_age.items()),
    ]
