"""A closed-loop skipjack step: beside the literal model, on two threads, and part by part.

Ours includes everything that a procedure costs: observing, advising, and recording.
"""

import re
import sys
from pathlib import Path

import numba
import numpy as np
from timing import in_turns

from fishmse.conditioning.density.prior_space import PriorSpace
from fishmse.procedures import BRule
from fishmse.runtime.threads import in_threads
from fishmse.simulate import ClosedLoop
from fishmse.simulate.core.state import Control
from fishmse.simulate.simd.lanes import LANES, across, running_totals
from fishmse.simulate.size_region.kernels import run_under_control
from fishmse.studies import Study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import literal

DRAWS, MULTIPLY_ADDS = 1000, 2500


@numba.njit
def multiply_and_add(values: np.ndarray, twelve: tuple[int, ...], rounds: int) -> None:
    """As fast as a core can: twelve vectors that stay in registers and wait for no other."""
    lanes, totals = across(values, 0), running_totals(twelve)
    for i in range(len(twelve)):
        totals[i] = lanes[i]
    for _ in range(rounds):
        for i in range(len(twelve)):
            totals[i] = totals[i] * 0.5 + 1.0
    for i in range(len(twelve)):
        lanes[i] = totals[i]


def vector_share() -> float:
    """Of the kernel's floating-point arithmetic on x86. Cached code cannot be inspected."""
    fresh, types = numba.jit(**run_under_control.targetoptions), run_under_control.signatures[0]
    kernel = fresh(run_under_control.py_func)
    kernel.compile(types)
    found = re.findall(r"\bv(?:fn?m\w+|add|sub|mul|div)([ps])d\b", kernel.inspect_asm(types))
    return found.count("p") / len(found) if found else np.nan


def main() -> None:
    study = Study("skipjack", simulated=True)
    draws = PriorSpace(study.prior).draw(DRAWS, np.random.default_rng(0))
    loop = ClosedLoop(study.model, draws, study.future, study.indices)
    years, rule = len(study.future.years), BRule(assessment_sd=0.2, implementation_sd=0.2)
    steps, unset = DRAWS * 4 * years, np.full(DRAWS, np.nan)
    rates = literal.rates_of({name: values[0] for name, values in draws.items()})
    numbers, catch = literal.unfished(rates), np.full((3, 4), 1e-7)

    def theirs() -> None:
        for _ in range(100):
            literal.step(numbers, rates, 1.0, catch, np.empty((3, 4)), np.empty((3, 4)))

    def ours(threads: int, rules: int = 1) -> None:
        list(in_threads(loop.run, [rule] * rules, threads))

    def kernel(calls: int) -> None:
        stock, shares = loop.path.stock.copy(), np.tile(loop.shares, (years // calls, 1))
        page = loop.path.copy()._books.page(0, len(shares), 0)
        for _ in range(calls):
            stock._run(
                page, Control(unset, unset, loop.msy.f, shares), loop.fishing, 0 * loop.msy.f, 0
            )

    def floor() -> None:
        rounds = steps * MULTIPLY_ADDS // (12 * LANES)
        multiply_and_add(np.ones((12, LANES)), tuple(range(12)), rounds)

    jobs = theirs, lambda: ours(1), lambda: kernel(years), lambda: kernel(1), floor
    times = in_turns(*jobs, repeats=40) * 1e6 / [100, *[steps] * 4]
    slow, fast, *parts = np.median(times, axis=0)
    print(
        f"literal {slow:.0f} us a step; closed loop {fast:.3f} us: {slow / fast:,.0f} times faster"
    )
    labels = (
        "the kernel alone, a year a call",
        "with each block in the cache",
        "the arithmetic alone",
    )
    for label, time in zip(labels, parts, strict=True):
        print(f"  {label}: {time:.3f} us")
    one, two = np.median(in_turns(lambda: ours(1, 48), lambda: ours(2, 48), repeats=9), axis=0)
    print(f"two threads: {one / two:.2f} times the speed of one")
    print(f"vector instructions: {vector_share():.0%} of the kernel's arithmetic")


if __name__ == "__main__":
    main()
