"""From your own PyMC prior to probabilities, without a study file.

It uses the albacore data, a prior for r from the literature, and an outside view of depletion.
"""

import argparse

import numpy as np
import pymc as pm

from fishmse.conditioning import SMC, DerivedPrior, IndexLikelihood, Quantity, prior_shift, sample
from fishmse.performance import evaluate_procedures, performance_table
from fishmse.priors import r_from_resilience
from fishmse.procedures import BRule, ConstantCatch, grid
from fishmse.simulate import Future, Index, ProductionModel
from fishmse.storage import posterior_draws, write_posterior
from fishmse.studies import Study

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=1000, help="in each of two chains")
draws = parser.parse_args().draws

albacore = Study("south-atlantic-albacore")
model = ProductionModel(albacore.catches)
longline = Index("longline", albacore.indices[0].data, sd=0.12)

with pm.Model(coords=model.coords) as prior:
    pm.LogNormal("K", np.log(250), 0.5)
    r_from_resilience("r", "medium")
    variance = pm.LogNormal("process_variance", np.log(0.05**2), 0.5)
    scores = pm.Normal("scores", dims="process_year")
    pm.Deterministic("log_process_deviation", pm.math.sqrt(variance) * scores, dims="process_year")

evidence = [
    IndexLikelihood(model, longline),
    DerivedPrior(model, Quantity("depletion"), year=1989, median=0.35, sd=0.3),
]
posterior = sample(prior, model, evidence, SMC(draws=draws), seed=1)
write_posterior("posterior.nc", posterior)
print(prior_shift(posterior).loc[["K", "r", "msy"]].round(2))

procedures = {"Recent catch": ConstantCatch(25), **grid(BRule, {"target": [0.6, 0.8, 1.0]})}
future = Future(first_year=1990, last_year=2014)
projection = evaluate_procedures(model, posterior_draws(posterior), procedures, future, [longline])
table = performance_table(projection).pivot(index="procedure", columns="indicator", values="mean")
print(table[["PGK", "PBlim", "Cmean"]].round(2))
