"""Building blocks of priors for any stock.

Call one inside `with pm.Model():`, or name it as the `distribution` of a prior in a study file.
Each adds the variable `name`, and may add helpers whose names start with it.
"""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pymc as pm

from ..errors import InputError, unknown_name
from .tensors import pt

Dims: TypeAlias = tuple[str, ...] | None
Block = TypeVar("Block", bound=Callable[..., Any])

BLOCKS: dict[str, Callable[..., Any]] = {}
AUTOCORRELATION = "recruitment_autocorrelation"

#: The range of r for each of FishBase's classes of resilience (Froese et al. 2017).
RESILIENCE = {
    "very low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}


def _block(source: str = "") -> Callable[[Block], Block]:
    def register(function: Block) -> Block:
        vars(function)["source"] = source
        BLOCKS[function.__name__] = function
        return function

    return register


def fixed(name: str, value: Any, dims: Dims = None) -> Any:
    """A parameter that is not estimated."""
    values, shape = np.asarray(value, dtype=float), _shape(dims)
    if values.shape not in ((), shape):
        raise InputError(f"a fixed value must have the shape {shape}, not {values.shape}.")
    return pm.Deterministic(name, pt.constant(np.full(shape, values), dtype="float64"), dims=dims)


@_block("Hamel and Cope 2022")
def mortality_from_longevity(name: str, max_age: float, *, dims: Dims = None) -> Any:
    """Natural mortality a year: lognormal, with median 5.40 / `max_age` and log sd 0.31."""
    _require_positive(max_age=max_age)
    return pm.LogNormal(name, np.log(5.40 / max_age), 0.31, dims=dims)


@_block("Lorenzen 1996")
def lorenzen_mortality(
    name: str,
    weight_kg: float | Sequence[float],
    log_sd: float,
    exponent: Any = -0.288,
    *,
    dims: Dims = None,
) -> Any:
    """Natural mortality a year at one or more weights, with median 3.00 W^-0.288, W in grams.

    One lognormal error with `log_sd` scales all weights alike. Another `exponent`, or a prior
    for it, turns the curve about its value at 1 kg.
    """
    _require_positive(weight_kg=weight_kg, log_sd=log_sd)
    at_1kg = pm.LogNormal(f"{name}_at_1kg", np.log(3.00 * 1000**-0.288), log_sd)
    return pm.Deterministic(name, at_1kg * pt.as_tensor(np.array(weight_kg)) ** exponent, dims=dims)


@_block("Mangel et al. 2010")
def bounded_steepness(
    name: str,
    mean: float | None = None,
    sd: float | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    *,
    dims: Dims = None,
) -> Any:
    """A beta distribution stretched over 0.2 to 1, by its `mean` and `sd` or its two shapes."""
    if mean is not None and sd is not None and alpha is None and beta is None:
        share, spread = (mean - 0.2) / 0.8, sd / 0.8
        if not 0 < spread**2 < share * (1 - share):
            raise InputError(f"no steepness between 0.2 and 1 has mean {mean} and sd {sd}.")
        size = share * (1 - share) / spread**2 - 1
        alpha, beta = share * size, (1 - share) * size
    elif alpha is None or beta is None or mean is not None or sd is not None:
        raise InputError("give either mean and sd, or alpha and beta.")
    return pm.Deterministic(
        name, 0.2 + 0.8 * pm.Beta(f"{name}_raw", alpha, beta, dims=dims), dims=dims
    )


@_block("after Thorson 2020")
def steepness_given_mortality(
    name: str,
    mortality: Any,
    mortality_median: float,
    mortality_log_sd: float,
    median: float,
    logit_sd: float,
    correlation: float,
    *,
    dims: Dims = None,
) -> Any:
    """Steepness h such that log M and logit((h - 0.2) / 0.8) are jointly normal.

    `mortality` is a lognormal variable with the stated median and log sd. FishLife predicts
    the other figures for a species.
    """
    _require_positive(mortality_median=mortality_median, mortality_log_sd=mortality_log_sd)
    if not (0.2 < median < 1 and -1 < correlation < 1):
        raise InputError("median must be between 0.2 and 1, and correlation between -1 and 1.")
    shared = pt.log(mortality / mortality_median) / mortality_log_sd
    own = pm.Normal(f"{name}_raw", dims=dims)
    score = correlation * shared + np.sqrt(1 - correlation**2) * own
    logit = np.log((median - 0.2) / (1 - median)) + logit_sd * score
    return pm.Deterministic(name, 0.2 + 0.8 * pt.sigmoid(logit), dims=dims)


@_block("Myers 2002")
def recruitment_variation(
    name: str, mean: float = 0.6, sd: float = 0.5, *, dims: Dims = None
) -> Any:
    """The sd of log recruitment: lognormal with this mean and sd. The defaults suit scombrids."""
    _require_positive(mean=mean, sd=sd)
    log_variance = np.log1p((sd / mean) ** 2)
    return pm.LogNormal(name, np.log(mean) - log_variance / 2, np.sqrt(log_variance), dims=dims)


@_block()
def recruitment_deviations(
    name: str, sd: Any, autocorrelation: Any = 0.0, *, dims: Dims = None
) -> Any:
    """Log deviations whose multipliers have mean 1: stationary AR(1) with marginal `sd`.

    `autocorrelation` is a number or a prior. It is kept as the variable that projections read.
    """
    is_number = isinstance(autocorrelation, Real)
    if is_number and not -1 < float(autocorrelation) < 1:
        raise InputError("autocorrelation must be between -1 and 1.")
    scores = pm.Normal(f"{name}_raw", dims=dims)
    if dims and not (is_number and autocorrelation == 0):
        rho, years = pt.as_tensor(autocorrelation, dtype="float64"), np.arange(_shape(dims)[0])
        if AUTOCORRELATION not in pm.modelcontext(None).named_vars:
            pm.Deterministic(AUTOCORRELATION, rho)
        lags = years[:, None] - years
        decay = (lags == 0) + (lags > 0) * rho ** np.maximum(lags, 1)
        scores = (decay * pt.switch(years == 0, 1.0, pt.sqrt(1 - rho**2)) * scores).sum(axis=-1)
    return pm.Deterministic(name, sd * scores - sd**2 / 2, dims=dims)


@_block("Froese et al. 2017")
def r_from_resilience(name: str, resilience: str, *, dims: Dims = None) -> Any:
    """Intrinsic growth a year: lognormal, with the class's range as two sd either side."""
    if resilience not in RESILIENCE:
        raise InputError(unknown_name("resilience", resilience, RESILIENCE))
    lower, upper = np.log(RESILIENCE[resilience])
    return pm.LogNormal(name, (lower + upper) / 2, (upper - lower) / 4, dims=dims)


@_block()
def normalised_uniform(name: str, lower: Any, upper: Any, *, dims: Dims = None) -> Any:
    """Uniform weights, scaled to sum to 1 along the last dimension."""
    weights = pm.Uniform(
        f"{name}_weight", np.array(lower, float), np.array(upper, float), dims=dims
    )
    return pm.Deterministic(name, weights / weights.sum(axis=-1, keepdims=True), dims=dims)


@_block()
def symmetric_movement(
    name: str, stay: Sequence[float], exchange: Sequence[float], *, dims: Dims = None
) -> Any:
    """Rows of weights scaled to sum to 1, with one weight for staying and one for each pair.

    `stay` is the range of the first. `exchange` is the largest weight of each pair of regions,
    in the order (1, 2), (1, 3), ..., (2, 3), ...; the smallest is 0.
    """
    model = pm.modelcontext(None)
    regions: Sequence[Any] = model.coords[(dims or ("region",))[0]] or ()
    origin, target = np.triu_indices(len(regions), k=1)
    if len(exchange) != len(origin) or len(stay) != 2:
        raise InputError(f"stay needs 2 values, and exchange {len(origin)}: one a pair of regions.")
    pairs = [f"{regions[i]}-{regions[j]}" for i, j in zip(origin, target, strict=True)]
    model.add_coord("region_pair", pairs)
    staying = pm.Uniform(f"{name}_stay", *map(float, stay))
    moving = pm.Uniform(f"{name}_exchange", 0.0, np.array(exchange, float), dims="region_pair")
    places = np.zeros((len(regions), len(regions), len(pairs)))
    places[origin, target] = places[target, origin] = np.eye(len(pairs))
    weights = np.eye(len(regions)) * staying + (places * moving).sum(axis=-1)
    return pm.Deterministic(name, weights / weights.sum(axis=-1, keepdims=True), dims=dims)


@_block()
def process_deviations(
    name: str,
    variance: Any,
    first_year: int | None = None,
    early_sd: float = 0.01,
    *,
    dims: Dims = None,
) -> Any:
    """Log process errors whose multipliers have median 1. Before `first_year` the sd is `early_sd`.

    The error of a year acts on the biomass at its end.
    """
    if _is_fixed_at_zero(variance):
        return fixed(name, 0.0, dims)
    sd = pt.sqrt(variance)
    if first_year is not None:
        _require_positive(early_sd=early_sd)
        years = np.array(pm.modelcontext(None).coords[(dims or ("process_year",))[0]])
        if first_year not in years:
            raise InputError(f"first_year must be from {years[0]} to {years[-1]}.")
        sd = pt.switch(years < first_year, np.float64(early_sd), sd)
    return pm.Normal(name, 0.0, sd, dims=dims)


@_block()
def multinomial_shares(name: str, shares: Sequence[float], size: int, *, dims: Dims = None) -> Any:
    """The shares in a sample of `size` fish. They are discrete, so only rejection takes them."""
    _require_positive(size=size, **{"the sum of the shares": np.sum(shares)})
    counts = pm.Multinomial(f"{name}_count", size, np.array(shares) / np.sum(shares), dims=dims)
    return pm.Deterministic(name, counts / np.float64(size), dims=dims)


@_block()
def repeated(name: str, value: Any, *, dims: Dims = None) -> Any:
    """One value, usually that of another prior, for every element."""
    return pm.Deterministic(name, pt.as_tensor(value) * np.ones(_shape(dims)), dims=dims)


@_block()
def logistic_curve(name: str, half: Any, width: Any, *, dims: Dims = None) -> Any:
    """Along the last dimension, of ages or lengths: 50% at `half`, and 95% at `half` + `width`."""
    model = pm.modelcontext(None)
    *others, along = (np.array(model.coords[dim]) for dim in dims or ("age",))
    half, width = (pt.as_tensor(x)[..., None] for x in (half, width))
    curve = pt.sigmoid(np.log(19) * (along.astype(float) - half) / width)
    return pm.Deterministic(name, curve * np.ones((*map(len, others), 1)), dims=dims)


@_block()
def pella_shape(name: str, median: float, log_sd: float, *, dims: Dims = None) -> Any:
    """The shape p of a production curve, with `median`, such that 1 + p is lognormal."""
    _require_positive(log_sd=log_sd, **{"1 + median": 1 + median})
    exponent = pm.LogNormal(f"{name}_plus_1", np.log1p(median), log_sd, dims=dims)
    return pm.Deterministic(name, exponent - 1, dims=dims)


@_block()
def starting_depletion(name: str, variance: Any, median: Any = 1.0, *, dims: Dims = None) -> Any:
    """B/K in the first year: lognormal about `median`, with the variance of process error."""
    if _is_fixed_at_zero(variance):
        return pm.Deterministic(name, 1.0 * pt.as_tensor(median, dtype="float64"), dims=dims)
    return pm.LogNormal(
        name, pt.log(pt.as_tensor(median, dtype="float64")), pt.sqrt(variance), dims=dims
    )


def _shape(dims: Dims) -> tuple[int, ...]:
    return tuple(len(pm.modelcontext(None).coords[dim] or ()) for dim in dims or ())


def _is_fixed_at_zero(value: Any) -> bool:
    variable = pt.as_tensor(value)
    source = (
        variable.owner.inputs[0] if variable.owner and len(variable.owner.inputs) == 1 else variable
    )
    return isinstance(source, pt.TensorConstant) and not np.any(source.data)


def _require_positive(**arguments: Any) -> None:
    for key, value in arguments.items():
        if not np.all(np.asarray(value, float) > 0):
            raise InputError(f"{key} must be above 0, not {value}.")
