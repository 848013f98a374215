"""Simulation-based calibration of a sampler on the production model (Talts et al. 2018).

The truth is drawn from the prior, and data from the truth. If the sampler is right, the rank of
the truth among the posterior's draws is uniform.
"""

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from fishmse.conditioning import IndexLikelihood
from fishmse.conditioning.density.log_likelihood import Target
from fishmse.conditioning.problem import Problem
from fishmse.datasets import Catches, IndexData
from fishmse.priors import Prior, build_priors
from fishmse.simulate import Index, ProductionModel

QUANTITIES = ("r", "K", "observation_variance", "final depletion")


def ranks(sampler, replicates, years=15, seed=0, stated_error=1.0):
    """[replicate, quantity], from 0 to 1. `stated_error` other than 1 makes the model wrong."""
    model = ProductionModel(Catches(2000, 30 + 25 * np.sin(np.linspace(0, 3, years))))
    priors = {
        "r": Prior("LogNormal", mu=np.log(0.35), sigma=0.3),
        "K": Prior("LogNormal", mu=np.log(800), sigma=0.25),
        "observation_variance": Prior("LogNormal", mu=np.log(0.01), sigma=0.5),
        "catchability": Prior("LogNormal", mu=np.log(0.01), sigma=0.3),
        "log_process_deviation": Prior("process_deviations", variance=0.05**2),
    }
    prior = build_priors(priors, {"log_process_deviation": ("process_year",)}, model.coords)

    def evidence(values):
        return [IndexLikelihood(model, Index("cpue", IndexData(model.catches.years, values)))]

    def quantities(values):
        depletion = model.history(values).depletion[-1]
        return np.column_stack([*(values[name] for name in QUANTITIES[:-1]), depletion])

    problem, rng = (
        Problem(prior, model, evidence(np.ones(years)), threads=1),
        np.random.default_rng(seed),
    )
    found = []
    for replicate in range(replicates):
        truth = problem.space.draw(1, rng)
        error = rng.normal(0, np.sqrt(truth["observation_variance"]) / stated_error, years)
        index = truth["catchability"] * model.history(truth).spawners[:-1, 0] * np.exp(error)
        problem.seed = replicate
        problem.target = Target(model, evidence(index), problem.space.dims, problem.target.coords)
        with threadpool_limits(1):
            draws = sampler.sample(problem).values
        pooled = {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.items()}
        below = (quantities(pooled) < quantities(truth)).sum(axis=0)
        found.append((below + rng.uniform(size=len(below))) / (len(pooled["r"]) + 1))
    return np.array(found)


def uniformity(found):
    """For each quantity, the p-values of a shift in the ranks, and of a wrong spread."""
    return {
        name: tuple(stats.kstest(x, "uniform").pvalue for x in (column, 2 * np.abs(column - 0.5)))
        for name, column in zip(QUANTITIES, found.T, strict=True)
    }
