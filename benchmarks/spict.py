"""SPiCT: a cold fit to the South Atlantic albacore series, and fits as a closed loop makes them.

    python benchmarks/spict.py [--draws 400] [--threads 2] [--data DIR]

The loop is shaped like the North Atlantic albacore trials: catches from 1930, eight noisy indices,
and eleven decisions three years apart. DIR may hold the real catches as `catch_total.csv`.
"""

import argparse
import io
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fishmse.assessment.spict import Spict
from fishmse.datasets import Catches, IndexData
from fishmse.datasets.embedded import embedded_file

FIRST_YEAR, DECISIONS = 1930, range(2025, 2056, 3)
ESTIMATOR = Spict(
    euler_step=1 / 8,
    priors={"r": (0.4, 0.5), "K": (1.2e6, 0.5), "bkfrac": (1, 0.01), "alpha": None, "beta": None},
    fixed={"n": 1.001, "sdc": 1e-4},
)
#: First year, last year, autocorrelation and sd of each index.
INDICES = (
    (1981, 2055, 0.10, 0.38),
    (1988, 2009, 0.25, 0.30),
    (1988, 2055, 0.39, 0.36),
    (1999, 2055, 0.13, 0.29),
    (1999, 2055, 0.54, 0.33),
    (1987, 2055, 0.65, 0.39),
    (1987, 2055, 0.54, 0.35),
    (1991, 2017, 0.57, 0.42),
)
#: The true process sd, the bounds of the TAC in tonnes, and the chance that it is zero instead.
CASES = {
    "managed": (0.1, (0, 50_000), 0.0),
    "no process error": (0.0, (0, 50_000), 0.0),
    "depleted": (0.1, (80_000, 100_000), 0.0),
    "closures": (0.1, (0, 100_000), 0.25),
}


def cold_fit() -> None:
    catch, cpue = (
        pd.read_csv(io.BytesIO(embedded_file(f"albacore_{name}.csv"))).to_numpy()[:, 1]
        for name in ("catch", "cpue")
    )
    catches = Catches(1967, catch)
    calls = {
        "estimates only": lambda: Spict().fit_batch([catch], [[cpue]]),
        "with intervals": lambda: Spict().fit(catches, {"cpue": IndexData(catches.years, cpue)}),
    }
    for label, call in calls.items():
        seconds = []
        for _ in range(21):
            began = time.perf_counter()
            call()
            seconds.append(time.perf_counter() - began)
        print(f"albacore, {label}: {1e3 * np.median(seconds):.1f} ms (first {seconds[0]:.2f} s)")


def past_catches(folder: Path | None) -> np.ndarray:
    years = np.arange(FIRST_YEAR, DECISIONS[0] + 1)
    if folder:
        table = pd.read_csv(folder / "catch_total.csv")
        return np.interp(years, table["year"], table["catch_t"])
    outline = np.interp(years, [1930, 1945, 1963, 2009, 2020], [13e3, 20e3, 60e3, 21e3, 31e3])
    return outline * np.random.default_rng(0).lognormal(0, 0.15, len(years))


def index_errors(random: np.random.Generator, draws: int, years: np.ndarray) -> np.ndarray:
    """Multipliers by [draw, series, year], NaN outside a series and in one year of twenty."""
    first, last, rho, sd = np.transpose(INDICES)
    errors = random.normal(size=(len(years), draws, len(INDICES)))
    for t in range(1, len(years)):
        errors[t] = rho * errors[t - 1] + np.sqrt(1 - rho**2) * errors[t]
    inside = (years[:, None, None] >= first) & (years[:, None, None] <= last)
    seen = inside & (random.random(errors.shape) > 0.05)
    return np.where(seen, np.exp(sd * errors), np.nan).transpose(1, 2, 0)


def advance(
    depletion: np.ndarray, tac: np.ndarray, stock: np.ndarray, shocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A year of a Fox stock with K and MSY by draw. Returns the next B/K, and the catch."""
    capacity, msy = stock
    taken = np.minimum(tac / capacity, 0.6 * depletion)
    return (depletion - taken) * depletion ** (-np.e * msy / capacity) * shocks, taken * capacity


def surviving_stocks(
    random: np.random.Generator, history: np.ndarray, process_sd: float, draws: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """K and MSY, and B/K by year, of stocks that the past catches never took below 0.15."""
    stock = random.lognormal(np.log([[6e5], [45e3]]), [[0.3], [0.15]], (2, 10 * draws))
    depletion = [np.ones(10 * draws)]
    for catch in history:
        shocks = random.lognormal(0, process_sd, 10 * draws)
        depletion.append(advance(depletion[-1], catch, stock, shocks)[0])
    kept = np.flatnonzero(np.min(depletion, axis=0) > 0.15)[:draws]
    return stock[:, kept], [x[kept] for x in depletion]


def closed_loop(case: str, history: np.ndarray, draws: int, threads: int) -> None:
    """The TAC is 0.8 times the estimated Fmsy and biomass."""
    process_sd, bounds, closure = CASES[case]
    random = np.random.default_rng(1)
    errors = index_errors(random, draws, np.arange(FIRST_YEAR, DECISIONS[-1] + 1))
    stock, depletion = surviving_stocks(random, history, process_sd, draws)
    catch = [np.full(draws, x) for x in history]
    tac, state, seconds, failed, rescued = catch[-1], None, [], 0, 0
    for year in DECISIONS:
        while FIRST_YEAR + len(catch) <= year:
            shocks = random.lognormal(0, process_sd, draws)
            left, taken = advance(depletion[-1], tac, stock, shocks)
            depletion.append(left)
            catch.append(taken)
        index = errors[..., : len(catch)] * np.transpose(depletion[:-1])[:, None]
        began = time.perf_counter()
        fits = ESTIMATOR.fit_batch(np.transpose(catch), index, start=state, threads=threads)
        seconds.append(time.perf_counter() - began)
        state, failed = fits.state, failed + np.sum(~fits.converged)
        rescued += np.sum(fits.gauss_newton)
        advice = np.where(fits.converged, 0.8 * fits.f_msy * fits.biomass, tac)
        tac = np.clip(advice, *bounds) * (random.random(draws) >= closure)
    print(
        f"{case}: {1e3 * seconds[0] / draws:.1f} ms a cold fit, "
        f"{1e3 * np.mean(seconds[1:]) / draws:.1f} ms a warm fit, "
        f"{failed} of {draws * len(DECISIONS):,} failed, {rescued} by Gauss-Newton, "
        f"median final B/K {np.median(depletion[-1]):.3f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    cold_fit()
    for case in CASES:
        closed_loop(case, past_catches(options.data), options.draws, options.threads)


if __name__ == "__main__":
    main()
