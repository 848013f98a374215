"""Rejection and feasible trajectories on the skipjack constraints, and on tighter ones.

It needs the real data.
"""

import numpy as np
from scipy import stats

from fishmse.conditioning import Constraint, FeasibleTrajectories, Quantity, Rejection, sample
from fishmse.storage import posterior_draws
from fishmse.studies import Study

COMPARED = ("spawners_unfished", "steepness", "mortality_1kg", "recruitment_sd", "msy")


def main() -> None:
    study = Study("skipjack-feasible")
    narrow = Constraint(
        study.model, "narrow", Quantity("depletion"), above=0.48, below=0.52, first_year=2013
    )
    for label, evidence, draws in (
        ("published", study.evidence, 500),
        ("and final depletion from 0.48 to 0.52", [*study.evidence, narrow], 125),
    ):
        found = []
        for sampler in (Rejection(draws=draws), FeasibleTrajectories(draws=draws)):
            result = sample(study.prior, study.model, evidence, sampler, seed=1)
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
