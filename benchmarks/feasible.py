"""Rejection and feasible trajectories on the skipjack constraints, and on tighter ones.

It needs the real data.
"""

import numpy as np
from scipy import stats

from fishmse.conditioning import Constraint, FeasibleTrajectories, Quantity, Rejection, sample
from fishmse.storage import posterior_draws
from fishmse.studies import Study

COMPARED = ("spawners_unfished", "steepness", "mortality_1kg", "recruitment_sd", "msy")
#: The middle of a window of depletion, 0.2 wide, at the start of each of these years.
WINDOWS = {1990: 0.85, 1995: 0.75, 2000: 0.65, 2005: 0.6, 2010: 0.5}


def main() -> None:
    study = Study("skipjack-feasible")
    depletion = Quantity("depletion")
    windows = [
        Constraint(
            study.model,
            str(year),
            depletion,
            above=middle - 0.1,
            below=middle + 0.1,
            first_year=year,
            last_year=year,
            season=1,
        )
        for year, middle in WINDOWS.items()
    ]
    for label, evidence, draws in (
        ("with five windows of depletion", [*study.evidence, *windows], 100),
        ("published", study.evidence, 500),
    ):
        found = []
        for sampler in (Rejection(draws=draws), FeasibleTrajectories(draws=draws)):
            result = sample(study.prior, study.model, evidence, sampler, seed=2)
            found.append(posterior_draws(result))
            rate = np.exp(float(result.sample_stats["log_evidence"].mean()))
            print(
                f"{label}, {sampler.method}: {2 * draws} draws, pass rate {rate:.3%}, "
                f"{result.attrs['model_runs']:,} runs, {result.attrs['sampling_seconds']:.0f} s"
            )
        tests = {x: stats.ks_2samp(found[0][x], found[1][x]).pvalue.round(2) for x in COMPARED}
        print("  Kolmogorov-Smirnov p:", *(f"{x} {p}" for x, p in tests.items()), flush=True)


if __name__ == "__main__":
    main()
