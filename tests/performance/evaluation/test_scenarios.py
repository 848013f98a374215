import numpy as np
import pytest

from fishmse.errors import InputError
from fishmse.performance import Scenario, evaluate_procedures, performance_table, strategy_matrices
from fishmse.procedures import BRule, ConstantCatch, HockeyStick
from fishmse.simulate import Future
from support import stocks

CASE, GROUPS = stocks.production(draws=6), ["a", "b", "a", "b", "b", "b"]
RULES = {"catch": ConstantCatch(150), "rule": BRule(assessment_sd=0), "stick": HockeyStick(1.2)}


def evaluate(scenarios=None, draws=12, **settings):
    future = Future(first_year=2012, last_year=2021)
    return evaluate_procedures(
        CASE.model,
        CASE.parameters,
        RULES,
        future,
        draws=draws,
        scenarios=scenarios,
        groups=GROUPS,
        **settings,
    )


def test_weights_share_out_the_reference_set():
    found = evaluate({"a": Scenario(weight=2, group="a"), "b": Scenario(weight=1, group="b")})
    assert found["posterior_draw"].to_numpy().tolist() == [0] * 4 + [2] * 4 + [1, 3, 4, 5]
    means = performance_table(found).set_index(["scenario", "procedure", "indicator"])["mean"]
    assert means["reference", "catch", "meanB"] == pytest.approx(
        (2 * means["a", "catch", "meanB"] + means["b", "catch", "meanB"]) / 3
    )
    matrices = strategy_matrices(found)
    np.testing.assert_allclose(
        3 * matrices.xs("reference").xs("green"),
        2 * matrices.xs("a").xs("green") + matrices.xs("b").xs("green"),
    )


def test_a_strategy_matrix_counts_the_trajectories():
    found = evaluate(draws=60)
    matrices, own = strategy_matrices(found).xs("reference"), found.sel(scenario="reference")
    above = (own["b_over_bmsy"] >= 1).mean("draw")
    assert 0 < above.mean() < 1
    np.testing.assert_allclose(matrices.xs("above_bmsy"), above)
    np.testing.assert_allclose(
        matrices.xs("below_fmsy"), (own["f_over_fmsy"] <= 1 + 1e-9).mean("draw")
    )
    np.testing.assert_allclose(matrices.xs("catch"), own["catch"].median("draw"))


def test_a_robustness_test_meets_the_same_futures_and_leaves_the_reference_set_alone():
    noisy = Scenario(procedures={"assessment_sd": 0.5})
    found = evaluate({"noisy": noisy, "only a": Scenario(group="a")})["meanB"]
    reference = found.sel(scenario="reference", drop=True)
    assert reference.equals(evaluate()["meanB"].sel(scenario="reference", drop=True))
    same = (found.sel(scenario="noisy") == reference).all("draw")
    assert same.to_numpy().tolist() == [True, False, False]
    in_a = np.repeat(np.array(GROUPS) == "a", 2)
    np.testing.assert_array_equal(found.sel(scenario="only a"), np.where(in_a, reference, np.nan))


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"x": Scenario(group="c")}, "unknown group 'c'"),
        ({"reference": Scenario()}, "name of the weighted set"),
        ({"x": Scenario(weight=1), "y": Scenario(weight=0.001)}, "'y' gets none of 12"),
        ({"x": Scenario(weight=1, group="a"), "y": Scenario(group="b")}, "has none of its draws"),
    ],
)
def test_impossible_scenarios_are_named(scenarios, message):
    with pytest.raises(InputError, match=message):
        evaluate(scenarios)


def test_a_hockey_stick_sets_f_from_depletion():
    found = CASE.changed(initial_depletion=0.3).loop().run(HockeyStick(0.8, trigger=0.9, limit=0.2))
    expected = 0.8 * np.clip((found.depletion - 0.2) / 0.7, 0, 1)
    assert 0 < expected.min() < 0.7
    np.testing.assert_allclose(found.f_over_fmsy, expected)
