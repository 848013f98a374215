import numpy as np
import pymc as pm
import pytest
from scipy import stats

from fishmse import priors
from fishmse.conditioning.density.prior_space import PriorSpace
from fishmse.errors import InputError
from fishmse.priors import PRIOR_SETS, Prior, build_priors, meyer_millar_priors, skipjack_priors


def draw(model, count=8000):
    return PriorSpace(model).draw(count, np.random.default_rng(0))


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 0.001


def one(prior):
    return draw(build_priors({"x": prior}, {}, {}))["x"]


def test_skipjack_priors_are_those_published():
    drawn = draw(skipjack_priors())
    published = {
        "spawners_unfished": stats.uniform(1e6, 4e6),
        "steepness": stats.beta(10, 2, loc=0.25 / 1.25, scale=1 / 1.25),
        "weight_a": stats.norm(5.32e-6, 0.266e-6),
        "weight_b": stats.norm(3.35, 0.1675),
        "maturity_l50": stats.norm(40, 2),
        "maturity_width": stats.norm(5, 0.5),
        "mortality_1kg": stats.truncnorm(-0.4, 0.2, 0.8, 1),
        "mortality_exponent": stats.norm(-0.29, 0.07),
        "growth_k": stats.norm(0.28, 0.012),
        "growth_linf": stats.norm(73.7, 1.09),
        "recruit_length_mean": stats.uniform(1, 9),
        "recruit_length_cv": stats.uniform(0.1, 0.1),
    }
    assert [name for name, known in published.items() if not follows(drawn[name], known)] == []
    assert np.median(drawn["steepness"]) == pytest.approx(0.88, abs=0.005)
    np.testing.assert_allclose(
        drawn["selectivity"].max(axis=(0, 1)), [0.01, 0.05, 0.2, 1, 1, 1, 1], 1e-3
    )
    np.testing.assert_allclose(drawn["movement"].sum(axis=-1), 1)
    odds = drawn["movement"] / np.diagonal(drawn["movement"], axis1=1, axis2=2)[..., None]
    np.testing.assert_allclose(odds, odds.transpose(0, 2, 1))
    np.testing.assert_allclose(
        odds.max(axis=0)[[0, 0, 1], [1, 2, 2]], np.array([2, 1, 2]) / 3, 0.03
    )
    scores = (
        drawn["log_recruitment_deviation"][:, 3] / drawn["recruitment_sd"]
        + drawn["recruitment_sd"] / 2
    )
    assert follows(scores, stats.norm())


def test_meyer_and_millar_priors_are_those_published():
    drawn = draw(meyer_millar_priors(), 3000)
    assert follows(np.log(drawn["K"]), stats.norm(5.042905, 3.7603664**-0.5))
    assert follows(np.log(drawn["r"]), stats.norm(-1.38, 3.845**-0.5))
    assert follows(drawn["process_variance"], stats.invgamma(3.785518, scale=0.010223))
    assert follows(drawn["observation_variance"][:, 0], stats.invgamma(1.708603, scale=0.008613854))
    sd = np.sqrt(drawn["process_variance"])
    assert follows(drawn["log_process_deviation"][:, 5] / sd, stats.norm())
    assert follows(np.log(drawn["initial_depletion"]) / sd, stats.norm())


@pytest.mark.parametrize("name", PRIOR_SETS)
def test_every_prior_of_a_set_is_cited(name):
    assert all(
        prior.source for prior in PRIOR_SETS[name].priors.values() if isinstance(prior, Prior)
    )


def test_any_prior_can_be_fixed_or_replaced():
    cut = Prior("Gamma", alpha=9, beta=10, lower=0.5, upper=1.1)
    drawn = draw(
        skipjack_priors(steepness=0.7, movement=priors.PAPER_MOVEMENT, mortality_1kg=cut), 2000
    )
    assert set(drawn["steepness"]) == {0.7}
    assert drawn["movement"][:, 0, 0].mean() == pytest.approx(1 / 3, abs=0.01)
    gamma = stats.gamma(9, scale=0.1)
    shares = (gamma.cdf(drawn["mortality_1kg"]) - gamma.cdf(0.5)) / (
        gamma.cdf(1.1) - gamma.cdf(0.5)
    )
    assert follows(shares, stats.uniform())


def test_without_process_error_nothing_of_it_is_sampled():
    names = [variable.name for variable in meyer_millar_priors(process_variance=0).free_RVs]
    assert names == ["K", "r", "observation_variance", "catchability"]


def test_literature_blocks():
    assert follows(
        one(Prior("mortality_from_longevity", max_age=15)), stats.lognorm(0.31, scale=0.36)
    )
    lorenzen = one(Prior("lorenzen_mortality", weight_kg=10, log_sd=0.2))
    assert follows(lorenzen, stats.lognorm(0.2, scale=3 * 10_000**-0.288))
    r = one(Prior("r_from_resilience", resilience="medium"))
    assert np.quantile(r, stats.norm.cdf([-2, 2])) == pytest.approx([0.2, 0.8], rel=0.03)
    steepness = one(Prior("bounded_steepness", mean=0.75, sd=0.15))
    assert (steepness.mean(), steepness.std()) == pytest.approx((0.75, 0.15), abs=0.005)
    assert 0.2 < steepness.min() < steepness.max() < 1
    variation = one(Prior("recruitment_variation"))
    assert (variation.mean(), variation.std()) == pytest.approx((0.6, 0.5), abs=0.03)


def test_steepness_and_mortality_are_correlated_as_asked():
    with pm.Model() as model:
        mortality = priors.mortality_from_longevity("m", max_age=15)
        priors.steepness_given_mortality(
            "h", mortality, 0.36, 0.31, median=0.8, logit_sd=0.7, correlation=-0.5
        )
    drawn = draw(model)
    logit = np.log((drawn["h"] - 0.2) / (1 - drawn["h"]))
    assert follows(logit, stats.norm(np.log(3), 0.7))
    assert np.corrcoef(logit, np.log(drawn["m"]))[0, 1] == pytest.approx(-0.5, abs=0.03)


def test_autocorrelated_deviations_are_stationary_with_mean_one():
    prior = Prior("recruitment_deviations", sd=0.5, autocorrelation=0.7)
    drawn = draw(build_priors({"x": prior}, {"x": ("year",)}, {"year": range(6)}))["x"]
    np.testing.assert_allclose(drawn.std(axis=0), 0.5, atol=0.015)
    np.testing.assert_allclose(np.exp(drawn).mean(axis=0), 1, atol=0.02)
    assert np.corrcoef(drawn[:, 3], drawn[:, 4])[0, 1] == pytest.approx(0.7, abs=0.02)


def test_a_draw_takes_one_whole_run_and_the_rest_from_the_priors():
    runs = {"a": np.array([1.0, 2, 3]), "b": np.array([[10, np.nan], [20, np.nan], [30, np.nan]])}
    drawn = draw(
        build_priors(
            {"b": Prior("Normal", mu=5, sigma=1)}, {"b": ("year",)}, {"year": [1, 2]}, runs
        )
    )
    np.testing.assert_array_equal(drawn["b"][:, 0], 10 * drawn["a"])
    assert stats.chisquare(np.bincount(drawn["table_row"].astype(int))).pvalue > 0.001
    assert follows(drawn["b"][:, 1], stats.norm(5, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Prior("Lognormal"), "Did you mean 'LogNormal'"),
        (lambda: skipjack_priors(steepnes=0.8), "Did you mean 'steepness'"),
        (
            lambda: skipjack_priors(growth_k=Prior("Normal", mu=1, sd=1)),
            "growth_k: unknown argument 'sd'",
        ),
        (lambda: skipjack_priors(recruit_share=[0.5, 0.5]), r"must have the shape \(3,\)"),
        (lambda: one(Prior("mortality_from_longevity")), "needs the argument 'max_age'"),
        (lambda: one(Prior("bounded_steepness", mean=0.9, sd=0.5)), "no steepness between"),
        (lambda: one(Prior("Normal", mu="x")), "refer to each other: x -> x"),
        (lambda: one(Prior("Normal", mu=0, sigma=-1)), "cannot draw from the prior of x"),
    ],
)
def test_a_bad_prior_is_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_positive_distribution_that_is_cut_above_is_still_sampled_on_positive_values():
    prior = build_priors({"v": Prior("InverseGamma", alpha=0.001, beta=0.001, upper=1)}, {}, {})
    space, whole = PriorSpace(prior), stats.invgamma(0.001, scale=0.001)
    drawn = space.draw(1000, np.random.default_rng(0))["v"]
    assert stats.kstest(drawn, lambda x: whole.cdf(x) / whole.cdf(1)).pvalue > 0.01
    values = space.density(np.array([[-9.0], [9.0]])).values["v"]
    assert 0 < values.min() < values.max() < 1


def test_the_blocks_of_age_models():
    priors = {
        "half": Prior("Uniform", lower=2, upper=2.0001),
        "curve": Prior("logistic_curve", half="half", width=1),
        "same": Prior("repeated", value="half"),
        "shares": Prior("multinomial_shares", shares=[4, 3, 2, 1], size=100),
    }
    dims = {"curve": ("gear", "age"), "same": ("age",), "shares": ("age",)}
    prior = build_priors(priors, dims, {"gear": ["a", "b"], "age": range(4)})
    drawn = PriorSpace(prior).draw(3000, np.random.default_rng(0))
    np.testing.assert_allclose(drawn["curve"][0, :, 1:], [[0.05, 0.5, 0.95]] * 2, atol=1e-3)
    np.testing.assert_array_equal(drawn["same"], np.tile(drawn["half"], (4, 1)).T)
    assert drawn["shares"][:, 0].std() == pytest.approx(np.sqrt(0.4 * 0.6 / 100), rel=0.05)
