"""The time of one closed-loop skipjack step on one core, beside that of the literal model.

Ours includes everything that a procedure costs: observing, advising, and recording.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fishmse.conditioning.space import PriorSpace
from fishmse.procedures import BRule
from fishmse.simulate import ClosedLoop
from fishmse.simulate.threads import in_threads
from fishmse.studies import Study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import literal

DRAWS, REPEATS = 1000, 15


def seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def main() -> None:
    study = Study("skipjack", simulated=True)
    draws = PriorSpace(study.prior).draw(DRAWS, np.random.default_rng(0))
    loop = ClosedLoop(study.model, draws, study.future, study.indices)
    steps = DRAWS * 4 * (study.future.last_year - study.future.first_year + 1)
    rule = BRule(assessment_sd=0.2, implementation_sd=0.2)

    rates = literal.rates_of({name: values[0] for name, values in draws.items()})
    numbers, catch = literal.unfished(rates), np.full((3, 4), 1e-7)

    def ours() -> None:
        list(in_threads(loop.run, [rule], threads=1))

    def theirs() -> None:
        for _ in range(100):
            literal.step(numbers, rates, 1.0, catch, np.empty((3, 4)), np.empty((3, 4)))

    ours()
    # In turns, so that a busy machine slows both alike.
    times = np.array([(seconds(ours) / steps, seconds(theirs) / 100) for _ in range(REPEATS)])
    fast, slow = np.median(times, axis=0) * 1e6
    print(
        f"closed loop {fast:.3f} us a step; literal {slow:.0f} us; {slow / fast:.0f} times faster"
    )


if __name__ == "__main__":
    main()
