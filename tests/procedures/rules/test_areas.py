"""The rules of Zhang et al. (2013), against their equations 1-8 and Table 1."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.procedures import Assessment, ControlAreas, Observations, ReferencePoint

TARGET, LIMIT, F_TARGET = 400.0, 120.0, 0.2


def advice(rule, spawners, f):
    one = np.ones(1)
    found = Assessment(
        spawners * one,
        9 * one,
        9 * one,
        ReferencePoint(TARGET * one, F_TARGET * one, one),
        latest_f=f * one,
    )
    given = rule.advise(Observations(2020, 2000, one[None], {}, one, one, estimates=found))
    return given.f[0] * F_TARGET, given.spawners[0]


@given(st.floats(LIMIT + 1e-6, TARGET))
def test_the_target_curves_are_the_papers(ssb):
    span = TARGET - LIMIT
    expected = {
        "knife-edged": F_TARGET,
        "linear": F_TARGET / span * ssb - F_TARGET * LIMIT / span,
        "convex": F_TARGET * (TARGET - 0.8 * LIMIT) / span * (ssb - LIMIT) / (ssb - 0.8 * LIMIT),
        "concave": F_TARGET / span**2 * (ssb - LIMIT) ** 2,
    }
    for curve, f in expected.items():
        rule = ControlAreas(curve, spawners_limit=0.3)
        assert advice(rule, ssb, 0)[0] == pytest.approx(f, abs=1e-12)
        assert advice(rule, ssb, 9)[0] == pytest.approx(1.5 * f, abs=1e-12)


@pytest.mark.parametrize(
    ("ssb", "f", "area", "expected"),
    [
        (150, 0.5, 1, (0.2, 200)),
        (200, 0.0, 1, (0.2, 200)),
        (300, 0.16, 2, (0.15, np.nan)),
        (300, 0.15, 3, (0.1, np.nan)),
        (300, 0.1, 4, (0.1, 350)),
        (400, 0.2, 4, (0.2, 400)),
        (401, 0.31, 5, (0.3, np.nan)),
        (401, 0.3, 6, (0.3, np.nan)),
        (900, 0.23, 6, (0.23, np.nan)),
        (900, 0.2, 7, (0.2, np.nan)),
        (900, 0.01, 7, (0.2, np.nan)),
    ],
)
def test_each_area_has_its_action(ssb, f, area, expected):
    rule = ControlAreas("linear")
    assert rule.areas(np.array(ssb / TARGET), np.array(f / F_TARGET)) == area
    assert advice(rule, ssb, f) == pytest.approx(expected, nan_ok=True)


def test_stated_targets_take_the_place_of_msy():
    rule = ControlAreas(f_target=0.1, spawners_target=800, rebuilding=0.1)
    assert advice(rule, 600, 0.01) == pytest.approx((0.05, 620))


@pytest.mark.parametrize("curve", ["knife-edged", "linear", "convex", "concave"])
def test_the_diagram_puts_each_number_in_its_own_area(curve):
    rule = ControlAreas(curve)
    assert [rule.areas(*map(np.array, x)) for x in rule.diagram().marks.values()] == [*range(1, 8)]
