"""Real advice is the closed loop's, and new observations are set beside the simulated ones."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from fishmse.assessment import ObservationErrorFit
from fishmse.errors import FishmseWarning, InputError
from fishmse.performance import (
    RealData,
    advice_from,
    evaluate_procedures,
    exceptional_circumstances,
)
from fishmse.procedures import (
    Assessment,
    BRule,
    ConstantCatch,
    ConstantEffort,
    ConstantF,
    IndexBased,
    IRate,
    ModelBased,
    PCCatch,
    ReferencePoint,
    Resolution1602,
)
from fishmse.simulate import Future
from support.rules import tacs
from support.stocks import FIRST_YEAR, KINDS, production

DRAW = 2
FLAT = RealData(2000, np.full(16, 100.0), {})


def history_of(outcome, seasons=1, years=None):
    series = {name: values[:years, DRAW] for name, values in outcome.observed.items()}
    return RealData(FIRST_YEAR, series.pop("catch"), series, seasons)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bridge", [0, 2])
def test_one_simulated_history_gives_exactly_the_tacs_of_the_loop(kind, bridge):
    case = KINDS[kind]()
    loop = case.loop(first_year=2012 + bridge, catch_sd=0.1)
    rules = [
        IRate(data_lag={"cpue": 1, "survey": 2}, implementation_sd=0.2, max_increase=0.1),
        IRate(interval=2, management_lag=1, max_tac=case.recent_catch),
        IndexBased(indices=("cpue",), tolerance=0.05),
        PCCatch(case.recent_catch, reference=6.5),
    ]
    for rule in rules:
        outcome = loop.run(rule)
        for year, tac in zip(outcome.decision_years, outcome.tac[:, DRAW], strict=True):
            known = int(year - rule.management_lag) - FIRST_YEAR
            data = history_of(outcome, case.model.catches.seasons, known)
            steps = advice_from(rule, data, 2012 + bridge, first_tac=loop.first_tac)
            assert steps.iloc[-1][["year", "step", "value"]].tolist() == [year, "TAC", tac]


@pytest.mark.parametrize("settings", [{}, {"estimator": ObservationErrorFit()}])
def test_so_does_a_rule_that_fits_a_model(settings):
    rule = ModelBased(**settings, max_decrease=0.3)
    outcome = production().loop(25).run(rule)
    steps = advice_from(rule, history_of(outcome), 2012, year=2036)
    np.testing.assert_array_equal(steps.query("step == 'TAC'")["value"], outcome.tac[:, DRAW])
    assert not outcome.fell_back[:, DRAW].all()


def test_so_does_a_rule_that_is_given_assessments():
    @dataclass(frozen=True)
    class Noting(Resolution1602):
        given: dict = field(default_factory=dict)

        def advise(self, seen):
            self.given[seen.year - self.data_lag] = seen.assessment
            return super().advise(seen)

    def assessment(date):
        x = noting.given[date]
        msy, point = (ReferencePoint(*np.array(p)[:, [DRAW]]) for p in (x.msy, x.at_depletion[0.4]))
        return Assessment(x.spawners[[DRAW]], x.f[[DRAW]], x.unfished[[DRAW]], msy, {0.4: point})

    outcome = production().loop().run(noting := Noting(data_lag=1))
    rule, data = Resolution1602(data_lag=1), history_of(outcome)
    steps = advice_from(rule, data, 2012, year=2021, assessment=assessment)
    np.testing.assert_array_equal(steps.query("step == 'TAC'")["value"], outcome.tac[:, DRAW])


@pytest.mark.parametrize(
    ("wanted", "limits", "values", "note"),
    [
        (150, {"max_increase": 0.2, "max_tac": 110}, [150, 120, 110, 110], "set by max_tac"),
        (150, {"max_increase": 0.2, "max_tac": 130}, [150, 120, 120, 120], "set by max_increase"),
        (
            10,
            {"max_decrease": 0.2, "min_tac": 50, "bounds_first": True},
            [10, 50, 80, 80],
            "set by max_decrease",
        ),
        (90, {"min_tac": 90}, [90, 90, 90], "no limit bound"),
        (np.nan, {"min_tac": 120}, [np.nan, 100], "the rule gave no advice, so the last stays"),
    ],
)
def test_each_step_is_shown_with_the_limit_that_bound(wanted, limits, values, note):
    steps = advice_from(tacs(wanted, **limits), FLAT, 2016)
    np.testing.assert_array_equal(steps["value"], [100, *values])
    assert steps["note"].iloc[-1] == note


def test_a_change_is_measured_from_what_managers_adopted():
    rule = ConstantCatch(200, interval=3, max_increase=0.1)
    assert advice_from(rule, FLAT, 2010)["value"].iloc[-1] == pytest.approx(100 * 1.1**3)
    assert advice_from(rule, FLAT, 2010, adopted={2013: 50})["value"].iloc[-1] == pytest.approx(55)
    with pytest.raises(InputError, match="It began in 2010, 2013"):
        advice_from(rule, FLAT, 2010, adopted={2012: 50})
    with pytest.raises(InputError, match="needs the catches up to 2018, but they end in 2015"):
        advice_from(rule, FLAT, 2010, year=2020)


def test_the_range_holds_its_share_of_fresh_histories_and_finds_a_strange_one():
    case, rule = production(400), ConstantF(0.8)
    future = Future(first_year=2012, last_year=2016)
    tested = evaluate_procedures(case.model, case.parameters, {"x": rule}, future, case.indices)
    fresh, outside = case.loop(5, seed=9).run(rule, observe_all=True).observed, []
    for draw in range(60):
        series = {name: values[:, draw] for name, values in fresh.items()}
        data = RealData(FIRST_YEAR, series.pop("catch"), series)
        verdicts = exceptional_circumstances(tested, "x", data, 0.9)["verdict"]
        outside.append((verdicts != "within").mean())
        assert len(verdicts) == 3 * 5
    assert np.mean(outside) == pytest.approx(0.1, abs=0.04)

    cpue = data.indices["cpue"].copy()
    cpue[[3, -3, -2, -1]] = 1.5 * cpue[3], 1e-3, 1e3, np.nan
    found = exceptional_circumstances(tested, "x", data._replace(indices={"cpue": cpue}), 0.99)
    strange = found.query("verdict != 'within'").set_index("year")["verdict"]
    assert dict(strange) == {2003: "revised", 2014: "below", 2015: "above", 2016: "missing"}


def test_simulating_unread_indices_changes_no_result():
    loop, rule = production().loop(), replace(ConstantF(), implementation_sd=0.2)
    np.testing.assert_array_equal(loop.run(rule).catch, loop.run(rule, observe_all=True).catch)


@pytest.mark.parametrize(
    ("sd", "overcatch", "verdict"), [(0, 1.2, "above"), (0.2, 1.2, "within"), (0.2, 0.5, "below")]
)
def test_a_catch_is_set_beside_the_tac_that_was_advised_for_it(sd, overcatch, verdict):
    case, rule = production(300), IRate(implementation_sd=sd, indices=("cpue",))
    tested = evaluate_procedures(
        case.model, case.parameters, {"x": rule}, case.future(), case.indices
    )
    data, advised = RealData.of(case.model, case.indices), {}
    for year, share in zip(range(2012, 2016), (1, 1, overcatch, overcatch), strict=True):
        advised[year] = advice_from(rule, data, 2012, adopted=advised)["value"].iloc[-1]
        indices = {name: np.append(x, 1.1) for name, x in data.indices.items()}
        data = data._replace(catch=np.append(data.catch, share * advised[year]), indices=indices)
    with pytest.warns(FishmseWarning, match="worked out again"):
        found = exceptional_circumstances(tested, "x", data)
    assert found.equals(exceptional_circumstances(tested, "x", data, tacs=advised))
    catches = found.query("series == 'catch'")
    assert catches["verdict"].tolist() == ["within", "within", verdict, verdict]
    highest = np.exp(1.96 * sd - sd**2 / 2)
    np.testing.assert_allclose(catches["upper"] / list(advised.values()), highest, rtol=0.1)


def test_tacs_that_cannot_be_worked_out_are_asked_for():
    case = production()
    tested = evaluate_procedures(
        case.model, case.parameters, {"x": Resolution1602()}, case.future()
    )
    with pytest.warns(FishmseWarning, match="can hide an overcatch"):
        exceptional_circumstances(tested, "x", FLAT)


def test_real_advice_starts_from_the_last_catch_effort_or_f_whatever_the_lags():
    data = RealData(2000, np.array([90.0, 80, 70, 0, 0]), {})
    rule = ConstantCatch(500, data_lag=2, max_increase=0.1)
    assert advice_from(rule, data, 2003, year=2003)["value"].iloc[-1] == pytest.approx(77)
    assert advice_from(rule, data, 2005, year=2005)["value"].iloc[-1] == pytest.approx(77)
    steps = advice_from(ConstantEffort(0, max_decrease=0.1), FLAT, 2016, first_effort=2)
    assert steps["value"].iloc[-1] == pytest.approx(1.8)
    one = np.ones(1)
    found = Assessment(one, 0.4 * one, 2 * one, ReferencePoint(one, 0.2 * one, one))
    steps = advice_from(BRule(max_decrease=0.1), FLAT, 2017, assessment=lambda _: found)
    assert steps["value"].iloc[-1] == pytest.approx(1.8)
    halved = RealData(2000, np.array([100.0, 100, 50]), {})
    steps = advice_from(
        BRule(max_decrease=0.1), halved, 2003, year=2003, assessment=lambda _: found
    )
    assert steps["value"].iloc[[0, -1]].tolist() == pytest.approx([1, 1])


def test_a_replayed_decision_is_warned_of():
    with pytest.warns(FishmseWarning, match="no record of the advice for 2010, so"):
        advice_from(ConstantCatch(200, interval=3), FLAT, 2010, adopted={2013: 50})
