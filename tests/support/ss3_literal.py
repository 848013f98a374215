"""A slow, literal age-structured model that knows nothing but an `SS3Run`."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize_scalar

BIOLOGY = ("mortality", "fecundity", "selectivity", "selected_weight", "recruit_share")


def biology_of(run, year):
    return SimpleNamespace(**{name: getattr(run, name)[year] for name in BIOLOGY})


def total_mortality(run, biology, season, f):
    z = biology.mortality[season] * run.season_durations[season]
    for fleet in np.flatnonzero(f):
        z = z + f[fleet] * biology.selectivity[fleet, season]
    return z


def baranov(biology, season, f, numbers, z):
    mean_numbers = numbers * np.divide(1 - np.exp(-z), z, out=np.ones_like(z), where=z > 0)
    return f * np.sum(biology.selected_weight[:, season] * mean_numbers, axis=(1, 2))


def f_that_takes(run, biology, season, numbers, catch):
    f = np.where(catch > 0, 0.01, 0.0)
    for _ in range(500):
        taken = baranov(biology, season, f, numbers, total_mortality(run, biology, season, f))
        if np.allclose(taken, catch, rtol=1e-10, atol=0):
            return f
        f = f * np.divide(catch, taken, out=np.zeros_like(f), where=catch > 0)
    raise AssertionError("the catch cannot be taken")


def one_year(run, biology, numbers, recruits, f=None, catch=None):
    """Driven by `f` or by `catch`, each [season, fleet]."""
    year = SimpleNamespace(catch=[], numbers=[], z=[])
    for season in range(len(run.season_durations)):
        spawners, numbers = numbers, numbers.copy()
        for group in np.flatnonzero(run.settlement_season == season):
            numbers[group, run.settlement_age[group]] += recruits * biology.recruit_share[group]
        rate = (
            f_that_takes(run, biology, season, numbers, catch[season]) if f is None else f[season]
        )
        z = total_mortality(run, biology, season, rate)
        if season == run.spawning_season:
            year.ssb = np.sum(spawners * biology.fecundity * np.exp(-run.spawning_timing * z))
        year.catch.append(baranov(biology, season, rate, numbers, z))
        year.numbers.append(numbers)
        year.z.append(z)
        numbers = numbers * np.exp(-z)
    year.after = np.zeros_like(numbers)
    year.after[:, 1:] = numbers[:, :-1]
    year.after[:, -1] += numbers[:, -1]
    return year


def history(run, by="f"):
    """SSB, catch, numbers and Z by year, and the numbers after the last."""
    numbers, years = run.initial_numbers, []
    for year, recruits in enumerate(run.recruits):
        drive = {by: getattr(run, by)[year]}
        years.append(one_year(run, biology_of(run, year), numbers, recruits, **drive))
        numbers = years[-1].after
    names = ("ssb", "catch", "numbers", "z")
    series = {name: np.array([getattr(year, name) for year in years]) for name in names}
    return SimpleNamespace(final_numbers=numbers, **series)


def surveyed(run, past, index):
    seen = run.selected_weight if index.in_weight else run.selectivity
    times = zip(index.year - run.years[0], index.season, index.timing, strict=True)
    return np.array(
        [
            np.sum(past.numbers[y, s] * seen[y, index.fleet, s] * np.exp(-timing * past.z[y, s]))
            for y, s, timing in times
        ]
    )


def per_recruit(run, biology, f):
    """SSB and catch in equilibrium. The plus group is the sum of a geometric series."""
    numbers = np.zeros_like(run.initial_numbers)
    for _ in run.ages[1:]:
        numbers[:, -1] = 0
        year = one_year(run, biology, numbers, 1.0, f)
        numbers = year.after
    numbers[:, -1] /= 1 - np.exp(-np.sum(year.z, axis=0)[:, -1])
    year = one_year(run, biology, numbers, 1.0, f)
    return year.ssb, np.sum(year.catch)


def unfished_ssb(run, biology):
    return run.r0 * per_recruit(run, biology, np.zeros_like(run.f[0]))[0]


def msy(run, pattern=None):
    """MSY and its SSB, with the benchmark's biology, and its F by [season, fleet] by default."""
    biology, h = run.benchmark, run.steepness
    pattern = biology.relative_f if pattern is None else pattern / pattern.sum()
    ssb0 = unfished_ssb(run, biology if biology.rescales_recruitment else biology_of(run, 0))

    def equilibrium(multiple):
        ssb, catch = per_recruit(run, biology, multiple * pattern)
        recruits = (4 * h * run.r0 * ssb - (1 - h) * ssb0) / ((5 * h - 1) * ssb)
        return recruits * catch, recruits * ssb

    best = minimize_scalar(lambda x: -equilibrium(x)[0], bounds=(0, 3), options={"xatol": 1e-7})
    return equilibrium(best.x)
