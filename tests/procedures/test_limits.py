import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.errors import InputError
from fishmse.procedures import Advice, IndexBased
from support.rules import Scripted, tacs
from support.stocks import production

LOOP = production(draws=1).changed(K=1e6).loop(years=5, initial_tac=100)


def course(rule):
    return LOOP.run(rule).tac[:, 0].tolist()


def test_change_limits():
    assert course(tacs(200, 200, 0, 120, max_increase=0.25, max_decrease=0.2)) == [
        125,
        156.25,
        125,
        120,
        120,
    ]


def test_bounds_come_after_the_change_limit_unless_asked_first():
    assert course(tacs(500, max_tac=50, max_decrease=0.2))[:2] == [50, 50]
    assert course(tacs(500, max_tac=50, max_decrease=0.2, bounds_first=True))[:2] == [80, 64]
    assert course(tacs(-5, min_tac=10))[0] == 10


def test_a_closed_fishery_reopens_from_its_last_open_tac():
    script = Advice(tac=0, waive_change_limit=True), Advice(tac=0), Advice(tac=500), Advice(tac=0)
    assert course(Scripted(script, max_increase=0.25, max_decrease=0.2)) == [0, 0, 125, 100, 80]


def test_a_fishery_that_is_closed_at_first_reopens_from_its_last_catch():
    loop = production(draws=1).loop(years=1, initial_tac=0)
    assert loop.run(tacs(300, max_increase=0.1)).tac[0, 0] == pytest.approx(55)


@pytest.mark.parametrize(("reference", "expected"), [(0.1, 1.15), (100, 0)])
def test_a_rule_that_scales_its_last_tac_reopens_unless_it_would_cut(reference, expected):
    case = production(draws=1)
    catches = case.model.catches.values.copy()
    catches[-3:] = 0
    outcome = case.with_catches(catches).loop().run(IndexBased(reference, indices=("cpue",)))
    assert outcome.tac[0, 0] == pytest.approx(expected * catches[-4].item())


def test_any_rule_sees_the_last_open_tac_and_that_it_is_closed():
    LOOP.run(spy := tacs(80, 0, 0, 70))
    assert [seen.last_tac[0] for seen in spy.seen] == [100, 80, 80, 80, 70]
    assert [seen.closed[0] for seen in spy.seen] == [False, False, True, True, False]


def test_nan_at_the_first_decision_keeps_the_initial_tac():
    assert course(tacs(np.nan, 110, np.nan, max_increase=0.5)) == [100, 110, 110, 110, 110]


def test_effort_changes_are_limited_from_that_of_the_last_year():
    spy = Scripted(
        (Advice(effort=9), Advice(effort=9), Advice(effort=0)), max_increase=0.4, max_decrease=0.5
    )
    LOOP.run(spy)
    case = production(draws=1).changed(K=1e6)
    rates = case.model.history(case.parameters).rate().ravel()
    expected = rates[-1] / rates[-5:].mean() * np.array([1, 1.4, 1.96, 0.98, 0.49])
    assert [seen.last_effort[0] for seen in spy.seen] == pytest.approx(expected)


@given(st.lists(st.floats(0, 1e4), min_size=5, max_size=5), st.floats(0, 1), st.floats(0, 0.9))
def test_no_advice_escapes_its_limits(wanted, up, down):
    found = np.array([100, *course(tacs(*wanted, max_increase=up, max_decrease=down, max_tac=150))])
    ratio = found[1:] / found[:-1]
    assert np.all((ratio <= 1 + up + 1e-12) & (ratio >= 1 - down - 1e-12) & (found[1:] <= 150))


def test_advice_sets_one_control():
    with pytest.raises(InputError, match="exactly one"):
        Advice(tac=1, effort=1)
