"""Four things that must hold on every kind of model, under every built-in rule."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishmse.errors import InputError
from fishmse.performance import (
    STANDARD,
    Objective,
    Scenario,
    Simulations,
    evaluate_procedures,
    judge,
    performance_table,
)
from fishmse.procedures import ConstantCatch, ConstantF, ControlAreas
from fishmse.simulate import Changes, ClosedLoop
from support.rules import every_rule, watched
from support.stocks import KINDS, LAST_YEAR, YEARS

pytestmark = [
    pytest.mark.parametrize("kind", KINDS),
    pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning"),
]
few = settings(max_examples=3)
seeds = st.integers(0, 1000)
factors = st.sampled_from([0.7, 0.85, 1.2])


def loop_of(case, seed=0, years=7, terms=None, **changes):
    future = case.future(years, **(terms or {}))
    parts = case.model, case.parameters, future, case.indices
    return ClosedLoop(*parts, seed=seed, changes=Changes(**changes))


def evaluated(case, rules, years=5, **options):
    future = case.future(years)
    return evaluate_procedures(
        case.model, case.parameters, rules, future, case.indices, threads=1, **options
    )


def new_biology(case, factor):
    names = {"r", "weight", "weight_a", "mortality", "mortality_1kg"} & set(case.parameters)
    return {"capacity": factor, "factors": dict.fromkeys(names, factor)}


# 1. A manager knows only what was observed.


@few
@given(seed=seeds, factor=factors)
def test_1_no_rule_sees_what_a_scenario_changes(kind, seed, factor):
    case = KINDS[kind](seed=seed)
    worlds = loop_of(case, seed), loop_of(case, seed, **new_biology(case, factor))
    assert not np.allclose(worlds[0].msy.catch, worlds[1].msy.catch, rtol=0.01)
    for rule in every_rule(case).values():
        (one, usual), (other, changed) = watched(rule), watched(rule)
        worlds[0].run(one), worlds[1].run(other)
        for control in ("tac", "effort", "f", "spawners"):
            np.testing.assert_equal(*(getattr(log[0][1], control) for log in (usual, changed)))
        if rule.assessment_sd is not None:
            first, last = usual[0][0].assessment, changed[-1][0].assessment
            for name in ("unfished", "msy", "at_depletion"):
                np.testing.assert_equal(getattr(last, name), getattr(first, name))


@few
@given(seed=seeds, factor=factors)
def test_1_two_worlds_that_show_the_same_data_get_the_same_tac_or_f(kind, seed, factor):
    case = KINDS[kind](seed=seed)
    world, other = loop_of(case, seed), loop_of(case, seed + 1, **new_biology(case, factor))
    rules = every_rule(case) | {"rebuilds": ControlAreas(spawners_target=1e9, f_target=0.05)}
    target = float(world.path.stock.spawners().mean())
    rules["just rebuilds"] = ControlAreas("knife-edged", 0.5, 1.02 * target, assessment_sd=0.1)
    for rule in (x for x in rules.values() if not isinstance(x, ConstantF)):
        rule = replace(rule, target=0.3) if hasattr(rule, "target") else rule  # below the cap
        one, log = watched(rule)
        here, there = world.run(one), other.run(watched(rule, log)[0])
        np.testing.assert_array_equal(here.tac, there.tac)
        # An assessment also shows the ages or sizes, and after a step those of the worlds differ.
        seen_whole = kind == "production" or log[0][1].spawners is None
        years = None if seen_whole else int(kind in ("age at length", "age in seasons"))
        if log[0][1].f is not None:
            np.testing.assert_allclose(here.f[:years], there.f[:years], rtol=1e-6)


@few
@given(seed=seeds, creep=st.floats(0.01, 0.05), power=st.floats(0.3, 0.9))
def test_1_bad_indices_mislead_an_assessment_even_where_there_is_no_index(kind, seed, creep, power):
    case = replace(KINDS[kind](seed=seed), indices=[])
    loop = loop_of(case, seed, catchability_creep=creep, hyperstability=power)
    for rule in (x for x in every_rule(case).values() if x.assessment_sd is not None):
        spy, log = watched(replace(rule, assessment_sd=0, management_lag=0, interval=1))
        outcome = loop.run(spy)
        seen = np.array([x.assessment.spawners for x, _ in log])
        bias = outcome.f[:-1] / np.array([x.assessment.f for x, _ in log])[1:].clip(1e-300)
        true = seen[1:] / np.where(outcome.f[:-1] > 0, bias, np.nan)
        expected = (1 + creep) ** np.arange(1, 7)[:, None] * (true / seen[0]) ** (power - 1)
        fished = outcome.f[:-1] > 0
        assert fished.any()
        np.testing.assert_allclose(bias[fished], expected[fished], rtol=1e-9)
        if not case.model.forecasts_spawners:
            np.testing.assert_allclose(true[fished], outcome.spawners[1:][fished], rtol=1e-9)


def test_1_just_the_rules_that_use_the_truth_are_yardsticks(kind):
    case = KINDS[kind]()
    for sd, expected in ((0, {"BRule"}), (0.1, set())):
        found = evaluated(case, every_rule(case, implementation_sd=sd))
        marked = set(found["procedure"][found["yardstick"] != ""].to_numpy())
        assert marked == {"ConstantF", "HockeyStick", "ControlAreas"} | expected


# 2. The future continues the past.


@few
@given(seed=seeds, lags=st.tuples(*[st.integers(0, 2)] * 2), limit=st.floats(0.01, 0.2))
def test_2_the_first_advice_is_limited_from_the_last_year_and_counted(kind, seed, lags, limit):
    case = KINDS[kind](seed=seed)
    loop, seasons = loop_of(case, seed), case.model.catches.seasons
    history, last_catch = case.model.history(case.parameters), case.model.catches.values[-1].sum()
    taken = history.catch[-seasons:].sum(axis=(0, 1))
    pattern = history.rate()[-5 * seasons :].mean(axis=0)
    last_effort = taken / (pattern * history.vulnerable[-seasons:, : len(pattern)]).sum(axis=(0, 1))
    terms = {"management_lag": lags[0], "data_lag": lags[1]}
    for rule in every_rule(case, max_increase=limit, max_decrease=limit, **terms).values():
        spy, log = watched(rule)
        outcome, advice = loop.run(spy), log[0][1]
        if advice.tac is not None:
            change = outcome.tac[0] / last_catch - 1
            assert np.all(STANDARD["Tcmax"].formula(outcome) >= np.abs(change) - 1e-12)
            change = np.where(advice.waive_change_limit, 0, change)
        elif advice.effort is not None:
            effort = outcome.catch[0] / (pattern * outcome.fishery_vulnerable[0]).sum(axis=0)
            change = effort / last_effort - 1
        else:
            change = outcome.f[0] / history.yearly_f(loop.fishing)[-1] - 1
        assert np.all(np.abs(change) <= limit + 1e-9), type(rule)
        first_year = STANDARD["Cc"].formula(outcome.during(LAST_YEAR + 1, LAST_YEAR + 1))
        np.testing.assert_allclose(first_year, np.abs(outcome.catch[0] / taken - 1), atol=1e-12)


@few
@given(seed=seeds, rho=st.floats(0.2, 0.9), shift=st.floats(0.05, 0.3), own=st.booleans())
def test_2_process_errors_go_on_from_each_draws_last(kind, seed, rho, shift, own):
    """On the same random numbers, an AR(1) keeps rho^t of a change in its last value."""
    case = KINDS[kind](seed=seed)
    (name,) = {"log_process_deviation", "log_recruitment_deviation"} & set(case.parameters)
    rho = rho * np.linspace(0.5, 1, 5) if own else rho
    case = case.changed(process_autocorrelation=rho) if own else case
    moved = case.parameters[name].copy()
    moved[:, -1] += shift
    terms = {} if own else {"process_autocorrelation": rho}
    usual, after = (
        loop_of(x, seed, terms=terms).log_deviation for x in (case, case.changed(**{name: moved}))
    )
    years = np.arange(1, len(usual) + 1)[:, None] * 7 / len(usual)
    np.testing.assert_allclose(after - usual, shift * rho**years * np.ones(5), atol=1e-12)


@few
@given(seed=seeds, rho=st.floats(-0.9, 0.9).filter(lambda x: abs(x) > 0.1), shift=factors)
def test_2_index_errors_go_on_from_each_draws_last(kind, seed, rho, shift):
    case = KINDS[kind](seed=seed).changed(catchability=0.01)
    cpue = replace(case.indices[0], autocorrelation=rho)
    data = replace(cpue.data, value=cpue.data.value * np.where(YEARS == LAST_YEAR, shift, 1))
    usual, after = (
        loop_of(replace(case, indices=[x]), seed).run(ConstantCatch(0), True).observed["cpue"][-7:]
        for x in (cpue, replace(cpue, data=data))
    )
    np.testing.assert_allclose(after / usual, shift**rho ** np.arange(1, 8)[:, None] * np.ones(5))


def test_2_a_calmer_future_is_warned_of(kind):
    case = KINDS[kind]()
    with pytest.warns(UserWarning, match="calmer than the past for the (process|recruitment)"):
        evaluated(case.calm(), {"x": ConstantCatch(1)})


# 3. Uncertainty is not understated.


@few
@given(seed=seeds, count=st.integers(5, 17))
def test_3_draws_and_scenarios_have_their_weights_in_any_order(kind, seed, count):
    case, weights = KINDS[kind](draws=6), {"a": 2, "b": 1, "c": 1.5}
    shares, tries = np.zeros(6), 24

    def counts(order, seed):
        scenarios = {name: Scenario(weight=weights[name]) for name in order}
        found = evaluated(
            case, {"x": ConstantCatch(1)}, 1, draws=count, scenarios=scenarios, seed=seed
        )
        present = found["Cmean"].sel(scenario=list(weights)).notnull().to_numpy()[:, 0]
        return np.array([np.bincount(found["posterior_draw"][x], minlength=6) for x in present])

    used = counts("abc", seed)
    np.testing.assert_array_equal(used, counts("cab", seed))
    assert np.all(np.ptp(used, axis=1) <= 1)
    assert np.all(np.abs(used.sum(axis=1) - count * np.array([2, 1, 1.5]) / 4.5) < 1)
    for other in range(tries):
        parts = case.model, case.parameters, case.future()
        shares += np.bincount(Simulations(*parts, draws=3, seed=seed + other).source, minlength=6)
    assert np.all(np.abs(shares / tries - 0.5) < 0.4)  # four standard errors


@few
@given(seed=seeds, copies=st.integers(2, 4))
def test_3_scenarios_that_share_draws_add_no_certainty(kind, seed, copies):
    case = KINDS[kind](seed=seed).calm()
    case = replace(case, indices=[replace(x, projection_sd=0) for x in case.indices])
    rules = every_rule(case)
    rules = {
        name: replace(x, assessment_sd=0) if x.assessment_sd else x for name, x in rules.items()
    }
    scenarios = {str(i): Scenario(weight=1) for i in range(copies)}
    once, again = (
        performance_table(evaluated(case, rules, indicators=["meanB"], **options))
        for options in ({}, {"draws": 5 * copies, "scenarios": scenarios})
    )
    np.testing.assert_allclose(again["mcse"][: len(once)], once["mcse"], atol=1e-12)


@few
@given(seed=seeds)
def test_3_a_chain_that_stays_put_adds_no_certainty(kind, seed):
    case, rules = (
        KINDS[kind](draws=100, seed=seed).calm(),
        {"F": ConstantF(), "C": ConstantCatch(1)},
    )
    stuck = {k: np.repeat(x, 6, axis=0) if np.ndim(x) else x for k, x in case.parameters.items()}
    once, again = (
        performance_table(evaluated(x, rules, 2, indicators=["meanB"])).query(
            "indicator == 'meanB'"
        )
        for x in (case, replace(case, parameters=stuck))
    )
    assert np.all(again["mcse"] > 0.55 * once["mcse"])  # as independent draws they would give 0.41


# 4. Nothing is ignored in silence.

TESTS = {
    "capacity": 0.8,
    "process_sd": 1.5,
    "process_autocorrelation": 0.6,
    "poor_recruitment": [(LAST_YEAR + 1, LAST_YEAR + 2, 0.5)],
    "catchability_creep": 0.03,
    "hyperstability": 0.5,
    "overcatch": 0.2,
    "procedures": {"assessment_sd": 0.5},
}


@settings(max_examples=1)
@given(seed=seeds)
def test_4_a_test_changes_a_rules_results_or_is_not_passed(kind, seed):
    case = KINDS[kind](seed=seed)
    tests = {key: Scenario(**{key: value}) for key, value in TESTS.items()}
    options = {"scenarios": tests, "objectives": [Objective("Cmean", at_least=0)]}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = evaluated(case, every_rule(case), 8, **options)
    paths = np.stack([found[x] for x in ("b_over_bmsy", "f_over_fmsy", "catch")], axis=-1)
    unchanged = np.isclose(paths[1:], paths[0], rtol=1e-7, atol=0).all(axis=(2, 3, 4))
    passed = judge(found)["met"].to_numpy().reshape(len(tests) + 1, -1)
    assert passed[0].all()
    np.testing.assert_array_equal(passed[1:], ~unchanged)
    told = [any(f"'{name}' does not apply" in str(x.message) for x in said) for name in tests]
    assert told == unchanged.any(axis=1).tolist()
    assert any(told)


@few
@given(seed=seeds, first=factors, second=factors)
def test_4_a_tests_multipliers_compound_with_a_weighted_scenarios(kind, seed, first, second):
    case = KINDS[kind](seed=seed)

    def changes(x, **more):
        rises = {"overcatch": x - 1, "catchability_creep": x**0.1 - 1}
        spells = [(LAST_YEAR + 2, LAST_YEAR + 3, x)]
        multipliers = {"process_sd": x, "hyperstability": x, "poor_recruitment": spells}
        return Scenario(**new_biology(case, x), **rises, **multipliers, **more)

    rules = {name: x for name, x in every_rule(case).items() if name != "ModelBased"}
    in_turn = {"set": changes(first, weight=1), "test": changes(second)}
    both, at_once = (
        evaluated(case, rules, scenarios=x)["meanB"].sel(scenario="test")
        for x in (in_turn, {"test": changes(first * second)})
    )
    np.testing.assert_allclose(both, at_once, rtol=1e-5)


@few
@given(data=st.data())
def test_4_a_misspelt_parameter_gets_a_message(kind, data):
    case = KINDS[kind]()
    for name in case.parameters:
        place = data.draw(st.integers(0, len(name)))
        slip = f"{name[:place]}x{name[place:]}"
        draws = {slip if key == name else key: x for key, x in case.parameters.items()}
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                loop_of(replace(case, parameters=draws))
                messages = [str(x.message) for x in said if slip in str(x.message)]
            except InputError as error:
                messages = [str(error)]
        assert any(name in message for message in messages), slip
