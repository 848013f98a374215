import warnings

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fishmse.conditioning import HMC, DerivedPrior, IndexLikelihood, Quantity, sample
from fishmse.conditioning.density.surfaces import surface_of
from fishmse.conditioning.problem import Problem
from fishmse.conditioning.samplers.hmc.checks import checks_of
from fishmse.conditioning.samplers.hmc.paths import drift
from fishmse.conditioning.samplers.starting_points import doubts_of_collapse
from fishmse.errors import FishmseWarning, InputError
from fishmse.storage import posterior_draws
from support import calibration
from support.random_walk import INDEX, MODEL, assert_is_the_posterior, log_k, walk
from support.stocks import indices_of


def test_the_posterior_is_recovered_through_the_kernels():
    assert_is_the_posterior(sample(walk(), MODEL, [INDEX], HMC(draws=1500)))


def test_the_posterior_is_recovered_on_log_biomass():
    with walk(walks=False) as prior:
        pm.Normal("log_process_deviation", 0, 0.15, dims="process_year")
    assert_is_the_posterior(sample(prior, MODEL, [INDEX], HMC(draws=1500)))


@pytest.mark.parametrize("median", [90, 150, 260])
def test_a_posterior_against_the_bounds_of_stock_size(median):
    with pm.Model() as prior:
        pm.Uniform("K", 100, 200)
        pm.Uniform("r", 1e-9, 2e-9)
    seen = DerivedPrior(MODEL, Quantity("spawners"), 2003, median, 0.2)
    result = sample(prior, MODEL, [seen], HMC(effective_draws=3000))
    mean = np.log(median) + 0.2**2  # a flat prior on K rises with log K
    exact = stats.truncnorm(*(np.log([100, 200]) - mean) / 0.2, mean, 0.2)
    assert stats.kstest(log_k(result), exact.cdf).pvalue > 0.001
    assert stats.kstest(posterior_draws(result)["r"], "uniform", (1e-9, 1e-9)).pvalue > 0.001


@given(st.integers(0, 1000))
def test_a_bounce_keeps_the_energy_and_can_be_retraced(seed):
    rng, walled = np.random.default_rng(seed), np.array([0, 2])
    start, pushed = rng.uniform(size=(8, 3)), rng.normal(size=(8, 3))
    step, factor = rng.uniform(0, 0.5, (8, 1)), np.eye(3) + 0.2 * rng.normal(size=(3, 3))
    end, momentum = drift(start, pushed, step, factor, walled)
    assert np.all((end[:, walled] >= 0) & (end[:, walled] <= 1))
    np.testing.assert_allclose((momentum**2).sum(axis=1), (pushed**2).sum(axis=1))
    np.testing.assert_allclose(drift(end, -momentum, step, factor, walled), [start, -pushed])


@pytest.mark.parametrize("case", [calibration.production, calibration.aged])
def test_the_gradient_of_each_surface(case):
    model, prior, _ = case(12)
    problem = Problem(prior, model, [IndexLikelihood(model, indices_of(None)[0])])
    surface = surface_of(problem)
    point = surface.points(problem.prior_draws)[0]
    steps = 1e-6 * np.eye(len(point))
    above, below = (surface(point + x, 0.3).log_density for x in (steps, -steps))
    gradient = surface(point[None], 0.3).gradient[0]
    np.testing.assert_allclose(gradient, (above - below) / 2e-6, rtol=1e-5, atol=1e-4)


def test_results_are_identical_on_any_number_of_threads():
    model, prior, _ = calibration.aged(12)
    evidence, sampler = [IndexLikelihood(model, indices_of(None)[0])], HMC(effective_draws=0)
    one, three = (sampler.sample(Problem(prior, model, evidence, 3, n)) for n in (1, 3))
    np.testing.assert_equal(dict(one.values), dict(three.values))
    xr.testing.assert_identical(one.stats, three.stats)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sd", "share"), [(0.25, 0.3), (0.05, 0.5), (0.02, 0.1)])
def test_two_modes_are_weighed_rightly_or_it_warns(sd, share, seed):
    with walk(walks=False) as prior:
        modes = pm.NormalMixture.dist(w=[1 - share, share], mu=[4.5, 5.5], sigma=sd)
        pm.Potential("two", pm.logp(modes, pm.math.log(prior["K"])))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = sample(prior, MODEL, [], HMC(max_restarts=0), seed=seed)
    if sd < 0.1:
        assert result.attrs["settled"] == 0
        assert any("several modes" in str(x.message) for x in said)
    else:
        assert result.attrs["settled"] == 1
        assert np.mean(log_k(result) > 5) == pytest.approx(0.315, abs=0.06)


def test_a_funnel_is_flagged():
    with walk(walks=False) as prior:
        pm.Normal("throat", 0, pm.math.exp(pm.Normal("width", 0, 3)), shape=6)
    with pytest.warns(FishmseWarning, match="has not settled"):
        sample(prior, MODEL, [], HMC(max_restarts=0))


def test_the_checks_on_made_up_walkers():
    draws = np.random.default_rng(0).normal(size=(64, 20, 3))
    draws[:8, :, 1] += 2
    draws[:, :, 2] += np.linspace(0, 1, 20)
    checks = checks_of(draws)
    assert checks.effective_draws[0] == pytest.approx(1280, rel=0.15)
    between = np.var([2] * 2 + [0] * 14, ddof=1)
    np.testing.assert_allclose(checks.nested_r_hat[:2], np.sqrt([1, 1 + between]), atol=0.04)
    assert checks.drifts.tolist() == [False, False, True]


@pytest.mark.parametrize("wrong", [{"walkers": 4}, {"warm_up": 0}, {"acceptance": 1}])
def test_settings_out_of_range_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        HMC(**wrong)


def test_modes_of_one_centre_and_two_widths_are_weighed_rightly_or_it_warns():
    with walk(walks=False) as prior:
        x = pm.Normal("x", shape=10)
        narrow = pm.logp(pm.Normal.dist(0, 0.3), x).sum() - pm.logp(pm.Normal.dist(), x).sum()
        pm.Potential("mixture", pm.math.logaddexp(0, narrow))
    with warnings.catch_warnings(action="ignore"):
        result = sample(prior, MODEL, [], HMC(max_restarts=0))
    near = np.mean((posterior_draws(result)["x"] ** 2).sum(axis=1) < 2.6)
    assert not result.attrs["settled"] or near == pytest.approx(0.5, abs=0.08)


def test_draws_in_the_trap_of_a_collapsed_stock_are_doubted():
    prior, model, evidence = calibration.too_small_for_its_catches()
    problem = Problem(prior, model, evidence)
    (doubt,) = doubts_of_collapse(problem, problem.prior_draws)
    assert "the stock collapses" in doubt
    with warnings.catch_warnings(action="ignore"):
        result = sample(prior, model, evidence, HMC(max_restarts=0))
    assert not result.attrs["settled"] or not result.sample_stats["catch_not_taken"].any()
