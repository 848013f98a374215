"""Each rule on small cases worked out by hand."""

import numpy as np
import pytest

from fishmse.errors import InputError
from fishmse.procedures import (
    Assessment,
    BRule,
    ConstantCatch,
    FRange,
    IRate,
    Observations,
    ReferencePoint,
    Resolution1602,
    grid,
)


def assessed(spawners, f=0.2, last_effort=1.0):
    one = np.ones(max(np.size(spawners), np.size(f)))
    estimates = Assessment(
        spawners=spawners * one,
        f=f * one,
        unfished=1000 * one,
        msy=ReferencePoint(250 * one, 0.4 * one, 100 * one),
        at_depletion={0.4: ReferencePoint(400 * one, 0.2 * one, 80 * one)},
    )
    return Observations(2020, 2019, one[:, None], {}, one, last_effort * one, estimates=estimates)


def indexed(catch, memory=None, **indices):
    series = {name: np.array([values], float) for name, values in indices.items()}
    return Observations(
        2005, 2000, np.array([catch], float), series, np.ones(1), np.ones(1), memory or {}
    )


def test_brule_is_a_hockey_stick():
    status = np.array([0.1, 0.3, 0.6, 0.9, 2.0, np.nan])
    advice = BRule(target=0.8, threshold=0.9, limit=0.3).advise(assessed(250 * status))
    np.testing.assert_allclose(advice.f, [0, 0, 0.4, 0.8, 0.8, np.nan], atol=1e-15)


def test_brule_with_its_limit_at_its_threshold_is_a_step():
    advice = BRule(threshold=0.5, limit=0.5).advise(assessed(np.array([100, 125, 126])))
    assert advice.f.tolist() == [0, 0, 1]


def test_frange_corrects_effort_only_outside_its_range():
    relative_f = np.array([0.5, 0.71, 0.89, 1.0, 0.0])
    advice = FRange(target=0.8, buffer=0.1).advise(assessed(250, 0.4 * relative_f, last_effort=2))
    np.testing.assert_allclose(advice.effort, [3.2, 2, 2, 1.6, 1])


def test_resolution_1602():
    advice = Resolution1602().advise(assessed(np.array([50, 100, 250, 400, 600])))
    np.testing.assert_allclose(advice.tac, [0, 0, 25, 80, 120])


def test_irate():
    rule = IRate(multiplier=0.9, threshold=0.9, limit=0.1, last_reference_year=2001)
    # Scaled, the series are (2, 0.5, 0.25) and (-, 1, 1), so the index is (2, 0.5^0.5, 0.5).
    first = rule.advise(indexed([200, 100, 999], a=[8, 2, 1], b=[np.nan, 30, 30]))
    catch_rate = np.sqrt(200 / 2 * 100 / 0.5**0.5)
    smoothed = 0.5 * 0.5 + 0.5 * (0.5 * 0.5**0.5 + 0.5 * 2)
    assert first.tac == pytest.approx(smoothed * 0.9 * catch_rate)

    seen = indexed(
        [200, 100, 999, 1, 1], first.memory, a=[8, 2, 1, np.nan, 0.4], b=[np.nan, 30, 30, np.nan, 3]
    )
    smoothed = 0.5 * 0.1 + 0.5 * smoothed
    assert rule.advise(seen).tac == pytest.approx(
        smoothed * 0.9 * catch_rate * (smoothed - 0.1) / 0.8
    )


def test_irate_takes_its_catch_rate_from_the_reference_years():
    rule = IRate(responsiveness=1, first_reference_year=2001, last_reference_year=2001)
    assert rule.advise(indexed([5, 70, 5], a=[3, 3, 6])).tac == pytest.approx(140)


def test_a_grid_has_every_combination_under_a_telling_name():
    rules = grid(BRule, {"target": [0.8, 1.0], "limit": [0.2, 0.3, 0.4]}, threshold=0.9)
    assert len(rules) == 6
    assert rules["BRule(target=1, limit=0.3)"] == BRule(target=1, limit=0.3, threshold=0.9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BRule(limit=1.2), r"limit \(1.2\) must be from 0 to threshold"),
        (lambda: ConstantCatch(-1), "catch must be 0 or more"),
        (lambda: ConstantCatch(1, interval=0), "interval must be above 0"),
        (lambda: ConstantCatch(1, data_lag={"catch": -1}), "data_lag cannot be negative"),
        (lambda: ConstantCatch(1, max_decrease=20), "max_decrease is a share"),
        (lambda: ConstantCatch(1, min_tac=2, max_tac=1), "min_tac cannot be above max_tac"),
        (lambda: grid(BRule, {"target": []}), "target lists no value"),
        (lambda: grid(BRule, {"target": [1.0, 1.0]}), "twice"),
    ],
)
def test_impossible_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_options_that_would_have_no_effect_are_refused():
    with pytest.raises(InputError, match="interval needs a type"):
        type("Mine", (BRule,), {"interval": 3})
    with pytest.raises(InputError, match="assessment_sd has no effect"):
        IRate(assessment_sd=0.2)
    with pytest.raises(InputError, match="index b has no value"):
        IRate(last_reference_year=2000).advise(indexed([1, 1], a=[1, 1], b=[np.nan, 1]))


def test_an_assessment_is_no_newer_than_its_data():
    assert BRule(data_lag={"catch": 1, "survey": 3}).lag_of("assessment") == 3
