"""The sums that the closed loop keeps of each step, in one pass over its record.

NumPy would take a dozen calls a year for them, and hold the GIL between each two.
"""

from typing import NamedTuple

import numpy as np

from .compiling import kernel


class Books(NamedTuple):
    """By step since the start of history, or by year since its end. The draws are last."""

    spawners: np.ndarray  #: [step + 1, draw]
    catch: np.ndarray  #: [step, draw]
    reference_biomass: np.ndarray  #: [step, draw]
    fishery_catch: np.ndarray  #: [year, fishery, draw]
    fishery_vulnerable: np.ndarray  #: [year, fishery, draw], summed over the seasons


@kernel
def add_up_steps(
    books: Books, first: int, vulnerable: np.ndarray, catch: np.ndarray, weights: np.ndarray
) -> None:
    """Enter the steps from `first` on. `weights[gauge, draw]` make up the reference biomass."""
    for step in range(len(catch)):
        total, biomass = books.catch[first + step], books.reference_biomass[first + step]
        total[:] = 0.0
        biomass[:] = 0.0
        for fishery in range(catch.shape[1]):
            for draw in range(len(total)):
                total[draw] += catch[step, fishery, draw]
        for gauge in range(len(weights)):
            for draw in range(len(total)):
                biomass[draw] += weights[gauge, draw] * vulnerable[step, gauge, draw]


@kernel
def add_up_fisheries(
    books: Books, year: int, new_year: bool, vulnerable: np.ndarray, catch: np.ndarray
) -> None:
    for fishery in range(catch.shape[1]):
        caught, biomass = (
            books.fishery_catch[year, fishery],
            books.fishery_vulnerable[year, fishery],
        )
        if new_year:
            caught[:] = 0.0
            biomass[:] = 0.0
        for step in range(len(catch)):
            for draw in range(len(caught)):
                caught[draw] += catch[step, fishery, draw]
                biomass[draw] += vulnerable[step, fishery, draw]


@kernel
def f_of_steps(books: Books, start: int, end: int, seasons: int, f: np.ndarray) -> None:
    """Fill `f` with the rate a year: catch over the mean of the reference biomass."""
    for draw in range(len(f)):
        catch, biomass = 0.0, 0.0
        for step in range(np.uint32(start), np.uint32(end)):
            catch += books.catch[step, draw]
            biomass += books.reference_biomass[step, draw]
        f[draw] = seasons * catch / (1e-300 if biomass < 1e-300 else biomass)
