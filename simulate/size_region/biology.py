"""From the named parameters of the size-and-region model to its curves at size."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from ..core.parameters import Parameter, Parameters

PARAMETERS = {
    "spawners_unfished": Parameter("Unfished spawning biomass (t)", above=0),
    "steepness": Parameter("Steepness of the Beverton-Holt curve", above=0.2, at_most=1),
    "recruitment_sd": Parameter("Sd of log recruitment deviations", at_least=0),
    "recruit_length_mean": Parameter("Mean length of recruits (cm)", above=0),
    "recruit_length_cv": Parameter("CV of the length of recruits", above=0),
    "weight_a": Parameter("Weight at a length of 1 cm (kg)", above=0),
    "weight_b": Parameter("Exponent of length in weight", above=0),
    "maturity_l50": Parameter("Length at 50% maturity (cm)", above=0),
    "maturity_width": Parameter("Length from 50% to 95% maturity (cm)", above=0),
    "mortality_1kg": Parameter("Natural mortality at 1 kg (a year)", above=0),
    "mortality_exponent": Parameter("Exponent of weight in natural mortality"),
    "growth_k": Parameter("Von Bertalanffy growth rate (a year)", above=0),
    "growth_linf": Parameter("Asymptotic length (cm)", above=0),
    "growth_sd": Parameter("Constant part of the sd of a step's growth (cm)", above=0),
    "growth_cv": Parameter("CV of a step's growth", at_least=0),
    "spawning_fraction": Parameter(
        "Share of mature fish that spawn", ("season",), above=0, at_most=1, default=1
    ),
    "recruit_share": Parameter("Share of recruits", ("region",), at_least=0, sums_to_one=True),
    "movement": Parameter(
        "Share that moves in a step", ("region_from", "region_to"), at_least=0, sums_to_one=True
    ),
    "selectivity": Parameter("Selectivity at the knots", ("method", "knot"), at_least=0),
    "log_recruitment_deviation": Parameter(
        "Log of recruitment over its expected value", ("recruitment_year",), default=0
    ),
}

#: A normal curve holds 1e-9 of its mass beyond this many sd. Dropping it makes growth banded.
NORMAL_REACH = 6.0
MASS_WITHIN_REACH = 1 - 2 * ndtr(-NORMAL_REACH)
TONNES_PER_KG = 1e-3


@dataclass(frozen=True)
class SizeClasses:
    """Classes of equal width from a length of zero. Lengths are in cm."""

    count: int
    width: float
    selectivity_knots: tuple[float, ...]
    #: Classes below this one take its natural mortality.
    mortality_floor_class: int = 0

    @cached_property
    def lengths(self) -> np.ndarray:
        return (np.arange(self.count) + 0.5) * self.width

    @cached_property
    def mortality_class(self) -> np.ndarray:
        return np.maximum(np.arange(self.count), self.mortality_floor_class)

    @cached_property
    def knot_weights(self) -> np.ndarray:
        """[size, knot]: linear between knots, zero below the first, level beyond the last."""
        knots = self.selectivity_knots
        columns = [np.interp(self.lengths, knots, unit, left=0) for unit in np.eye(len(knots))]
        return np.stack(columns, axis=1)


class Biology(NamedTuple):
    """What a step needs to know of each draw. The draws are on a further axis."""

    weight: np.ndarray  #: [size], tonnes
    mature_weight: np.ndarray  #: [size], tonnes
    survival: np.ndarray  #: [size], from natural mortality in one step
    selectivity: np.ndarray  #: [method, size]
    recruit_size: np.ndarray  #: [size]
    recruit_share: np.ndarray  #: [region]
    movement: np.ndarray  #: [from, to]
    growth: np.ndarray  #: [to, k]: the share of class `band.first[to] + k` that grows into `to`


class Band(NamedTuple):
    """The classes that can grow into each pair of classes, in any draw of the batch."""

    first: np.ndarray
    width: np.ndarray


class Growth(NamedTuple):
    increment: np.ndarray  #: [size, draw], cm a step
    sd: np.ndarray  #: [size, draw], cm


def build_biology(values: Parameters, sizes: SizeClasses, seasons: int) -> tuple[Biology, Band]:
    length = sizes.lengths[:, None]
    weight_kg = weight_at_size(values, sizes)
    selectivity = selectivity_before_scaling(values, sizes)
    recruit_mean = values["recruit_length_mean"]
    recruit_sd = recruit_mean * values["recruit_length_cv"]
    growth = growth_at_size(values, sizes, seasons)
    band = growth_band(growth, sizes)
    source = band_sources(band)
    grown_mean = (length + growth.increment)[source]
    biology = Biology(
        weight=weight_kg * TONNES_PER_KG,
        mature_weight=weight_kg * TONNES_PER_KG * maturity_at_size(values, sizes),
        survival=np.exp(-mortality_at_size(values, sizes, weight_kg) / seasons),
        selectivity=selectivity / np.maximum(selectivity.max(axis=1, keepdims=True), 1e-300),
        recruit_size=mass_in_class(length, sizes.width, recruit_mean, recruit_sd),
        recruit_share=values["recruit_share"].T,
        movement=values["movement"].transpose(1, 2, 0),
        growth=mass_in_class(length[:, None], sizes.width, grown_mean, growth.sd[source]),
    )
    return biology, band


def weight_at_size(values: Parameters, sizes: SizeClasses) -> np.ndarray:
    """Kilograms, [size, draw]."""
    return values["weight_a"] * np.exp(values["weight_b"] * np.log(sizes.lengths)[:, None])


def maturity_at_size(values: Parameters, sizes: SizeClasses) -> np.ndarray:
    """1 / (1 + 19^((l50 - L) / width)), [size, draw]."""
    beyond = sizes.lengths[:, None] - values["maturity_l50"]
    return expit(np.log(19) * beyond / values["maturity_width"])


def mortality_at_size(values: Parameters, sizes: SizeClasses, weight_kg: np.ndarray) -> np.ndarray:
    """Natural mortality a year (Lorenzen 1996), [size, draw]."""
    log_weight = np.log(weight_kg[sizes.mortality_class])
    return values["mortality_1kg"] * np.exp(values["mortality_exponent"] * log_weight)


def selectivity_before_scaling(values: Parameters, sizes: SizeClasses) -> np.ndarray:
    """[method, size, draw]."""
    at_knots = values["selectivity"].transpose(2, 1, 0)
    weights = sizes.knot_weights.T[:, :, None]
    # A matrix product could round differently with the size of the batch.
    return (weights[:, None] * at_knots[:, :, None]).sum(axis=0)


def growth_at_size(values: Parameters, sizes: SizeClasses, seasons: int) -> Growth:
    room = np.maximum(0.0, values["growth_linf"] - sizes.lengths[:, None])
    increment = room * -np.expm1(-values["growth_k"] / seasons)
    return Growth(increment, np.hypot(values["growth_sd"], values["growth_cv"] * increment))


def mass_in_class(length: np.ndarray, width: float, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The share of a normal curve that falls in the class about `length`."""
    lower, upper = class_edges_in_sd(length, width, mean, sd)
    return (ndtr(upper) - ndtr(lower)) / MASS_WITHIN_REACH


def class_edges_in_sd(
    length: np.ndarray, width: float, mean: np.ndarray, sd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    lower = np.clip((length - width / 2 - mean) / sd, -NORMAL_REACH, NORMAL_REACH)
    upper = np.clip((length + width / 2 - mean) / sd, -NORMAL_REACH, NORMAL_REACH)
    return lower, upper


def growth_band(growth: Growth, sizes: SizeClasses) -> Band:
    """Draws with a narrower band hold exact zeros in the rest, so the batch changes no result."""
    mean, reach = sizes.lengths[:, None] + growth.increment, NORMAL_REACH * growth.sd
    lowest = np.fmin.reduce(mean - reach, axis=1) - sizes.width / 2
    highest = np.fmax.reduce(mean + reach, axis=1) + sizes.width / 2
    target = sizes.lengths[:, None]
    reaches = ((target >= lowest) & (target <= highest)) | np.eye(sizes.count, dtype=bool)
    neighbour = np.minimum(np.arange(sizes.count) ^ 1, sizes.count - 1)
    reaches |= reaches[neighbour]
    first = reaches.argmax(axis=1)
    end = sizes.count - reaches[:, ::-1].argmax(axis=1)
    return Band(first.astype(np.uint32), (end - first).astype(np.uint32))


def band_sources(band: Band) -> np.ndarray:
    """[to, k]: the class behind each entry of `Biology.growth`. Those past the band are unused."""
    return np.minimum(band.first[:, None] + np.arange(band.width.max()), len(band.first) - 1)
