"""A made-up stock, run by the rules of Stock Synthesis.

It shares no code with the reader. Fleets 0 and 1 fish, and fleet 2 is a survey.
"""

from dataclasses import dataclass
from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize_scalar

YEARS, AGES = np.arange(2001, 2011), np.arange(7)
R0, STEEPNESS = 1000.0, 0.75
SURVEY_TIME = 0.08  # in years


@dataclass(frozen=True)
class Toy:
    sexes: int = 2
    durations: tuple = (1.0,)
    spawning_season: int = 0
    spawning_timing: float = 0.0
    settlements: tuple = ((0, 0, 0),)  #: season, age, and years since spawning
    platoons: int = 1
    female_fraction: float = 1.0  #: of the spawning output that counts
    fecundity_unit: float = 1.0
    empirical_weight: bool = False
    changes: tuple = ()  #: any of "mortality", "growth", "selectivity", from 2006; "shares"
    discards: bool = False
    pope: bool = False
    seed: int = 1


def biology(toy):
    """Arrays by year, like those of `SS3Run`."""
    rng = np.random.default_rng(toy.seed)
    groups = list(product(range(toy.sexes), range(len(toy.settlements)), range(toy.platoons)))
    sex, settlement, platoon = (np.array(trait)[:, None] for trait in zip(*groups, strict=True))
    later = (YEARS >= 2006)[:, None, None, None]
    start = (np.cumsum(toy.durations) - toy.durations)[:, None, None]
    shape = (len(YEARS), len(toy.durations), len(groups), len(AGES))

    def changed(name, factor):
        return np.where(later & (name in toy.changes), factor, 1.0) * np.ones(shape)

    size = 1 + 0.2 * sex - 0.1 * settlement + 0.15 * platoon
    weight = size * 5 * (1 - np.exp(-0.4 * (AGES + start + 1))) ** 3 * changed("growth", 0.8)
    if toy.empirical_weight:
        weight = weight * rng.lognormal(0, 0.1, (len(YEARS), 1, 1, len(AGES)))
    curves = [1 / (1 + np.exp(2.5 - AGES - start)), np.exp(-((AGES - 2 - sex) ** 2) / 4), AGES > 0]
    selectivity = np.stack([curve * np.ones(shape) for curve in curves], axis=1)
    selectivity[:, 0] **= changed("selectivity", 2.0)
    mature = (sex == 0) * np.clip((AGES - 1) / 3, 0, 1)
    dying = np.ones_like(selectivity)
    if toy.discards:
        dying[:, 0] = np.minimum(0.4 + 0.15 * AGES, 1)
    share = np.ones((len(YEARS), 1)) * (1 + settlement.T) * (1 + platoon.T)
    if "shares" in toy.changes:
        share = (
            share * rng.lognormal(0, 0.3, (len(YEARS), len(toy.settlements)))[:, settlement[:, 0]]
        )
    return SimpleNamespace(
        groups=groups,
        mortality=(0.3 + 0.05 * sex + 0.2 / (1 + AGES)) * changed("mortality", 1.3),
        weight=weight,
        fecundity=weight[:, toy.spawning_season] * mature * toy.fecundity_unit,
        selectivity=selectivity,
        dying=dying,
        body_weight=np.stack([weight * heavier for heavier in (1.3, 1.1, 1.2)], axis=1),
        share=share / share.sum(axis=1, keepdims=True),
    )


def fish(toy, life, year, season, numbers, rates):
    """Z over the season, and the dead catch at age by fleet."""
    natural = life.mortality[year, season] * toy.durations[season]
    killing = rates[:, None, None] * (life.selectivity * life.dying)[year, :, season]
    if toy.pope:
        return natural - np.log(1 - killing.sum(0)), killing * numbers * np.exp(-natural / 2)
    killing = killing * toy.durations[season]
    z = natural + killing.sum(0)
    return z, killing * numbers * (1 - np.exp(-z)) / z


def one_year(toy, life, year, numbers, rates, settlers):
    """`settlers` is [group]: those who settle in this year, whenever they were spawned."""
    seasons, ssb = [], None
    for season in range(len(toy.durations)):
        numbers = numbers.copy()
        for group, (_, settlement, _) in enumerate(life.groups):
            when, age, _ = toy.settlements[settlement]
            if when == season:
                numbers[group, age] += settlers[group]
        z, caught = fish(toy, life, year, season, numbers, rates[season])
        if season == toy.spawning_season:
            alive = numbers * np.exp(-toy.spawning_timing * z)
            ssb = toy.female_fraction * np.sum(alive * life.fecundity[year])
        weighed = np.sum(caught * life.body_weight[year, :, season], axis=(1, 2))
        seasons.append((numbers, z, caught, weighed))
        numbers = numbers * np.exp(-z)
    after = np.column_stack([0 * numbers[:, 0], numbers[:, :-2], numbers[:, -2:].sum(axis=1)])
    numbers, z, caught, catch = map(np.array, zip(*seasons, strict=True))
    return SimpleNamespace(numbers=numbers, z=z, caught=caught, catch=catch, ssb=ssb, after=after)


def equilibrium(toy, life, year, rates):
    """At R0 recruits a year."""
    numbers = np.zeros((len(life.groups), len(AGES)))
    while True:
        state = one_year(toy, life, year, numbers, rates, R0 * life.share[year])
        if np.allclose(state.after, numbers, rtol=1e-9, atol=0):
            return state
        numbers = state.after


def expected_recruits(ssb, ssb0):
    return 4 * STEEPNESS * R0 * ssb / (ssb0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))


def simulate(toy):
    life, rng = biology(toy), np.random.default_rng(toy.seed)
    rates = rng.uniform(0.02, 0.2, (len(YEARS), len(toy.durations), 3)) * [1, 1, 0]
    virgin = equilibrium(toy, life, 0, 0 * rates[0])
    recruits = R0 * rng.lognormal(-0.2, 0.4, len(YEARS))
    delays = [toy.settlements[settlement][2] for _, settlement, _ in life.groups]
    numbers, years = virgin.after, []
    for year in range(len(YEARS)):
        settlers = [
            recruits[year - delay] * life.share[year - delay, group]
            if year >= delay
            else R0 * life.share[0, group]
            for group, delay in enumerate(delays)
        ]
        years.append(one_year(toy, life, year, numbers, rates[year], settlers))
        numbers = years[-1].after
    series = {name: np.array([getattr(y, name) for y in years]) for name in vars(virgin)}
    seen = life.selectivity[:, 2, 0] * life.body_weight[:, 2, 0]
    alive = series["numbers"][:, 0] * np.exp(-SURVEY_TIME / toy.durations[0] * series["z"][:, 0])
    survey = np.sum(seen * alive, axis=(1, 2))
    return SimpleNamespace(
        toy=toy, life=life, rates=rates, virgin=virgin, recruits=recruits, survey=survey, **series
    )


def msy(past, ssb0):
    """MSY and its SSB, with the last year's biology and pattern of F."""

    def at(multiple):
        state = equilibrium(past.toy, past.life, -1, multiple * past.rates[-1])
        recruits = (4 * STEEPNESS * state.ssb - (1 - STEEPNESS) * ssb0) / (5 * STEEPNESS - 1)
        return recruits * state.catch.sum() / state.ssb, recruits

    most = (0.99 if past.toy.pope else 3) / past.rates[-1].sum(axis=1).max()
    return at(minimize_scalar(lambda x: -at(x)[0], bounds=(0, most)).x)
