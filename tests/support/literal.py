"""The skipjack model as Bentley and Adam (2014) write it: with ages, and every term of the sum.

It shares no code with the kernel, and is slow on purpose.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

REGIONS, METHODS, AGES, SIZES = 3, 4, 24, 40
KNOTS = [20, 30, 40, 50, 60, 70, 80]


class Rates(NamedTuple):
    weight: np.ndarray
    maturity: np.ndarray
    survival: np.ndarray
    recruit_size: np.ndarray
    growth: np.ndarray
    selectivity: np.ndarray
    movement: np.ndarray
    recruit_share: np.ndarray


def normal_mass(low, high, mean, sd):
    return (math.erf((high - mean) / sd / 2**0.5) - math.erf((low - mean) / sd / 2**0.5)) / 2


def rates_of(p):
    length = [2 * s + 1 for s in range(SIZES)]
    weight = [p["weight_a"] * x ** p["weight_b"] for x in length]
    mortality = [
        p["mortality_1kg"] * weight[max(s, 10)] ** p["mortality_exponent"] for s in range(SIZES)
    ]
    growth = []
    for x in length:
        increment = max(0, (p["growth_linf"] - x) * (1 - math.exp(-p["growth_k"] / 4)))
        sd = math.sqrt(p["growth_sd"] ** 2 + (p["growth_cv"] * increment) ** 2)
        growth.append([normal_mass(to - 1, to + 1, x + increment, sd) for to in length])
    mean, cv = p["recruit_length_mean"], p["recruit_length_cv"]
    selectivity = np.array(
        [
            [0 if x < 20 else np.interp(x, KNOTS, knots) for x in length]
            for knots in p["selectivity"]
        ]
    )
    return Rates(
        weight=np.array(weight) / 1000,
        maturity=np.array(
            [1 / (1 + 19 ** ((p["maturity_l50"] - x) / p["maturity_width"])) for x in length]
        ),
        survival=np.exp(-np.array(mortality) / 4),
        recruit_size=np.array([normal_mass(x - 1, x + 1, mean, mean * cv) for x in length]),
        growth=np.array(growth),
        selectivity=selectivity / selectivity.max(axis=1, keepdims=True),
        movement=np.array(p["movement"]),
        recruit_share=np.array(p["recruit_share"]),
    )


@numba.njit
def spawners_of(numbers, rates):
    total = 0.0
    for r in range(REGIONS):
        for a in range(AGES):
            for s in range(SIZES):
                total += numbers[r, a, s] * rates.weight[s] * rates.maturity[s]
    return total


@numba.njit
def step(numbers, rates, recruits, catch, vulnerable, taken):
    """Changes `numbers`, and fills `vulnerable` and `taken`, each [region, method]."""
    for r in range(REGIONS):
        for s in range(SIZES):
            numbers[r, AGES - 1, s] += numbers[r, AGES - 2, s]
            for a in range(AGES - 2, 0, -1):
                numbers[r, a, s] = numbers[r, a - 1, s]
            numbers[r, 0, s] = recruits * rates.recruit_share[r] * rates.recruit_size[s]

    escapement = np.ones((REGIONS, SIZES))
    for r in range(REGIONS):
        for m in range(METHODS):
            biomass = 0.0
            for a in range(AGES):
                for s in range(SIZES):
                    biomass += numbers[r, a, s] * rates.weight[s] * rates.selectivity[m, s]
            rate = min(1.0, catch[r, m] / biomass) if catch[r, m] > 0 else 0.0
            vulnerable[r, m], taken[r, m] = biomass, rate * biomass
            for s in range(SIZES):
                escapement[r, s] = max(0.0, escapement[r, s] - rate * rates.selectivity[m, s])

    before = numbers.copy()
    for r in range(REGIONS):
        for a in range(AGES):
            for s in range(SIZES):
                total = 0.0
                for origin in range(REGIONS):
                    for size in range(SIZES):
                        total += (
                            before[origin, a, size]
                            * rates.growth[size, s]
                            * rates.survival[size]
                            * escapement[origin, size]
                            * rates.movement[origin, r]
                        )
                numbers[r, a, s] = total


def unfished(rates):
    """The numbers that one recruit a step settles at."""
    numbers, none = np.zeros((REGIONS, AGES, SIZES)), np.zeros((REGIONS, METHODS))
    for _ in range(500):
        step(numbers, rates, 1.0, none, none.copy(), none.copy())
    return numbers


def history(p, catches, log_deviations):
    """Spawners, vulnerable biomass and catch taken in each step, for catches by [year, 4, 12]."""
    rates, h, s0 = rates_of(p), p["steepness"], p["spawners_unfished"]
    numbers = unfished(rates)
    r0 = s0 / spawners_of(numbers, rates)
    numbers *= r0
    rows = []
    for year, deviation in zip(catches, log_deviations, strict=True):
        for catch in year.reshape(4, REGIONS, METHODS):
            s = spawners_of(numbers, rates)
            recruits = 4 * h * r0 * s / ((5 * h - 1) * s + s0 * (1 - h)) * math.exp(deviation)
            vulnerable, taken = np.zeros((2, REGIONS, METHODS))
            step(numbers, rates, recruits, catch, vulnerable, taken)
            rows.append((s, vulnerable.ravel(), taken.ravel()))
    return tuple(np.array(column) for column in zip(*rows, strict=True))
