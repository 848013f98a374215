"""Monte Carlo error, against the spread of repeated runs."""

import numpy as np
import pytest
from scipy.signal import lfilter

from fishmse.performance import Simulations, evaluate_procedures, performance_table
from fishmse.performance.evaluation.effective_size import autocorrelation_time
from fishmse.performance.measures.summary import mean_and_error
from fishmse.procedures import ConstantCatch
from fishmse.studies import Study

ALBACORE = Study("south-atlantic-albacore")
pytestmark = pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")


def chain(rho, count, seed):
    noise = np.random.default_rng(seed).normal(size=count + 200)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[200:]


def row_of(parameters, indicator="PBlim", **settings):
    rules = {"x": ConstantCatch(20)}
    found = evaluate_procedures(
        ALBACORE.model, parameters, rules, ALBACORE.future, indicators=[indicator], **settings
    )
    return performance_table(found).iloc[0]


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_autocorrelation_time_of_an_ar1(rho):
    expected = (1 + rho) / (1 - rho)
    assert autocorrelation_time(chain(rho, 40_000, 0)) == pytest.approx(expected, rel=0.15)


def test_a_grid_is_no_chain():
    for values in (np.linspace(0, 1, 400), np.repeat([1, 3, 2, 4], 100), np.tile(range(40), 10)):
        assert autocorrelation_time(values) == 1


@pytest.mark.parametrize("simulations", [500, 4000])
def test_the_error_is_the_spread_over_chains_that_are_run_again(simulations):
    means, errors = [], []
    for seed in range(150):
        r = 0.3 + 0.01 * chain(0.9, 2000, seed)
        parts = ALBACORE.model, {"r": r, "K": 266.0}, ALBACORE.future
        runs = Simulations(*parts, draws=simulations, seed=seed)
        values = r[runs.source] + np.random.default_rng([seed, 1]).normal(0, 0.02, simulations)
        mean, error = mean_and_error(values, runs.blocks)
        means.append(mean), errors.append(error)
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.2)


def test_an_evaluation_allows_for_a_chain_unless_told_that_it_is_none():
    draws = {"r": 0.3 + 0.01 * chain(0.9, 2000, 1), "K": 266.0}
    errors = [row_of(draws, independent_draws=x)["mcse"] for x in (False, True)]
    assert errors[0] / errors[1] == pytest.approx(np.sqrt(19), rel=0.4)


def test_one_draw_has_the_error_of_its_noise():
    draw = {"r": 0.3, "K": 300.0, "process_variance": 0.01}
    rows = [row_of(draw, "meanB", draws=100, seed=seed) for seed in range(40)]
    spread = np.std([row["mean"] for row in rows])
    assert np.mean([row["mcse"] for row in rows]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("simulations", [100, 200, 1000])
def test_a_grid_whose_last_factor_alternates_is_not_biased(simulations):
    runs = {"r": np.tile([0.34, 0.28], 200), "K": 266.0}
    rows = [row_of(runs, draws=simulations, seed=seed) for seed in range(16)]
    error = np.mean([row["mcse"] for row in rows]) / 4
    assert np.mean([x["mean"] for x in rows]) == pytest.approx(row_of(runs)["mean"], abs=3 * error)


def test_copies_of_a_draw_count_as_one_wherever_they_lie():
    rng = np.random.default_rng(0)
    r = rng.uniform(0.28, 0.34, 30)
    once, copied = (row_of({"r": x, "K": 266.0}) for x in (r, rng.permutation(np.repeat(r, 20))))
    assert copied["mcse"] == pytest.approx(once["mcse"])
