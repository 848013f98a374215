"""What a study is told, a script is told too."""

import json
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest

from fishmse.errors import FishmseWarning, InputError
from fishmse.performance import Objective, Scenario, evaluate_procedures, judge, rank_procedures
from fishmse.performance.measures.objectives import objectives_in
from fishmse.procedures import Advice, BRule, ConstantCatch, ConstantF, IndexBased, IRate, Procedure
from fishmse.report.tables.objectives import in_words, objective_tables
from fishmse.studies import Study
from support.rules import Scripted
from support.stocks import production, stepwise

ALBACORE = Study("south-atlantic-albacore")
FITTED = {"r": 0.294, "K": 266.0, "process_variance": 0.0026, "observation_variance": 0.02}


def evaluated(rules, draws=FITTED, count=40, future=None, indices=None, **settings):
    """The projection, and all the warnings as one text."""
    future, indices = future or ALBACORE.future, ALBACORE.indices if indices is None else indices
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = evaluate_procedures(
            ALBACORE.model, draws, rules, future, indices, draws=count, **settings
        )
    return found, " ".join(str(x.message) for x in said)


def test_a_sound_evaluation_gets_no_warning():
    assert evaluated({"x": IRate(), "y": ConstantF()})[1] == ""


def level_of(index):
    return index[:, -3:].mean()


@dataclass(frozen=True)
class OneNumber(Procedure):
    def advise(self, seen):
        return Advice(tac=float(seen.index("longline")[0, -1]) / 2)


@dataclass(frozen=True)
class ScaledByOneNumber(Procedure):
    def advise(self, seen):
        return Advice(tac=seen.last_tac * (level_of(seen.index("longline")) / 30) ** 0.3)


@dataclass(frozen=True)
class OneNumberInAMethod(Procedure):
    def trend(self, index):
        return np.nanmean(index[:, -2:]) / np.nanmean(index[:, -4:-2])

    def advise(self, seen):
        return Advice(tac=seen.last_tac * self.trend(seen.index("longline")) ** 3 * 0.9)


@dataclass(frozen=True)
class OnItsOwnRow(Procedure):
    def advise(self, seen):
        past = seen.catch[:, :20].mean()  # the same in every simulation
        return Advice(tac=past * seen.index("longline")[:, -3:].mean(axis=1) / 50)


@dataclass(frozen=True)
class ByTheCalendar(Procedure):
    def advise(self, seen):
        return Advice(tac=np.float64(2020 - seen.year) / 2)


@pytest.mark.parametrize(
    "rule", [OneNumber, ScaledByOneNumber, OneNumberInAMethod, OnItsOwnRow, ByTheCalendar]
)
def test_a_rule_that_pools_the_simulations_is_found(rule):
    found, said = evaluated({"x": rule()})
    for text in (said, found.attrs["cautions"]):
        assert ("pools the simulations" in text) == ("OneNumber" in rule.__name__)


def test_deviations_without_a_variance_are_projected_with_their_own():
    past = np.random.default_rng(1).normal(0, 0.15, (200, 23))
    draws = {"r": 0.3, "K": 400.0, "log_process_deviation": past}
    (found, said), (stated, _) = (
        evaluated({"x": ConstantF(0.8)}, x, 200, indices=[])
        for x in (draws, draws | {"process_variance": (past**2).mean(axis=1)})
    )
    np.testing.assert_allclose(found["minB"], stated["minB"])
    assert "deviations but no process_variance" in said


def test_the_noise_that_was_fitted_stands_beside_that_of_the_future():
    rng, past = np.random.default_rng(0), np.zeros((200, 23))
    past[:, 0] = rng.normal(0, 0.05, 200)
    for year in range(1, 23):
        past[:, year] = 0.8 * past[:, year - 1] + 0.6 * rng.normal(0, 0.05, 200)
    draws = {"r": 0.3, "K": 900.0, "log_process_deviation": past, "process_variance": 0.0025}
    found, said = evaluated({"x": ConstantF()}, draws, 200, indices=[])
    np.testing.assert_allclose(found["noise"][0], [23, 0.05, 0.05, 0.75, 0], rtol=0.07)
    assert "its autocorrelation is 0.00, where 0.7" in said
    assert "its sd" not in said
    future = replace(ALBACORE.future, process_autocorrelation=0.3)
    found, said = evaluated(
        {"x": ConstantF()}, draws | {"process_autocorrelation": 0.8}, 200, future, []
    )
    assert found["noise"][0, -1] == pytest.approx(0.8)
    assert ("calmer" in said, "process_autocorrelation has no effect" in said) == (False, True)


def test_an_index_that_goes_on_with_less_error_is_warned_of():
    index = replace(ALBACORE.indices[0], projection_sd=0.05)
    assert "index longline: its sd is 0.05" in evaluated({"x": IRate()}, indices=[index])[1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: IRate(max_increase=15),
        lambda: BRule(assessment_sd=15),
        lambda: IndexBased(tolerance=15),
        lambda: Scenario(overcatch=15),
        lambda: Objective("Cc[1990-1999]", at_most=15),
    ],
)
def test_a_percentage_for_a_share_is_pointed_out(make):
    with pytest.warns(FishmseWarning, match="For 15%, write 0.15"):
        make()


def test_a_probability_above_1_is_refused_but_stored_results_with_one_open():
    with pytest.raises(InputError, match=r"PGK\[2000\] is a probability.*write 0.6"):
        Objective("PGK[2000]", at_least=60)
    found = evaluated({"x": ConstantF()}, objectives=[Objective("PGK", at_least=0.6)])[0]
    found.attrs["objectives"] = found.attrs["objectives"].replace("0.6", "60")
    assert (objectives_in(found)[0].bound, judge(found)["met"].item()) == (60, False)


def test_cautions_on_the_inputs_stay_with_the_results():
    with pytest.warns(FishmseWarning):
        rules = {"x": IRate(max_increase=15)}
    found, said = evaluated(rules, FITTED | {"process_sd": 0.1, "initial_depletoin": 0.5})
    stored = json.loads(found.attrs["cautions"])
    for words in ("'process_sd'", "'initial_depletion'", "max_increase = 15"):
        assert words in said
        assert words in " ".join(stored)


def test_a_catch_that_could_not_be_taken_and_a_fallback_are_warned_of():
    @dataclass(frozen=True)
    class Silent(Procedure):
        def advise(self, seen):
            return Advice(tac=np.nan)

    said = evaluated({"x": Silent()}, FITTED | {"K": 100.0})[1]
    assert "In 100% of the draws, some past catch" in said
    assert "1,000 decisions (100.00%) gave no advice" in said


def test_a_yardstick_is_never_the_best_and_a_test_that_does_not_apply_is_not_passed():
    case = production(20)
    rules = {"exact": ConstantF(), "flat": ConstantCatch(30), "index": IRate(0.5)}
    tests = {"creep": Scenario(catchability_creep=0.01), "over": Scenario(overcatch=0.1)}
    settings = {"scenarios": tests, "objectives": [Objective("PBlim", at_least=0.5)]}
    with pytest.warns(FishmseWarning, match="'creep' does not apply to exact; flat"):
        found = evaluate_procedures(
            case.model, case.parameters, rules, case.future(), case.indices, **settings
        )
    assert found["Cmean"][0].mean("draw").idxmax() == "exact"
    words = " ".join(in_words(found))
    assert "The most catch within the objectives is that of flat" in words
    assert "also pass every robustness test: index." in words
    assert "but some do not apply: flat." in words
    assert list(list(objective_tables(found))[1].rows[0]) == [
        "flat",
        "yes",
        "does not apply",
        "yes",
    ]
    np.testing.assert_equal(rank_procedures(found, ["Cmean"])["rank"].to_numpy(), [np.nan, 1, 2])


def test_an_f_without_an_assessment_knows_the_true_fmsy():
    found = evaluated({"x": Scripted((Advice(f=0.8),), implementation_sd=0.1)})[0]
    assert found["yardstick"].item() == "knows the true Fmsy"


def test_a_test_of_one_group_is_compared_with_the_same_simulations():
    tests = {"a": Scenario(group="a"), "crept": Scenario(group="a", catchability_creep=0.03)}
    draws, rules = FITTED | {"r": [0.3, 0.35]}, {"flat": ConstantCatch(15), "index": IRate()}
    found = evaluated(rules, draws, scenarios=tests, groups=["a", "b"])[0]
    assert found["applies"][1:].to_numpy().tolist() == [[1, 1], [0, 1]]


def test_errors_of_each_step_are_shown_as_those_of_a_year():
    case = stepwise(40).changed(recruitment_autocorrelation=np.linspace(-0.1, 0, 40))
    with pytest.warns(FishmseWarning, match="recruitment error: its sd is 0.20, where 0.4"):
        evaluate_procedures(case.model, case.parameters, {"x": ConstantF()}, case.future(2))
