"""The model-based rules under the settings of ICCAT's interim albacore runs, beside their medians.

Those runs appear to have no recruitment error, and use arithmetic means. Give the data folder.
"""

import sys
import tempfile

import numpy as np

from fishmse.performance import Indicator, Scenario, evaluate_procedures
from fishmse.storage import posterior_draws
from fishmse.studies import Study, condition

#: meanB, PGK and Clon, by Ftgt/Fmsy.
INTERIM = {"0.8": (1.60, 1.00, 38_250), "1": (1.45, 0.875, 38_276)}
MEAN_B = Indicator("meanB", "status", "Mean of B/Bmsy", lambda x: x.b_over_bmsy.mean(axis=0))


def main() -> None:
    study = Study("north-atlantic-albacore", data=sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        draws = posterior_draws(condition(study, scratch))
    rules = {target: study.procedures[f"SPiCT +25/-20%(target={target})"] for target in INTERIM}
    found = evaluate_procedures(
        study.model,
        draws,
        rules,
        study.future,
        study.indices,
        indicators=[MEAN_B, "PGK", "Clon", "Cstr", "Cmed"],
        scenarios={"calm": Scenario(weight=1, process_sd=0)},
        seed=study.seed,
    ).isel(scenario=0)
    for target, theirs in INTERIM.items():
        own = found.sel(procedure=target)
        ours = {x: float(np.median(own[x])) for x in ("meanB", "PGK", "Clon", "Cstr", "Cmed")}
        print(f"Ftgt {target}: ours {ours}; ICCAT's first three {theirs}")
        for name in ("b_over_bmsy", "f_over_fmsy"):
            print(
                f"  median {name}, every fifth year:", own[name].median("draw")[::5].data.round(2)
            )


if __name__ == "__main__":
    main()
