"""How often the bootstrap's 80% interval of MSY holds the truth, when errors are shared."""

from itertools import accumulate

import numpy as np

from fishmse.assessment import ObservationErrorFit, Series, bootstrap
from fishmse.datasets import Catches, IndexData

YEARS = np.arange(1980, 2015)
CATCH = np.interp(YEARS, [1980, 1995, 2003, 2014], [20, 130, 50, 70])
BIOMASS = np.array(
    [*accumulate(CATCH[:-1], lambda b, c: b + 0.4 * b * (1 - b / 1e3) - c, initial=1e3)]
)
MSY = 100
#: The number of indices, their autocorrelation, and their correlation with each other.
CASES = (1, 0, 0), (3, 0, 0), (1, 0.6, 0), (3, 0, 0.8), (3, 0.6, 0.8)


def is_covered(count: int, rho: float, shared: float, rng: np.random.Generator) -> bool:
    errors = np.sqrt(shared) * rng.normal(size=len(YEARS))
    errors = errors + np.sqrt(1 - shared) * rng.normal(size=(count, len(YEARS)))
    for year in range(1, len(YEARS)):
        errors[:, year] = rho * errors[:, year - 1] + np.sqrt(1 - rho**2) * errors[:, year]
    indices = {str(i): IndexData(YEARS, BIOMASS * np.exp(0.15 * x)) for i, x in enumerate(errors)}
    fits = bootstrap(ObservationErrorFit(), Series.of(Catches(1980, CATCH), indices), 100, rng)
    low, high = np.quantile(fits.msy, [0.1, 0.9])
    return bool(low < MSY < high)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for case in CASES:
        share = np.mean([is_covered(*case, rng) for _ in range(120)])
        print("{} indices, autocorrelation {}, correlation {}:".format(*case), f"{share:.0%}")
