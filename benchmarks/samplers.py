"""Effective draws a second of each sampler on the skipjack benchmark posterior.

Name the samplers to run, or none for all. It needs the real data.
"""

import sys
from pathlib import Path

import numpy as np

from fishmse.conditioning import HMC, NUTS, SMC, sample
from fishmse.storage import posterior_draws
from fishmse.studies import Study

SAMPLERS = {
    "hmc": HMC(effective_draws=260),
    "hamiltonian": SMC(draws=320),
    "crank-nicolson": SMC(draws=200, moves="crank-nicolson", max_moves=2500),
    "nuts": NUTS(chains=2, draws=200, tune=200, target_accept=0.8),
}


def main() -> None:
    study = Study(Path(__file__).with_name("skipjack_posterior.toml"))
    for name in sys.argv[1:] or SAMPLERS:
        result = sample(study.prior, study.model, study.evidence, SAMPLERS[name], seed=1)
        draws, facts = posterior_draws(result), result.attrs
        ess = result.diagnostics["ess_bulk"].sel(element=["spawners_unfished", "depletion[2012]"])
        print(
            f"{name}: {facts['sampling_seconds']:.0f} s, {facts['model_runs']:,} runs, "
            f"ESS {ess.to_numpy().round()}, {float(ess.min()) / facts['sampling_seconds']:.2f} a "
            f"second, settled {facts['settled']}"
        )
        for label, values in (
            ("S0 (million t)", draws["spawners_unfished"] / 1e6),
            ("depletion 2012", draws["depletion"][:, -2]),
        ):
            print(f"  {label}: {np.quantile(values, [0.05, 0.5, 0.95]).round(3)}", flush=True)


if __name__ == "__main__":
    main()
