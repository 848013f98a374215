"""Simulation-years a second of the age model on one core: 16 ages, one fleet, an index rule."""

import time
import warnings

import numpy as np

from fishmse.datasets import Catches, IndexData
from fishmse.errors import FishmseWarning
from fishmse.performance import evaluate_procedures
from fishmse.procedures import IRate
from fishmse.simulate import AgeModel, AgeStructure, Future, Index

DRAWS, PAST, FUTURE, REPEATS = 5000, 50, 30, 5


def main() -> None:
    warnings.simplefilter("ignore", FishmseWarning)  # of its made-up index
    rng, ages = np.random.default_rng(0), np.arange(16)
    catches = Catches(1970, np.linspace(500, 4000, PAST))
    model = AgeModel(catches, AgeStructure(plus_age=15), tuple(catches.years.tolist()))
    parameters = {
        "recruits_unfished": rng.lognormal(8.5, 0.2, DRAWS),
        "steepness": rng.uniform(0.6, 0.9, DRAWS),
        "recruitment_sd": 0.4,
        "log_recruitment_deviation": rng.normal(-0.08, 0.4, (DRAWS, PAST)),
        "mortality_at_age": np.outer(rng.uniform(0.3, 0.4, DRAWS), np.ones(16)),
        "weight": 40 * (1 - np.exp(-0.2 * ages - 0.2)) ** 3,
        "maturity": 1.0 * (ages >= 5),
        "selectivity": 1 / (1 + np.exp(6 - 2.0 * ages)),
    }
    index = Index("cpue", IndexData(catches.years, np.linspace(2, 1, PAST)), sd=0.2)
    future, seconds = Future(first_year=2020, last_year=2019 + FUTURE), {1: [], 11: []}
    for count in [1, *[1, 11] * REPEATS]:
        rules = {str(i): IRate(multiplier=1 + i / 20) for i in range(count)}
        started = time.perf_counter()
        evaluate_procedures(model, parameters, rules, future, [index], threads=1)
        seconds[count].append(time.perf_counter() - started)
    one, eleven = (np.median(times) for times in seconds.values())
    print(
        f"a procedure, with its indicators: {10 * DRAWS * FUTURE / (eleven - one):,.0f} "
        f"simulation-years a second; one alone, with its {PAST} years of history and its "
        f"reference points: {DRAWS * (PAST + FUTURE) / one:,.0f}"
    )


if __name__ == "__main__":
    main()
