"""The chain rule from the curves at size back to the named parameters: `biology` in reverse."""

import numpy as np

from ..core.parameters import Parameters
from .biology import (
    NORMAL_REACH,
    Biology,
    SizeClasses,
    band_sources,
    class_edges_in_sd,
    growth_at_size,
    maturity_at_size,
    mortality_at_size,
    selectivity_before_scaling,
    weight_at_size,
)
from .stock import SizeRegionStock


def parameter_slopes(
    values: Parameters, sizes: SizeClasses, stock: SizeRegionStock, slopes: Biology
) -> dict[str, np.ndarray]:
    """Each [draw, ...]."""
    return {
        **_weight_maturity_and_mortality(values, sizes, stock, slopes),
        **_growth(values, sizes, stock, slopes),
        **_recruit_size(values, sizes, slopes),
        "selectivity": _selectivity(values, sizes, stock, slopes),
        "recruit_share": slopes.recruit_share.T,
        "movement": slopes.movement.transpose(2, 0, 1),
    }


def _weight_maturity_and_mortality(
    values: Parameters, sizes: SizeClasses, stock: SizeRegionStock, slopes: Biology
) -> dict[str, np.ndarray]:
    curves, log_length = stock.curves, np.log(sizes.lengths)[:, None]
    weight_kg, classes = weight_at_size(values, sizes), sizes.mortality_class
    mortality = mortality_at_size(values, sizes, weight_kg)
    log_mortality = -slopes.survival * curves.survival * mortality / stock.seasons
    log_mature = slopes.mature_weight * curves.mature_weight
    log_weight = slopes.weight * curves.weight + log_mature
    through_mortality = log_mortality * values["mortality_exponent"]

    width = values["maturity_width"]
    l50 = -log_mature * (1 - maturity_at_size(values, sizes)) * np.log(19) / width
    by_size = {
        "weight_a": (log_weight + through_mortality) / values["weight_a"],
        "weight_b": log_weight * log_length + through_mortality * log_length[classes],
        "maturity_l50": l50,
        "maturity_width": l50 * (sizes.lengths[:, None] - values["maturity_l50"]) / width,
        "mortality_1kg": log_mortality / values["mortality_1kg"],
        "mortality_exponent": log_mortality * np.log(weight_kg[classes]),
    }
    return {name: terms.sum(axis=0) for name, terms in by_size.items()}


def _growth(
    values: Parameters, sizes: SizeClasses, stock: SizeRegionStock, slopes: Biology
) -> dict[str, np.ndarray]:
    length, source = sizes.lengths[:, None], band_sources(stock.layout.band)
    increment, sd = growth_at_size(values, sizes, stock.seasons)
    by_entry = _mass_in_class(
        slopes.growth, length[:, None], sizes.width, (length + increment)[source], sd[source]
    )
    from_each_class = (np.arange(sizes.count)[:, None] == source.ravel()).astype(float)
    mean_slope, sd_slope = (from_each_class @ terms.reshape(source.size, -1) for terms in by_entry)

    cv, room = values["growth_cv"], values["growth_linf"] - length
    increment_slope = (mean_slope + sd_slope * cv**2 * increment / sd) * (room > 0)
    left = np.exp(-values["growth_k"] / stock.seasons)
    by_size = {
        "growth_k": increment_slope * room * left / stock.seasons,
        "growth_linf": increment_slope * (1 - left),
        "growth_sd": sd_slope * values["growth_sd"] / sd,
        "growth_cv": sd_slope * cv * increment**2 / sd,
    }
    return {name: terms.sum(axis=0) for name, terms in by_size.items()}


def _recruit_size(values: Parameters, sizes: SizeClasses, slopes: Biology) -> dict[str, np.ndarray]:
    mean, cv = values["recruit_length_mean"], values["recruit_length_cv"]
    terms = _mass_in_class(
        slopes.recruit_size, sizes.lengths[:, None], sizes.width, mean, mean * cv
    )
    mean_slope, sd_slope = (by_size.sum(axis=0) for by_size in terms)
    return {"recruit_length_mean": mean_slope + sd_slope * cv, "recruit_length_cv": sd_slope * mean}


def _selectivity(
    values: Parameters, sizes: SizeClasses, stock: SizeRegionStock, slopes: Biology
) -> np.ndarray:
    unscaled = selectivity_before_scaling(values, sizes)
    at_peak = np.arange(sizes.count)[:, None] == unscaled.argmax(axis=1, keepdims=True)
    through_peak = (slopes.selectivity * stock.curves.selectivity).sum(axis=1, keepdims=True)
    peak = np.maximum(unscaled.max(axis=1, keepdims=True), 1e-300)
    unscaled_slope = (slopes.selectivity - at_peak * through_peak) / peak
    return unscaled_slope.transpose(2, 0, 1) @ sizes.knot_weights


def _mass_in_class(
    slope: np.ndarray, length: np.ndarray, width: float, mean: np.ndarray, sd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of the mean and the sd."""
    lower, upper = class_edges_in_sd(length, width, mean, sd)
    at_lower, at_upper = (np.exp(-(z**2) / 2) * (np.abs(z) < NORMAL_REACH) for z in (lower, upper))
    scale = slope / (sd * np.sqrt(2 * np.pi))
    return scale * (at_lower - at_upper), scale * (lower * at_lower - upper * at_upper)
