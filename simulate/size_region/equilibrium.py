"""The equilibrium of the size-and-region model for one recruit a step, as a linear system.

With T the survival, movement and growth of one step, and a the recruits, the numbers just
after recruitment solve (I - T) x = a. Ordered by size and then region, I - T is banded. Its
columns are diagonally dominant, so elimination needs no pivots.
"""

from typing import NamedTuple

import numpy as np

from ..compiling import inlined, kernel
from ..core.state import Record
from ..simd.lanes import LANES, Lanes, across, aligned_empty, any_greater, block, span
from .biology import Biology
from .step import (
    Layout,
    Work,
    escapement,
    find_most_effort,
    find_vulnerable,
    grow,
    set_effort,
    survive_and_move,
    write_down,
)


class System(NamedTuple):
    """Room for one block's system. Row i keeps column j at `matrix[i, j - i + below]`."""

    matrix: np.ndarray
    vector: np.ndarray


def room_for_system(layout: Layout) -> tuple[System, int]:
    """The room, and the number of diagonals below the main one."""
    regions, sizes = len(layout.regions), len(layout.band.first)
    lowest = layout.band.first.astype(int) - np.arange(sizes)
    below = int(1 - lowest.min()) * regions - 1
    above = int((lowest + layout.band.width).max()) * regions - 1
    rows = regions * sizes
    matrix = aligned_empty(1, rows, below + 1 + above, LANES)
    return System(matrix, aligned_empty(1, rows, LANES)), below


@inlined
def is_zero(entry: Lanes) -> bool:
    """In every lane. No entry off the diagonal is above zero."""
    return not any_greater(0.0, entry)


@inlined
def factorise(matrix: Lanes, below: int, biology: Biology, layout: Layout, work: Work) -> None:
    """Write I - T under the fishing in `work`, and replace it by its LU factors."""
    regions = len(layout.regions)
    rows, diagonals = matrix.shape
    for row in range(rows):
        size, region = divmod(row, regions)
        for diagonal in range(diagonals):
            matrix[row, diagonal] = 0.0
        matrix[row, below] = 1.0
        for k in range(layout.band.width[size]):
            source = np.int64(layout.band.first[size] + k)
            reaching = biology.growth[size, k] * biology.survival[source]
            for origin in range(regions):
                share = escapement(origin, source, work) * biology.movement[origin, region]
                matrix[row, source * regions + origin - row + below] -= reaching * share
    for pivot in range(rows):
        inverse = 1.0 / matrix[pivot, below]
        # The band is as wide as its widest row, so the others end in zeros.
        end = diagonals
        while end > below + 1 and is_zero(matrix[pivot, end - 1]):
            end -= 1
        for down in span(1, min(below, rows - 1 - pivot) + 1):
            row, shift = np.uint32(pivot + down), np.uint32(below - down)
            if is_zero(matrix[row, shift]):
                continue
            factor = matrix[row, shift] = matrix[row, shift] * inverse
            for column in span(below + 1, end):
                matrix[row, np.uint32(column - down)] -= factor * matrix[pivot, column]


@inlined
def solve(matrix: Lanes, below: int, vector: Lanes) -> None:
    rows, diagonals = matrix.shape
    for row in range(rows):
        for column in range(max(0, row - below), row):
            vector[row] -= matrix[row, column - row + below] * vector[column]
    for row in range(rows - 1, -1, -1):
        for column in range(row + 1, min(rows, row + diagonals - below)):
            vector[row] -= matrix[row, column - row + below] * vector[column]
        vector[row] /= matrix[row, below]


@inlined
def solve_transposed(matrix: Lanes, below: int, vector: Lanes) -> None:
    rows, diagonals = matrix.shape
    for row in range(rows):
        vector[row] /= matrix[row, below]
        for column in range(row + 1, min(rows, row + diagonals - below)):
            vector[column] -= matrix[row, column - row + below] * vector[row]
    for row in range(rows - 1, -1, -1):
        for column in range(max(0, row - below), row):
            vector[column] -= matrix[row, column - row + below] * vector[row]


@inlined
def settle(
    numbers: Lanes, system: System, below: int, biology: Biology, layout: Layout, work: Work
) -> None:
    """Fill the numbers just after recruitment, under the fishing in `work`."""
    regions = len(layout.regions)
    factorise(system.matrix, below, biology, layout, work)
    for row in range(len(system.vector)):
        size, region = divmod(row, regions)
        system.vector[row] = biology.recruit_share[region] * biology.recruit_size[size]
    solve(system.matrix, below, system.vector)
    for row in range(len(system.vector)):
        numbers[row % regions, row // regions] = system.vector[row]


@kernel
def settle_per_recruit(
    all_numbers: np.ndarray,
    all_biology: Biology,
    layout: Layout,
    all_rates: np.ndarray,
    max_exploitation: float,
    room: Work,
    system_room: System,
    below: int,
    all_records: Record,
) -> None:
    """Fill the numbers at the start of a step, and the record of that step."""
    work, system = block(room, 0), block(system_room, 0)
    for i in range(len(all_numbers)):
        numbers, biology, rates = block(all_numbers, i), block(all_biology, i), across(all_rates, i)
        for fishery in range(len(layout.fisheries)):
            work.rate[fishery] = rates[fishery]
        find_most_effort(max_exploitation, biology, layout, work)
        set_effort(1.0, layout, work)
        settle(numbers, system, below, biology, layout, work)
        find_vulnerable(numbers, biology, layout, work)
        survive_and_move(numbers, biology, layout, work)
        spawners = grow(numbers, biology, layout, work)
        write_down(across(all_records, i), 0, spawners, layout, work)
