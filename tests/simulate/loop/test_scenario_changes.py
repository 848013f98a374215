"""Each change that a scenario can make, and its effect."""

from dataclasses import replace

import numpy as np
import pytest

from fishmse.errors import InputError
from fishmse.procedures import Advice, ConstantCatch, ConstantEffort, ConstantF
from fishmse.simulate import Changes, ClosedLoop, Future
from support.rules import Scripted
from support.stocks import KINDS, LAST_YEAR, YEARS, at_length, production, sized


@pytest.fixture(params=KINDS)
def case(request):
    return KINDS[request.param]()


def loop_of(case, years=12, **changes):
    future = Future(first_year=LAST_YEAR + 1, last_year=LAST_YEAR + years)
    return ClosedLoop(case.model, case.parameters, future, case.indices, changes=Changes(**changes))


def test_a_shift_in_capacity_moves_the_reference_points_and_then_the_stock(case):
    before, after = (loop_of(case.calm(), 200, capacity=x).run(ConstantF()) for x in (1, 0.8))
    np.testing.assert_allclose(after.msy.catch, 0.8 * before.msy.catch, rtol=1e-6)
    if not case.model.forecasts_spawners:  # or the year's own fishing comes first
        np.testing.assert_allclose(after.spawners[0], before.spawners[0], rtol=1e-6)
    np.testing.assert_allclose(after.spawners[-1], 0.8 * before.spawners[-1], rtol=1e-5)


def test_poor_recruitment_passes_and_changes_no_reference_point(case):
    spell = [(LAST_YEAR + 3, LAST_YEAR + 5, 0.5)]
    before, after = (
        loop_of(case.calm(), 150, poor_recruitment=x).run(ConstantF()) for x in ([], spell)
    )
    np.testing.assert_array_equal(after.msy, before.msy)
    untouched = 3 - case.model.forecasts_spawners
    np.testing.assert_array_equal(after.spawners[:untouched], before.spawners[:untouched])
    assert np.all((after.spawners / before.spawners).min(axis=0) < 0.95)
    np.testing.assert_allclose(after.spawners[-1], before.spawners[-1], rtol=1e-5)


def test_poor_years_of_a_production_model_cut_its_surplus_and_not_its_biomass():
    rule, case = ConstantCatch(0), production().calm()
    usual, poor = (
        loop_of(case, poor_recruitment=x).run(rule).spawners for x in ([], [(2012, 2012, 0.25)])
    )
    np.testing.assert_allclose(poor[1] - poor[0], 0.25 * (usual[1] - usual[0]))


def test_recruitment_can_be_more_variable_or_autocorrelated():
    case = at_length(draws=3000)
    wider = loop_of(case, process_sd=1.2).log_deviation
    assert (wider.std(), np.exp(wider).mean()) == pytest.approx((0.48, 1), rel=0.02)
    linked = loop_of(case, process_autocorrelation=0.7).log_deviation
    assert np.corrcoef(linked[3], linked[4])[0, 1] == pytest.approx(0.7, abs=0.03)


def seen_indices(case, **changes):
    spy = Scripted((ConstantCatch(case.recent_catch).advise(None),))
    exact = replace(case, indices=[replace(case.indices[0], projection_sd=0)])
    loop_of(exact, **changes).run(spy)
    return spy.seen[-1].index("cpue")


def test_catchability_creeps_into_the_indices_and_into_effort(case):
    ratio = seen_indices(case, catchability_creep=0.02) / seen_indices(case)
    np.testing.assert_allclose(ratio[0], 1.02 ** np.maximum(0, np.arange(23) - len(YEARS) + 1))
    crept = loop_of(case, catchability_creep=0.02).run(ConstantEffort(1)).catch[0]
    np.testing.assert_allclose(crept, loop_of(case).run(ConstantEffort(1.02)).catch[0])


def test_a_hyperstable_index_shows_less_of_each_change(case):
    true, damped = (np.log(seen_indices(case, hyperstability=x)[:, len(YEARS) :]) for x in (1, 0.5))
    np.testing.assert_allclose(np.diff(damped), 0.5 * np.diff(true), atol=1e-12)
    assert np.abs(damped - true)[:, 0].max() < 0.2


@pytest.mark.parametrize("reported", [True, False])
def test_overcatch_is_taken_and_may_go_unreported(case, reported):
    tac = 0.5 * case.recent_catch
    spy = Scripted((ConstantCatch(tac).advise(None),))
    outcome = loop_of(case.calm(), overcatch=0.2, overcatch_reported=reported).run(spy)
    np.testing.assert_allclose(outcome.catch, 1.2 * tac)
    np.testing.assert_allclose(spy.seen[-1].catch[:, -1], (1.2 if reported else 1) * tac)


def test_regions_can_be_parted_or_fully_mixed():
    case = sized().calm().changed(recruit_share=[0.5, 0.5, 0])
    joined, parted = (
        loop_of(case, 60, parameters={"movement": x}).run(ConstantCatch(0))
        for x in (np.full((3, 3), 1 / 3), np.eye(3))
    )
    assert np.all(parted.fishery_vulnerable[-1, 8] < 1e-4 * joined.fishery_vulnerable[-1, 8])
    np.testing.assert_allclose(
        joined.fishery_vulnerable[-1, 8], joined.fishery_vulnerable[-1, 0], 1e-3
    )


def test_what_an_age_model_knows_can_change_too():
    case = at_length()
    known = replace(case, model=replace(case.model, known={"mortality": 1.0}))
    expected = loop_of(case.changed(mortality=1.0), factors={"mortality": 1.3}).msy.spawners
    np.testing.assert_allclose(loop_of(known, factors={"mortality": 1.3}).msy.spawners, expected)
    assert np.all(expected < loop_of(known).msy.spawners)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"factors": {"k": 2}}, "unknown parameter 'k'"),
        ({"factors": {"r": -1}}, "must be above 0"),
        ({"parameters": {"initial_depletion": 0.5}}, "can have no effect"),
        ({"poor_recruitment": [(2000, 2005, 0.5)]}, "after the history"),
        ({"overcatch_reported": False}, "without overcatch"),
    ],
)
def test_a_change_that_cannot_act_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        loop_of(production(), **changes)


def test_a_simulated_history_has_the_stated_errors_and_keeps_its_gaps():
    case = at_length(draws=4000)
    cpue = replace(case.indices[0], sd=0.39, autocorrelation=0.65, simulate_history=True)
    case = replace(case, indices=[cpue, replace(case.indices[1], simulate_history=True)])
    exact = replace(case, indices=[replace(x, projection_sd=0) for x in case.indices])
    spies = Scripted(), Scripted()
    for own, spy in zip((case, exact), spies, strict=True):
        loop_of(own).run(spy)
    noisy, true = (np.log(spy.seen[-1].index("cpue")) for spy in spies)
    error = (noisy - true).T
    np.testing.assert_allclose(error.std(axis=1), 0.39, rtol=0.05)
    np.testing.assert_allclose(np.diag(np.corrcoef(error), 1), 0.65, atol=0.04)
    np.testing.assert_allclose(true[:, : len(YEARS)].mean(axis=1), np.log(cpue.data.value).mean())
    observed = ~np.isnan(spies[0].seen[0].index("survey")[0])
    np.testing.assert_array_equal(YEARS[observed], case.indices[1].data.year)


@pytest.mark.parametrize(
    ("after", "lag", "unaware"), [(None, 0, 12), (0, 0, 0), (0, 1, 1), (5, 0, 5)]
)
def test_rules_learn_new_reference_points_when_the_scenario_says(case, after, lag, unaware):
    old, loop = loop_of(case).msy, loop_of(case, capacity=0.7, learned_after=after)
    outcome = loop.run(spy := Scripted(assessment_sd=0.1, management_lag=lag))
    seen = [x.assessment.msy.spawners for x in spy.seen]
    np.testing.assert_array_equal(
        seen, [old.spawners] * unaware + [loop.msy.spawners] * (12 - unaware)
    )
    np.testing.assert_allclose(outcome.msy.spawners, 0.7 * old.spawners, rtol=1e-5)


def test_an_f_follows_the_fmsy_that_is_known_and_the_biomass_that_is_seen():
    rule, case = Scripted((Advice(f=0.5),), assessment_sd=0), production()
    slower = loop_of(case, factors={"r": 0.5})
    np.testing.assert_allclose(slower.run(rule).f_over_fmsy, 1, rtol=1e-6)
    np.testing.assert_allclose(slower.run(ConstantF(0.5)).f_over_fmsy, 0.5)
    crept = loop_of(case, catchability_creep=0.03).run(rule).f_over_fmsy
    np.testing.assert_allclose(crept[:, 0], 0.5 * 1.03 ** np.arange(12))


def test_hidden_catch_is_missing_from_an_assessments_f_too(case):
    changes = Changes(overcatch=0.1).then(Changes(overcatch=0.2, overcatch_reported=False))
    loop = ClosedLoop(case.model, case.parameters, case.future(3), changes=changes)
    outcome = loop.run(spy := Scripted((Advice(tac=10.0),), assessment_sd=0))
    np.testing.assert_allclose(outcome.catch, 13.2)
    np.testing.assert_allclose(spy.seen[1].catch[:, -1], 11)
    np.testing.assert_allclose(spy.seen[1].assessment.f, outcome.f[0] / 1.2)


@pytest.mark.parametrize(("interval", "lag"), [(1, 0), (3, 0), (2, 1)])
def test_a_rebuilding_f_is_that_of_the_estimate_by_hand(interval, lag):
    case = production().changed(shape=1, r=0.4, K=1000)
    advice = Advice(f=5, spawners=np.full(5, 450.0))
    spy = Scripted((advice,), assessment_sd=0.3, interval=interval, management_lag=lag)
    outcome = loop_of(case, factors={"r": 0.8}).run(spy)
    expected = []
    for seen in spy.seen:
        biomass = seen.assessment.spawners
        for _ in range(interval):
            grown = biomass + 0.4 * biomass * (1 - biomass / 1000)
            expected.append(np.clip((grown - 450) / biomass, 0, 0.9))
            biomass = grown - expected[-1] * biomass
    np.testing.assert_allclose(outcome.f, expected, atol=1e-6)


def test_a_value_that_a_test_sets_is_not_multiplied_by_the_scenario_beneath():
    both = Changes(factors={"r": 1.5, "K": 2}).then(Changes(parameters={"r": 0.2}))
    assert (both.parameters, both.factors) == ({"r": 0.2}, {"K": 2})


def test_frozen_effort_after_a_bridge_creeps_by_one_year_and_f_is_limited_as_fmsy_is_learned():
    case, frozen = production(), {"max_increase": 0, "max_decrease": 0}
    future, changes = case.future(3, LAST_YEAR + 4), Changes(catchability_creep=0.05)
    loop = ClosedLoop(case.model, case.parameters, future, changes=changes)
    last_f = loop.path.f_of_steps(14, 15)
    np.testing.assert_allclose(loop.run(ConstantEffort(**frozen)).f[0], 1.05 * last_f)
    rule = Scripted((Advice(f=1),), assessment_sd=0, **frozen)
    f = loop_of(case, factors={"r": 0.5}, learned_after=4).run(rule).f
    np.testing.assert_allclose(f, np.tile(f[0], (12, 1)))
