"""Windows of years, objectives, tuning and the search, against cases with a known answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import norm

from fishmse.errors import FishmseWarning, InputError
from fishmse.performance import (
    Objective,
    Scenario,
    Simulations,
    evaluate_procedures,
    judge,
    search_procedure,
    sweep_parameters,
    tune_procedure,
)
from fishmse.performance.decisions.search import pareto_front
from fishmse.performance.measures.summary import statistic_and_error
from fishmse.procedures import BRule, ConstantCatch, ConstantF, HockeyStick, IndexBased
from fishmse.simulate import Future
from support.rules import tacs
from support.stocks import KINDS, production, sized

FUTURE = Future(first_year=2012, last_year=2023)


def evaluated(case, procedures, **settings):
    return evaluate_procedures(
        case.model, case.parameters, procedures, FUTURE, case.indices, **settings
    )


def simulations(case, future=FUTURE, **settings):
    parts = case.model, case.parameters, future, case.indices
    return [Simulations(*parts, seed=seed, **settings) for seed in (1, 2)]


def test_a_window_takes_its_own_years_and_decisions():
    names = ["Cmean[2013-2016]", "Cmean[2015]", "Tcmax[2014-19]", "SSBend[2012-2014]", "minB[2015]"]
    rule = tacs(10, 20, 22, 33, 99, interval=2)
    found = evaluated(production(), {"x": rule}, indicators=names).isel(scenario=0, procedure=0)
    for name, expected in zip(names, [(10 + 20 + 20 + 22) / 4, 20, 1], strict=False):
        np.testing.assert_allclose(found[name], expected)
    np.testing.assert_array_equal(found["minB[2015]"], found["b_over_bmsy"].sel(year=2015))
    unfished = production().parameters["K"]
    np.testing.assert_allclose(found[names[3]], found["depletion"].sel(year=2015) * unfished)
    by_horizon = found["horizon_mean"].sel(horizon_indicator="Cmean")
    assert dict(by_horizon.to_series()) == pytest.approx({1: 10, 5: 82 / 5, 10: 368 / 10})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("PGK[2011-2014]", "managed years 2012-2023"),
        ("PGK[2016-2014]", "a first and a last"),
        ("Clon[2014-2016]", "its own years"),
        ("PKG[2014-2016]", "unknown indicator 'PKG'"),
    ],
)
def test_a_bad_window_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        evaluated(production(), {"x": ConstantF()}, indicators=[name])


def test_objectives_are_judged_at_their_bounds():
    objectives = [Objective("Cmean", at_least=20), Objective("Tcmax", at_most=0.6, statistic="q90")]
    rules = {"low": ConstantCatch(19.9), "just": ConstantCatch(20), "no TAC": ConstantF()}
    table = judge(evaluated(production(), rules, indicators=[], objectives=objectives))
    assert table["met"].tolist() == [False, True, True, False, True, False]  # the last catch was 50


def test_the_error_of_a_quantile_is_that_of_the_normal_formula():
    values = np.random.default_rng(0).normal(size=(50, 4000))
    error = statistic_and_error(values, np.arange(4000), "q10")[1].mean()
    assert error == pytest.approx(np.sqrt(0.09 / 4000) / norm.pdf(norm.ppf(0.1)), rel=0.1)


def test_tuning_finds_the_f_of_a_known_equilibrium():
    """A logistic stock settles at B/Bmsy = 2 - F/Fmsy."""
    runs = simulations(production().calm().changed(shape=1), replace(FUTURE, last_year=2111))
    table = tune_procedure(ConstantF(), "f", (0.1, 1.6), "meanB[2111]", [1.3, 0.75, 2.5], *runs)
    np.testing.assert_allclose(table["value"], [0.7, 1.25, np.nan], atol=1e-3)
    assert table["status"].tolist() == ["tuned", "tuned", "out of reach"]
    np.testing.assert_allclose(table[["lowest", "highest"]], [[0.4, 1.9]] * 3, atol=1e-3)


@pytest.mark.parametrize("kind", ["production", "size-and-region", "age in seasons"])
def test_a_tuned_rule_meets_its_target_in_an_evaluation(kind):
    case, rule, aim = KINDS[kind](), BRule(implementation_sd=0.3), "PGK[2016-2020]"
    scenarios = {"usual": Scenario(weight=1), "small": Scenario(weight=1, capacity=0.7)}
    settings = {"draws": 120, "scenarios": scenarios}
    runs = simulations(case, **settings)
    (row,) = tune_procedure(rule, "target", (0.2, 1.5), aim, [0.6], *runs).itertuples()
    assert 0.6 <= row.achieved < 0.61
    assert abs(row.fresh - 0.6) < 5 * row.mcse
    for seed, expected in ((1, row.achieved), (2, row.fresh)):
        rules = {"x": replace(rule, target=row.value)}
        found = evaluated(case, rules, indicators=[aim], seed=seed, **settings)
        assert float(found[aim][0].mean()) == pytest.approx(expected)


def test_a_jump_is_not_called_tuned_and_whole_parameters_stay_whole():
    runs = simulations(production().calm().changed(initial_depletion=1))
    table = tune_procedure(ConstantF(), "f", (0.5, 1.4), "PGK[2012]", [0.5], *runs)
    assert table.loc[0, ["status", "achieved"]].tolist() == ["jumps past the target", 1]
    table = tune_procedure(IndexBased(), "years", (1, 6), "Cmean", [1e6], *runs)
    assert table["status"][0] == "out of reach"


@pytest.mark.parametrize(
    ("parameter", "between", "indicator", "message"),
    [
        ("targt", (0, 1), "PGK", "Did you mean 'target'"),
        ("target", (1, 1), "PGK", "a lowest and a higher"),
        ("bounds_first", (0, 1), "PGK", "no number"),
        ("limit", (0, 2), "PGK", "must be from 0 to threshold"),
        ("target", (0.5, 1), "Tcmax", "undefined"),
    ],
)
def test_bad_tuning_is_refused(parameter, between, indicator, message):
    with pytest.raises(InputError, match=message):
        tune_procedure(BRule(), parameter, between, indicator, [0.5], *simulations(production()))


@given(arrays(float, (12, 3), elements=st.integers(0, 3)))
def test_the_front_holds_just_the_unbeaten(scores):
    def beats(a, b):
        return all(x >= y for x, y in zip(a, b, strict=True)) and tuple(a) != tuple(b)

    assert pareto_front(scores).tolist() == [not any(beats(a, b) for a in scores) for b in scores]


def test_the_search_finds_the_most_yield_within_a_limit():
    """At B/Bmsy = 1.3 a logistic stock yields 1.3 x 0.7 of MSY, whichever rule holds it there."""
    case = production().calm().changed(shape=1, r=0.4, K=1000)
    runs = simulations(case, replace(FUTURE, last_year=2071))
    between = {"target": (0.2, 1.4), "trigger": (0.05, 0.6)}  # some are below the rule's limit
    limits = [Objective("meanB[2071]", at_least=1.3)]
    front = search_procedure(HockeyStick(), between, limits, *runs, maximise="Cmean[2071]")
    (best,) = front.loc[front["best"], "Cmean[2071]"]
    assert 0.985 * 91 < best <= 91 * (1 + 1e-6)
    assert front["meanB[2071]"].is_monotonic_increasing
    assert front["meets"].tolist() == (front["meanB[2071]"] >= 1.3).tolist()


def test_a_sweep_is_an_evaluation_at_each_value():
    case, rules = sized(), {"F": ConstantF(0.5), "C": ConstantCatch(1e5)}
    ranges = {"growth_k": (0.2, 0.4), "movement": (np.eye(3), np.full((3, 3), 1 / 3))}
    parts = case.model, case.parameters, rules, FUTURE, case.indices
    swept = sweep_parameters(*parts, ranges=ranges, indicators=["meanB"], points=3)
    np.testing.assert_allclose(swept["sweep_value"], [[0.2, 0.3, 0.4], [0, 0.5, 1]])
    for name, ends in ranges.items():
        middle = evaluated(case.changed(**{name: np.mean(ends, axis=0)}), rules)["meanB"][0]
        own = swept["sweep_mean"].sel(swept=name)[..., 0]
        np.testing.assert_allclose(own[1], middle.mean("draw"))
        assert np.all(own[0] != own[2])


def test_a_sweep_says_where_the_history_becomes_impossible():
    case = production()
    parts = case.model, case.parameters, {"F": ConstantF()}, FUTURE
    swept = sweep_parameters(*parts, ranges={"K": (50, 1000)}, indicators=["PGK"], points=2)
    assert swept["sweep_catch_not_taken"].to_numpy().tolist() == [[1, 0]]


def test_the_best_of_a_search_meets_its_limit_on_fresh_numbers_about_19_times_in_20():
    case = production(draws=4).changed(shape=1, r=0.4, K=400, process_variance=0.02)
    parts, limits = (case.model, case.parameters, FUTURE), [Objective("PGK", at_least=0.6)]
    met, slack = [], []
    for seed in range(0, 80, 2):
        runs = [Simulations(*parts, draws=200, seed=seed + x, threads=1) for x in (0, 1)]
        front = search_procedure(ConstantCatch(1), {"catch": (5, 50)}, limits, *runs, trials=24)
        (best,) = front.loc[front["best"]].to_dict("records")
        met.append(best["meets_fresh"])
        slack.append(best["PGK fresh"] - 0.6)
    assert np.mean(met) >= 0.875  # worse has a chance of 1% at 19 in 20, and is certain at 1 in 2
    assert np.mean(slack) < 3 * np.std(slack)


def test_tuning_marks_a_yardstick_and_a_check_on_its_own_numbers():
    runs = simulations(production())[0]
    with pytest.warns(FishmseWarning, match="seed of the tuning"):
        table = tune_procedure(BRule(), "target", (0.2, 1.5), "meanF", [0.5], runs, runs)
    assert table["yardstick"].item() == "applies its F without error"
