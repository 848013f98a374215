"""The sums that the closed loop keeps of each step.

NumPy would take a dozen calls a year for them, and hold the GIL between each two.
"""

from typing import NamedTuple, Self

import numpy as np

from ..compiling import inlined, kernel
from ..simd.lanes import LANES, blocks_for


class Books(NamedTuple):
    """Of some steps, and of the years that they fall in. The draws fill whole blocks of lanes."""

    spawners: np.ndarray  #: [step + 1, draw]
    catch: np.ndarray  #: [step, draw]
    reference_biomass: np.ndarray  #: [step, draw]
    fishery_catch: np.ndarray  #: [year, fishery, draw]
    fishery_vulnerable: np.ndarray  #: [year, fishery, draw], summed over the seasons

    @classmethod
    def blank(cls, steps: int, years: int, fisheries: int, draws: int) -> Self:
        width = blocks_for(draws) * LANES
        by_step = (np.empty((steps + extra, width)) for extra in (1, 0, 0))
        return cls(*by_step, *np.empty((2, years, fisheries, width)))

    def page(self, start: int, end: int, year: int) -> "Books":
        """A view of those steps, which lie within that year."""
        spawners, catch, biomass, fishery_catch, fishery_vulnerable = self
        return Books(
            spawners[start : end + 1],
            catch[start:end],
            biomass[start:end],
            fishery_catch[year : year + 1],
            fishery_vulnerable[year : year + 1],
        )


@kernel
def add_up(page: Books, weights: np.ndarray, vulnerable: np.ndarray, catch: np.ndarray) -> None:
    """Enter the steps of a record, and add them to the year's totals if the page has a year.

    `weights[gauge, draw]` make up the reference biomass.
    """
    steps, fisheries, draws = catch.shape
    page.catch[:] = 0.0
    page.reference_biomass[:] = 0.0
    for step in range(steps):
        for gauge in range(len(weights)):
            biomass = page.reference_biomass[step]
            for draw in range(draws):
                biomass[draw] += weights[gauge, draw] * vulnerable[step, gauge, draw]
        for fishery in range(fisheries):
            _add(page.catch[step], catch[step, fishery])
            for year in range(len(page.fishery_catch)):
                _add(page.fishery_catch[year, fishery], catch[step, fishery])
                _add(page.fishery_vulnerable[year, fishery], vulnerable[step, fishery])


@inlined
def _add(total: np.ndarray, values: np.ndarray) -> None:
    for draw in range(len(values)):
        total[draw] += values[draw]


@kernel
def f_of_steps(books: Books, start: int, end: int, seasons: int, f: np.ndarray) -> None:
    """Fill `f` with the rate a year: catch over the mean of the reference biomass."""
    for draw in range(len(f)):
        catch, biomass = 0.0, 0.0
        for step in range(np.uint32(start), np.uint32(end)):
            catch += books.catch[step, draw]
            biomass += books.reference_biomass[step, draw]
        f[draw] = seasons * catch / (1e-300 if biomass < 1e-300 else biomass)
