"""Each indicator on a small case worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from fishmse.errors import InputError
from fishmse.performance import STANDARD, evaluate_procedures
from fishmse.performance.measures.indicators import find_indicators
from fishmse.procedures import ReferencePoint
from fishmse.simulate import Outcome
from support.rules import tacs
from support.stocks import production, sized

B = [2.0, 1.0, 1.5, 0.5, 0.4, 1.25]  # B/Bmsy; Bmsy is a quarter of unfished
F = [0.5, 1.0, 2.0, 2.0, 0.25, 0.5]  # green, green, orange, red, yellow, green
CATCH = [10.0, 20.0, 15.0, 0.0, 0.0, 3.0]


def column(values):
    return np.array(values)[:, None]


BY_FISHERY = np.arange(72.0).reshape(6, 12, 1) + 1
OUTCOME = Outcome(
    years=np.arange(2020, 2026),
    spawners=250 * column(B),
    f=0.4 * column(F),
    catch=column(CATCH),
    shortfall=column([0, 0, 6.0, 0, 0, 0]),
    closed=column([False, False, False, True, True, False]),
    tac=column([100, 110, 88, 0, 0, 50.0]),
    fell_back=column([False, True, False, False, True, False]),
    unfished=np.array([1000.0]),
    msy=ReferencePoint(np.array([250.0]), np.array([0.4]), np.array([100.0])),
    fishery_catch=BY_FISHERY,
    fishery_vulnerable=BY_FISHERY,
)
EXPECTED = {
    "minB": 0.4,
    "meanB": 0.75 ** (1 / 6),
    "meanF": 0.25 ** (1 / 6),
    "minDepletion": 0.1,
    "meanDepletion": 0.75 ** (1 / 6) / 4,
    "PGK": 3 / 6,
    "POK": 1 / 6,
    "PYK": 1 / 6,
    "PRK": 1 / 6,
    "Ygreen": 3,
    "PBlim": 5 / 6,
    "PBmsy": 1 / 6,
    "PB10": 5 / 6,
    "PB20": 4 / 6,
    "Cmean": 8,
    "Cstr": 15,
    "Cmed": np.nan,
    "Clon": np.nan,
    "Cc": (1 + 0.25 + 1 + 0) / 4,
    "Csd": 70**0.5,
    "Cvar": 70,
    "PShw": 2 / 6,
    "PTcx": 3 / 5,
    "Tcmax": 1,
    "Shortfall": 1,
    "Fallbacks": 2,
}


@pytest.mark.parametrize("name", STANDARD)
def test_standard_indicators(name):
    np.testing.assert_allclose(STANDARD[name].formula(OUTCOME), [EXPECTED[name]])


def test_the_windows_of_catch_count_from_year_one():
    longer = replace(OUTCOME, years=np.arange(30), catch=column(np.arange(1.0, 31)))
    assert [STANDARD[name].formula(longer)[0] for name in ("Cstr", "Cmed", "Clon")] == [2, 7.5, 20]


def test_rounding_does_not_push_fmsy_out_of_the_green():
    at_msy = replace(OUTCOME, f=np.full((6, 1), 0.4 + 1e-15), spawners=np.full((6, 1), 250 - 1e-12))
    assert (STANDARD["PGK"].formula(at_msy), STANDARD["Ygreen"].formula(at_msy)) == (1, 0)


def test_changes_of_the_tac_are_undefined_without_one():
    by_effort = replace(OUTCOME, tac=np.full((6, 1), np.nan))
    assert np.isnan([STANDARD[name].formula(by_effort) for name in ("PTcx", "Tcmax")]).all()


def test_indicators_by_method_and_fishery():
    found = find_indicators(["Cmean[pl]", "Cmean[west_pl]", "CPUE[west_pl]"], sized().model)
    assert [indicator.formula(OUTCOME)[0] for indicator in found] == [32 + 36 + 40, 32, 16, 2]


def test_an_unknown_indicator_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'PGK'"):
        find_indicators(["PGKK"], sized().model)


def test_the_first_change_counts_and_so_does_the_first_of_a_window():
    names = ["Tcmax", "Tcmax[2012-2017]", "Tcmax[2018-2023]", "PTcx[2018-2023]", "Cc[2018-2019]"]
    case, rules = production(1), {"x": tacs(10, 10, 5, interval=3)}
    for first, expected in ((10, [0.5, 0, 0.5, 0.5, 0.25]), (None, [0.8, 0.8, 0.5, 0.5, 0.25])):
        future = case.future(12, initial_tac=first)
        found = evaluate_procedures(case.model, case.parameters, rules, future, indicators=names)
        assert [found[name].item() for name in names] == pytest.approx(expected)
        rules["x"].seen.clear()
