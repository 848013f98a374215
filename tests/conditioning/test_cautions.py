"""Variables and data that have no effect on a fit."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

from fishmse.conditioning import SMC, IndexLikelihood, sample
from fishmse.conditioning.density.prior_space import PriorSpace
from fishmse.conditioning.problem import Problem
from fishmse.datasets import IndexData
from fishmse.errors import FishmseWarning
from fishmse.priors import Prior, build_priors
from fishmse.simulate import ClosedLoop
from fishmse.studies import Study, brief
from support.stocks import sized

ALBACORE = Study("south-atlantic-albacore")


def with_more(add):
    with pm.Model(coords=ALBACORE.model.coords) as prior:
        pm.LogNormal("K", np.log(270), 0.3)
        pm.Deterministic("r", pm.math.exp(pm.Normal("log_growth", -1.2, 0.3)))
        pm.HalfNormal("observation_variance", 0.05)
        add(prior)
    return prior


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda _: pm.Beta("initial_depletoin", 12, 10), "and no 'initial_depletion'"),
        (lambda _: pm.Beta("psi", 12, 10), "'psi', which nothing uses"),
        (lambda x: pm.Deterministic("Shape", x["r"]), "and no 'shape'"),
        (lambda x: pm.Deterministic("rough_msy", x["r"] * x["K"] / 4), None),
        (lambda x: pm.Normal("survey", x["K"] * pm.Beta("share", 2, 2), 9, observed=90), None),
    ],
)
def test_a_variable_that_has_no_effect_is_named(add, words):
    cautions = Problem(with_more(add), ALBACORE.model, ALBACORE.evidence).cautions()
    assert [words in x for x in cautions] == [True] * bool(words)


@pytest.mark.filterwarnings("ignore:The sampler has not settled")
def test_an_index_of_one_value_is_said_to_tell_nothing_in_a_script_and_in_the_report():
    index = replace(ALBACORE.indices[0], data=IndexData([1980], [30.0]))
    parts = with_more(lambda _: None), ALBACORE.model, [IndexLikelihood(ALBACORE.model, index)]
    with pytest.warns(FishmseWarning, match="longline has one value.*tells nothing"):
        posterior = sample(*parts, SMC(draws=40, max_moves=5))
    assert "tells nothing" in brief(posterior, None).cautions[0]


@pytest.mark.parametrize("rho", [0.6, "rho"])
def test_the_autocorrelation_of_a_prior_goes_on_in_the_future(rho):
    case = sized(1)
    priors = {
        "rho": Prior("Uniform", lower=0.59, upper=0.61),
        "log_recruitment_deviation": Prior("recruitment_deviations", sd=0.4, autocorrelation=rho),
    }
    dims = {"log_recruitment_deviation": ("recruitment_year",)}
    prior = build_priors(priors, dims, case.model.coords)
    draws = PriorSpace(prior).draw(3000, np.random.default_rng(0))
    del draws["rho"]
    future = ClosedLoop(case.model, case.parameters | draws, case.future(3)).log_deviation
    errors = np.vstack([draws["log_recruitment_deviation"].T[-3:], future])
    np.testing.assert_allclose(np.diag(np.corrcoef(errors), 1), 0.6, atol=0.04)
    np.testing.assert_allclose(errors.std(axis=1), 0.4, rtol=0.05)
    np.testing.assert_allclose(np.exp(errors).mean(axis=1), 1, atol=0.03)
