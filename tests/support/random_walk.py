"""A posterior that is known in closed form.

With next to no growth or catch, log biomass is a normal random walk, and the index sees it with
normal error. So log K and the deviations are jointly normal, before and after the data.
"""

import numpy as np
import pymc as pm
from scipy import stats

from fishmse.conditioning import IndexLikelihood
from fishmse.datasets import Catches, IndexData
from fishmse.simulate import Index, ProductionModel
from fishmse.storage import posterior_draws

YEARS = np.arange(2000, 2006)
MODEL = ProductionModel(Catches(2000, np.full(6, 1e-9)))
LOG_INDEX, INDEX_SD = np.array([5.9, 5.7, 5.8, 5.4, 5.5, 5.2]), 0.1
INDEX = IndexLikelihood(MODEL, Index("survey", IndexData(YEARS, np.exp(LOG_INDEX)), sd=INDEX_SD))
MEAN, VARIANCE = np.array([5.0, *[0] * 6]), np.diag([0.5**2, *[0.15**2] * 6])
DESIGN = np.tril(np.ones((6, 7)))
PREDICTIVE = DESIGN @ VARIANCE @ DESIGN.T + INDEX_SD**2 * np.eye(6)
GAIN = VARIANCE @ DESIGN.T @ np.linalg.inv(PREDICTIVE)
POSTERIOR_MEAN = MEAN + GAIN @ (LOG_INDEX - DESIGN @ MEAN)
POSTERIOR_SD = np.sqrt(np.diag(VARIANCE - GAIN @ DESIGN @ VARIANCE))
LOG_EVIDENCE = stats.multivariate_normal(DESIGN @ MEAN, PREDICTIVE).logpdf(LOG_INDEX)


def walk(walks=True):
    with pm.Model(coords=MODEL.coords) as prior:
        pm.LogNormal("K", 5.0, 0.5)
        pm.Deterministic("r", pm.math.constant(1e-9, dtype="float64"))
        pm.Deterministic("catchability", pm.math.constant(1.0, dtype="float64"))
        if walks:
            pm.Deterministic(
                "log_process_deviation",
                0.15 * pm.Normal("z", dims="process_year"),
                dims="process_year",
            )
    return prior


def log_k(result):
    return np.log(posterior_draws(result)["K"])


def assert_is_the_posterior(result):
    draws = np.column_stack([log_k(result), posterior_draws(result)["log_process_deviation"]])
    np.testing.assert_allclose((draws.mean(axis=0) - POSTERIOR_MEAN) / POSTERIOR_SD, 0, atol=0.1)
    np.testing.assert_allclose(draws.std(axis=0) / POSTERIOR_SD, 1, atol=0.07)
    assert result.attrs["settled"] == 1
