"""What a procedure is shown, and when."""

import gc
from dataclasses import replace

import numpy as np
import pytest

from fishmse.datasets import Catches, IndexData
from fishmse.procedures import Advice, Procedure
from fishmse.simulate import Index
from fishmse.simulate.core.state import Stock
from fishmse.simulate.loop.trajectory import Trajectory
from support.rules import Scripted
from support.stocks import FIRST_YEAR, KINDS, LAST_YEAR, YEARS, production


@pytest.fixture(params=KINDS)
def case(request):
    return KINDS[request.param]()


def watch(case, years=8, **settings):
    spy = Scripted(**settings)
    return spy, case.loop(years).run(spy)


def test_each_series_ends_at_its_own_lag(case):
    spy, _ = watch(case, management_lag=1, data_lag={"catch": 1, "survey": 3})
    seen = spy.seen[5]
    assert seen.year == LAST_YEAR + 5
    last = [
        seen.years(series)[-1] for series in (seen.index("cpue"), seen.catch, seen.index("survey"))
    ]
    assert last == [LAST_YEAR + 4, LAST_YEAR + 3, LAST_YEAR + 1]


def test_the_real_data_come_first_with_their_gaps(case):
    spy, _ = watch(case)
    survey = case.indices[1].data
    expected = np.full(len(YEARS), np.nan)
    expected[survey.year - FIRST_YEAR] = survey.value
    np.testing.assert_allclose(spy.seen[3].index("survey")[2, : len(YEARS)], expected)
    assert np.isfinite(spy.seen[3].index("survey")[:, len(YEARS) :]).all()


def test_a_series_that_has_ended_stays_empty(case):
    case = replace(case, indices=[case.indices[0], replace(case.indices[1], continues=False)])
    assert np.isnan(watch(case)[0].seen[4].index("survey")[:, len(YEARS) :]).all()


@pytest.mark.parametrize("lags", [{}, {"data_lag": 2}, {"data_lag": 1, "management_lag": 2}])
def test_no_procedure_can_see_the_future(case, lags):
    """A shock in the fifth year must not show until the lags have passed, and must show then."""
    spies = []
    for shock in (0, 1):
        loop, spy = case.loop(years=12), Scripted(assessment_sd=0.2, **lags)
        loop.log_deviation[len(loop.log_deviation) // 3 :] += shock
        loop.run(spy)
        spies.append(spy)

    def everything(seen):
        estimates = seen.assessment
        return [seen.catch, *seen.indices.values(), seen.last_tac, estimates.spawners, estimates.f]

    first_to_know = 5 + sum(lags.values())
    for decision in range(first_to_know):
        np.testing.assert_equal(*(everything(spy.seen[decision]) for spy in spies))
        np.testing.assert_equal(*(spy.raw[decision] for spy in spies))
    assert np.all(np.not_equal(*(spy.seen[first_to_know].assessment.spawners for spy in spies)))


def test_observations_lead_to_no_true_state_and_cannot_be_written(case):
    class Prying(Procedure):
        def advise(self, seen):
            todo, met = [seen], []
            while todo:
                met.append(todo.pop())
                todo += [x for x in gc.get_referents(met[-1]) if not isinstance(x, type)]
            assert not any(isinstance(x, Stock | Trajectory) or callable(x) for x in met)
            with pytest.raises(ValueError, match="read-only"):
                seen.catch[0, 0] = 0
            seen.assessment.msy.f[:] = 0
            return Advice(f=1)

    outcome = case.loop(years=2).run(Prying(assessment_sd=0))
    np.testing.assert_allclose(outcome.f_over_fmsy, 1)


def test_an_assessment_without_error_is_the_truth_at_its_lag(case):
    spy, outcome = watch(case, assessment_sd=0, data_lag={"assessment": 2})
    # An age model's is a forecast, which at constant effort differs by rounding alone.
    np.testing.assert_allclose(spy.seen[5].assessment.spawners, outcome.spawners[3], rtol=1e-14)
    np.testing.assert_allclose(spy.seen[5].assessment.f, outcome.f[2])


def test_assessment_and_catch_errors_have_mean_one():
    spy = Scripted(assessment_sd=0.4)
    outcome = production(6000).loop(years=2, catch_sd=0.2).run(spy)
    errors = (
        spy.seen[1].assessment.spawners / outcome.spawners[1],
        spy.seen[1].catch[:, -1] / outcome.catch[0],
    )
    np.testing.assert_allclose(np.mean(errors, axis=1), 1, atol=0.02)
    np.testing.assert_allclose(np.log(errors).std(axis=1), [0.4, 0.2], rtol=0.04)


@pytest.mark.parametrize("years", [[2004], [2001, 2009], [2000, 2003, 2004, 2011]])
def test_an_index_of_few_points_keeps_the_error_that_it_was_given(years):
    index = Index(
        "few", IndexData(years, np.arange(1.0, len(years) + 1)), sd=0.25, autocorrelation=0.6
    )
    case = replace(production(5000), indices=[index])
    spy, outcome = watch(case, years=3)
    biomass = case.model.history(case.parameters).spawners[np.array(years) - FIRST_YEAR]
    log_catchability = np.log(index.data.value[:, None] / biomass).mean(axis=0)
    error = np.log(spy.seen[2].index("few")[:, -2:].T / outcome.spawners[:2]) - log_catchability
    last = np.log(index.data.value[-1] / biomass[-1]) - log_catchability
    kept = 0.6 ** (np.array([2012, 2013]) - years[-1])
    error, sd = error - kept[:, None] * last, 0.25 * np.sqrt(1 - kept**2)
    np.testing.assert_allclose(error.std(axis=1), sd, rtol=0.04)
    assert error.mean() == pytest.approx(0, abs=0.012)
    assert np.corrcoef(error)[0, 1] == pytest.approx(0.6 * sd[0] / sd[1], abs=0.04)


def test_each_index_goes_on_with_its_own_estimated_catchability(case):
    """It follows its own gauge and dates, as a longer history with the same catches shows."""
    exact = [replace(index, projection_sd=0, autocorrelation=0) for index in case.indices]
    case = replace(case, indices=exact).calm().changed(catchability=np.tile([2.0, 5.0], (5, 1)))
    past = case.model.catches
    known = Catches(LAST_YEAR + 1, past.values[-1:], past.fisheries)
    spy = Scripted()
    case.loop(years=1, first_year=LAST_YEAR + 2, known_catches=known).run(spy)
    longer = case.with_catches(np.concatenate([past.values, known.values]))
    by_year = {"log_process_deviation", "log_catch_deviation"} & case.parameters.keys()
    padded = {name: np.pad(case.parameters[name], ((0, 0), (0, 1))) for name in by_year}
    history = longer.model.history(case.parameters | padded)
    for index, catchability in zip(exact, (2, 5), strict=True):
        biomass = history.vulnerable[-past.seasons :, case.model.gauge_position(index.fishery)]
        timing = 0 if index.data.timing is None else index.data.timing.mean()
        level = np.exp(np.log(biomass).mean(axis=0))
        level *= (history.spawners[-1] / history.spawners[-2]) ** timing
        np.testing.assert_allclose(spy.seen[0].index(index.name)[:, -1], catchability * level)


def future_index_errors(case, **terms):
    """[index, year, draw], on the log scale, of a production model."""
    outcome = case.loop(years=3, **terms).run(Scripted(), observe_all=True)
    seen = np.array([outcome.observed[x.name][-3:] for x in case.indices])
    return np.log(seen / outcome.spawners)


def test_indices_go_on_sharing_their_errors_as_their_residuals_did():
    case = production(1).changed(catchability=1.0, r=np.full(4000, 0.4))
    biomass = case.model.history(case.parameters).spawners[:-1, 0]
    common, own = np.sin(np.arange(12) * np.pi / 2), np.cos(np.arange(12) * np.pi / 2)
    residuals = {"a": common, "b": 0.8 * common + 0.6 * own, "against": -common}
    indices = [
        Index(name, IndexData(np.arange(2000, 2012), biomass * np.exp(0.2 * x)), sd=0.3)
        for name, x in residuals.items()
    ]
    errors = future_index_errors(replace(case, indices=indices))[:, 1]
    np.testing.assert_allclose(errors.std(axis=1), 0.3, rtol=0.04)
    np.testing.assert_allclose(np.corrcoef(errors)[0], [1, 0.8, 0], atol=0.04)


def test_a_real_value_of_a_bridge_year_is_the_error_that_later_ones_follow():
    case = production().changed(catchability=1.0)
    data = IndexData([2005, 2011, 2012], [700.0, 900.0, 300.0])
    case = replace(case, indices=[Index("cpue", data, projection_sd=0, autocorrelation=0.5)])
    residual = np.log(300 / case.model.history(case.parameters).spawners[-1])
    expected = 0.5 ** np.arange(1, 4)[:, None] * residual
    np.testing.assert_allclose(future_index_errors(case, first_year=2013)[0], expected)
