"""Each sampler on a posterior that is known in closed form."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

from fishmse.conditioning import (
    ABC,
    HMC,
    NUTS,
    SMC,
    Constraint,
    DerivedPrior,
    FeasibleTrajectories,
    IndexLikelihood,
    Likelihood,
    Quantity,
    Rejection,
    Summary,
    pymc_model,
    sample,
)
from fishmse.conditioning.density.batch_graphs import without_c_compiler
from fishmse.errors import FishmseWarning, InputError, SamplingError
from fishmse.simulate import Index
from fishmse.storage import posterior_draws, read_posterior, write_posterior
from fishmse.storage.inference import to_tree
from support import calibration
from support.random_walk import (
    DESIGN,
    GAIN,
    INDEX,
    INDEX_SD,
    LOG_EVIDENCE,
    MODEL,
    POSTERIOR_MEAN,
    POSTERIOR_SD,
    VARIANCE,
    YEARS,
    assert_is_the_posterior,
    log_k,
    walk,
)


@pytest.mark.parametrize("moves", ["hamiltonian", "crank-nicolson"])
def test_smc_recovers_the_posterior_and_the_evidence(moves):
    result = sample(walk(), MODEL, [INDEX], SMC(draws=1000, moves=moves, stage_memory=0.3))
    assert_is_the_posterior(result)
    assert result.attrs["log_evidence"] == pytest.approx(LOG_EVIDENCE, abs=0.2)


def test_nuts_recovers_the_posterior_through_the_kernels_gradient():
    assert_is_the_posterior(
        sample(walk(), MODEL, [INDEX], NUTS(draws=1000, chains=2, tune=300, target_accept=0.8))
    )


@pytest.mark.filterwarnings("ignore")
def test_pymcs_own_tools_work_on_the_model():
    with pymc_model(walk(), MODEL, [INDEX]), without_c_compiler():
        mode = pm.find_MAP(progressbar=False)
        trace = pm.sample(
            100, tune=100, chains=1, random_seed=1, progressbar=False, nuts_sampler="pymc"
        )
    # find_MAP leaves out the Jacobian, so the density of K has its factor 1/K.
    shifted = POSTERIOR_MEAN - (VARIANCE - GAIN @ DESIGN @ VARIANCE)[0]
    np.testing.assert_allclose(
        [np.log(mode["K"]), *mode["log_process_deviation"]], shifted, atol=1e-3
    )
    assert log_k(trace).mean() == pytest.approx(POSTERIOR_MEAN[0], abs=POSTERIOR_SD[0] / 2)


def test_a_weight_of_four_halves_the_error():
    wide = Index("survey", INDEX.link.index.data, sd=2 * INDEX_SD)
    assert_is_the_posterior(
        sample(walk(), MODEL, [IndexLikelihood(MODEL, wide, weight=4)], SMC(draws=1000))
    )


def test_a_derived_prior_and_a_potential_in_the_prior_multiply_it():
    with walk(walks=False) as prior:
        pm.Normal("survey", pm.math.log(prior["K"]), 0.5, observed=5.6)
    result = sample(
        prior,
        MODEL,
        [DerivedPrior(MODEL, Quantity("spawners"), 2003, np.exp(6.8), 0.5)],
        SMC(draws=1000),
    )
    assert stats.kstest(log_k(result), stats.norm(5.8, 0.5 / 3**0.5).cdf).pvalue > 0.001


def large(bound):
    return Constraint(MODEL, "large", Quantity("spawners"), above=np.exp(bound), first_year=2002)


@pytest.mark.parametrize(
    "sampler", [Rejection(), FeasibleTrajectories(), SMC()], ids=lambda x: x.method
)
def test_a_constraint_cuts_the_prior(sampler):
    result = sample(walk(walks=False), MODEL, [large(6)], sampler)
    assert stats.kstest(log_k(result), stats.truncnorm(2, np.inf, 5, 0.5).cdf).pvalue > 0.001
    assert to_tree(result)["sample_stats"]["log_evidence"].mean() == pytest.approx(
        stats.norm.logsf(2), abs=0.3
    )


def test_a_constraint_and_a_likelihood_together():
    evidence = [large(5.5), DerivedPrior(MODEL, Quantity("spawners"), 2003, np.exp(6), 0.5)]
    result = sample(walk(walks=False), MODEL, evidence, SMC())
    assert result.attrs["moves"] == "CrankNicolson"
    assert stats.kstest(log_k(result), stats.halfnorm(5.5, 0.5 / 2**0.5).cdf).pvalue > 0.001


def test_trajectories_agree_with_rejection_in_fewer_runs_when_constraints_are_tight():
    def depletion(name, year, **bounds):
        return Constraint(
            MODEL, name, Quantity("depletion"), first_year=year, last_year=year, **bounds
        )

    evidence = [depletion("low", 2002, below=0.75), depletion("high", 2005, above=1.2), large(4.9)]
    rejection, trajectories = (
        sample(walk(), MODEL, evidence, kind(draws=400))
        for kind in (Rejection, FeasibleTrajectories)
    )
    first, second = (posterior_draws(result) for result in (rejection, trajectories))
    for name in ("K", "z"):
        assert np.min(stats.ks_2samp(first[name], second[name]).pvalue) > 0.001
    assert trajectories.attrs["model_runs"] < rejection.attrs["model_runs"] / 5


def noisy_mean():
    def simulate(history, rng):
        return rng.normal(np.log(history.spawners[0]), 0.25)

    return Summary(MODEL, "mean", 5.6, simulate)


def test_abc_recovers_the_posterior_of_a_sufficient_statistic():
    result = sample(walk(walks=False), MODEL, [noisy_mean()], ABC(draws=600))
    assert stats.kstest(log_k(result), stats.norm(5.48, 0.05**0.5).cdf).pvalue > 0.001
    tolerances = to_tree(result)["stages"]["tolerance"][0].dropna("stage").to_numpy()
    assert np.all(np.diff(tolerances) <= 0)
    assert tolerances[-1] == result.attrs["tolerance"] < 0.15


def test_abc_says_when_its_tolerance_is_out_of_reach():
    with pytest.warns(FishmseWarning, match="not 1e-06"):
        sample(
            walk(walks=False),
            MODEL,
            [noisy_mean()],
            ABC(draws=200, tolerance=1e-6, min_acceptance=0.2),
        )


def test_a_starved_run_is_flagged_in_the_file(tmp_path):
    with pytest.warns(FishmseWarning, match="has not settled.*still remember"):
        result = sample(walk(), MODEL, [INDEX], SMC(moves="crank-nicolson", max_moves=1))
    write_posterior(tmp_path / "p.nc", result)
    saved = read_posterior(tmp_path / "p.nc")
    assert (saved.attrs["settled"], saved.posterior.attrs["settled"]) == (0, 0)
    assert "Raise max_moves" in saved.attrs["warning"]


def test_results_are_identical_for_one_and_two_threads():
    one, two = (to_tree(sample(walk(), MODEL, [INDEX], SMC(), seed=3, threads=n)) for n in (1, 2))
    for group in ("posterior", "posterior_predictive", "sample_stats"):
        xr.testing.assert_equal(one[group].to_dataset(), two[group].to_dataset())


@pytest.mark.parametrize(
    "sampler", [Rejection(), FeasibleTrajectories(draws=100)], ids=lambda x: x.method
)
@pytest.mark.parametrize(
    "terms", [{"above": 2, "last_year": 2000}, {"above": 1e4, "first_year": 2004}]
)
def test_an_impossible_constraint_is_named(sampler, terms):
    evidence = [large(3), Constraint(MODEL, "absurd", Quantity("depletion"), **terms)]
    with pytest.raises(InputError, match="'absurd'"):
        sample(walk(), MODEL, evidence, sampler)


class Needle(Likelihood):
    def __init__(self, sharpness):
        super().__init__(MODEL, "needle")
        self.sharpness = sharpness

    def log_likelihood(self, history):
        return -self.sharpness * np.log(history.spawners[:1] / 150) ** 2


def test_no_sampler_goes_on_without_bound():
    with pytest.raises(SamplingError, match="not reached in 5 stages"):
        sample(walk(walks=False), MODEL, [Needle(1e12)], SMC(draws=50, max_stages=5))
    with pytest.raises(SamplingError, match="likelihood is zero for every draw"):
        sample(walk(walks=False), MODEL, [Needle(np.inf)], SMC(draws=50))


def test_copies_of_one_particle_are_no_posterior():
    class OnlyTheFirst(Needle):
        first = None

        def log_likelihood(self, history):
            self.first = self.first or history.spawners[0, 0]
            return np.where(history.spawners[:1] == self.first, 0.0, -np.inf)

    with pytest.raises(SamplingError, match="of 50 particles are distinct"):
        sample(walk(), MODEL, [OnlyTheFirst(0)], SMC(draws=50, chains=1, max_moves=20))


@pytest.mark.parametrize(
    ("evidence", "sampler", "message"),
    [
        ([INDEX], Rejection(), "'rejection' cannot use 'survey'"),
        ([INDEX], FeasibleTrajectories(), "'trajectories' cannot use 'survey'"),
        ([noisy_mean()], SMC(), "need the sampler 'abc'"),
        ([large(3)], SMC(moves="hamiltonian"), "cannot use 'large'"),
        ([large(3)], NUTS(), "which 'large' lacks"),
        ([large(3)], HMC(), "'hmc' cannot use 'large'"),
        ([INDEX], ABC(), "at least one summary"),
        ([INDEX, INDEX], SMC(), "its own name"),
    ],
)
def test_evidence_that_a_sampler_cannot_use_is_refused(evidence, sampler, message):
    with pytest.raises(InputError, match=message):
        sample(walk(), MODEL, evidence, sampler)


def test_a_prior_that_does_not_fit_the_model_is_refused():
    with pm.Model() as negative:
        pm.Normal("K", 100, 100)
        pm.LogNormal("r")
    with pytest.raises(InputError, match=r"K is -\d.* but must be above 0"):
        sample(negative, MODEL, [], SMC())
    with pm.Model(coords={"process_year": YEARS[::-1]}) as backwards:
        (
            pm.LogNormal("K"),
            pm.LogNormal("r"),
            pm.Normal("log_process_deviation", dims="process_year"),
        )
    with pytest.raises(InputError, match="where the model has process_year"):
        sample(backwards, MODEL, [], SMC())


BRIEF_HMC = HMC(draws=200, chains=1, walkers=32, warm_up=25, effective_draws=100)


@pytest.mark.parametrize(
    ("sampler", "case"),
    [
        (SMC(draws=100, chains=1), calibration.production),
        (BRIEF_HMC, calibration.production),
        (BRIEF_HMC, calibration.aged),
    ],
    ids=["smc", "hmc", "hmc by age"],
)
def test_ranks_of_the_truth_are_uniform_and_would_show_a_wrong_model(sampler, case):
    found = calibration.uniformity(calibration.ranks(sampler, case(8), 30))
    assert min(map(min, found.values())) > 0.005, found
    wrong = calibration.uniformity(calibration.ranks(sampler, case(8), 10, stated_error=0.4))
    assert min(map(min, wrong.values())) < 0.001
