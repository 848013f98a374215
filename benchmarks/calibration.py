"""Simulation-based calibration of SMC on the production model, at full size."""

import sys
from pathlib import Path

import numpy as np

from fishmse.conditioning import SMC

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import calibration

REPLICATES = 300


def main() -> None:
    ranks = calibration.ranks(SMC(draws=200, chains=1), REPLICATES, seed=1)
    tests = calibration.uniformity(ranks)
    for (name, (shift, spread)), column in zip(tests.items(), ranks.T, strict=True):
        counts = np.histogram(column, 10, (0, 1))[0]
        print(f"{name}: ranks by tenth {counts}; p {shift:.2f} (shift), {spread:.2f} (spread)")


if __name__ == "__main__":
    main()
