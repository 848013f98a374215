"""Weight at length, and the age-length key of von Bertalanffy growth, with their derivatives."""

import numpy as np
from scipy.special import ndtr

from .structure import LengthClasses
from .sums import Slopes, Sums

_KEY = ("length_young", "growth_linf", "growth_k", "length_sd_young", "length_sd_old")


def weight_at_length(sums: Sums, classes: LengthClasses) -> str:
    """In kg."""
    inputs = "weight_a", "weight_b"
    axes = sums.spanning("gld", "l", inputs)
    a, b = (sums.along(name, axes) for name in inputs)
    lengths = classes.lengths.reshape([-1 if axis == "l" else 1 for axis in axes])
    weight = a * lengths**b

    def back(slope: np.ndarray) -> Slopes:
        of_a = sums.folded("weight_a", axes, slope * weight / a)
        return of_a | sums.folded("weight_b", axes, slope * weight * np.log(lengths))

    return sums.give("weight at length", axes, weight, back)


def age_length_key(sums: Sums, name: str, classes: LengthClasses, years: np.ndarray) -> str:
    """The share of each age in each class of length, for fish that are `years[season, age]` old.

    Lengths at an age are normal. Their sd is linear in their mean, from the young to the old value.
    """
    axes = sums.spanning("sgald", "sal" if len(years) > 1 else "al", _KEY)
    young, linf, k, sd_young, sd_old = (sums.along(x, axes) for x in _KEY)
    shape = dict(zip("sa", years.shape, strict=True))
    elapsed = years.reshape([shape.get(axis, 1) for axis in axes]) - classes.reference_age
    left = np.exp(-k * elapsed)
    grown = linf - (linf - young) * left
    mean, maturing = np.maximum(grown, classes.least_length), np.maximum(0.0, 1 - left)
    sd = sd_young + (sd_old - sd_young) * maturing
    length = axes.index("l")
    edges = np.concatenate([[-1e9], classes.lengths[1:] - classes.width / 2, [1e9]])
    scores = (edges.reshape([-1 if axis == "l" else 1 for axis in axes]) - mean) / sd

    def back(slope: np.ndarray) -> Slopes:
        by_edge = np.diff(slope, axis=length, prepend=0, append=0)
        by_edge *= np.exp(-(scores**2) / 2) / (sd * np.sqrt(2 * np.pi))
        of_grown = by_edge.sum(axis=length, keepdims=True) * (grown > classes.least_length)
        of_sd = (by_edge * scores).sum(axis=length, keepdims=True)
        of_left = of_grown * (young - linf) - of_sd * (sd_old - sd_young) * (left < 1)
        found = (
            of_grown * left,
            of_grown * (1 - left),
            -of_left * left * elapsed,
            of_sd * (1 - maturing),
            of_sd * maturing,
        )
        folded = (sums.folded(x, axes, slope) for x, slope in zip(_KEY, found, strict=True))
        return {x: slope for one in folded for x, slope in one.items()}

    return sums.give(name, axes, np.diff(ndtr(scores), axis=length), back)
