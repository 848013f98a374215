"""Screening year by year against checking whole histories afterwards."""

import numpy as np
import pytest

from fishmse.conditioning import Constraint, Quantity
from fishmse.conditioning.evidence.constraints import screen, year_of
from fishmse.conditioning.samplers.smc.mixing import drift, memory
from fishmse.errors import InputError
from fishmse.simulate import FishingPattern, find_msy
from fishmse.simulate.core.history import Requests, Samples
from fishmse.simulate.simd.lanes import from_blocks
from support.stocks import production, seasonal, sized


def test_each_draw_stops_at_its_first_failure():
    case = sized(draws=300)
    model = case.with_catches(case.model.catches.values * 2).model
    values = model.checked(case.parameters)
    mortality = Quantity("total_mortality", region="east", classes=(24, 25))
    constraints = [
        Constraint(model, "a", Quantity("depletion"), above=0.55),
        Constraint(
            model,
            "b",
            Quantity("vulnerable", ("maldives_pl",)),
            below=1,
            first_year=2008,
            last_year=2008,
            season=3,
            relative_to=2005,
        ),
        Constraint(model, "c", mortality, above=0.17, below=0.3, first_year=2003, last_year=2004),
        Constraint(
            model,
            "d",
            Quantity("harvest_rate", ("west_ps", "east_gn")),
            below=0.06,
            first_year=2009,
        ),
    ]
    whole = model.run_history(
        values, Requests(survival_at_size=Samples(np.arange(48), np.full(48, 2)))
    )
    z = -np.log(from_blocks(whole.sampled["survival_at_size"], 300)[12:20, 24:26]).mean(axis=1)
    broken = np.zeros((4, 49, 300), bool)
    broken[0] = whole.depletion <= 0.55
    broken[1, 34] = whole.vulnerable[34, 5] >= whole.vulnerable[22, 5]
    broken[2, 12:20] = (z <= 0.17) | (z >= 0.3)
    broken[3, 36:48] = (whole.rate()[36:, [0, 10]] >= 0.06).any(axis=1)
    fails, step = broken.any(axis=(0, 1)), broken.any(axis=0).argmax(axis=0)

    verdicts = screen(model, constraints, values)
    assert set(verdicts.failed) == {-1, 0, 1, 2, 3}
    np.testing.assert_array_equal(verdicts.failed >= 0, fails)
    np.testing.assert_array_equal(year_of(model, verdicts.progress[fails]), 2000 + step[fails] // 4)
    assert broken[verdicts.failed, step, np.arange(300)][fails].all()
    assert np.all(verdicts.years_run[~fails] == 12)
    assert verdicts.years_run[verdicts.failed == 2].max() <= 6


def test_a_constraint_on_status_uses_each_draws_reference_points():
    case = production(draws=200).changed(log_catch_deviation=0)
    history = case.model.history(case.parameters)
    msy = find_msy(history.stock, FishingPattern().resolve(case.model, history))
    constraints = [
        Constraint(case.model, "b", Quantity("b_over_bmsy"), above=1.9, first_year=2012),
        Constraint(case.model, "f", Quantity("f_over_fmsy"), below=0.2, first_year=2011),
    ]
    expected = (history.spawners[-1] > 1.9 * msy.spawners) & (
        50 / history.spawners[-2] < 0.2 * msy.f
    )
    assert 0 < expected.sum() < 200
    np.testing.assert_array_equal(
        screen(case.model, constraints, history.parameters).failed < 0, expected
    )


@pytest.mark.parametrize(
    ("quantity", "terms", "message"),
    [
        ({"kind": "depletion"}, {}, "needs `above`"),
        ({"kind": "depletion"}, {"above": 1, "first_year": 2020}, "known in 2000-2012"),
        ({"kind": "depletion"}, {"above": 1, "season": 5}, "no season 5"),
        ({"kind": "depletion"}, {"above": 1, "relative_to": 2003}, "before its first_year"),
        ({"kind": "depletoin"}, {}, "Did you mean 'depletion'"),
        ({"kind": "depletion", "fisheries": ("west_ps",)}, {}, "can have no effect"),
        ({"kind": "total_mortality"}, {}, "takes a region and classes"),
    ],
)
def test_a_bad_constraint_is_explained(quantity, terms, message):
    with pytest.raises(InputError, match=message):
        Constraint(sized().model, "x", Quantity(**quantity), **terms)


def test_memory_and_drift_see_one_slow_quantity_among_many():
    before, after = np.random.default_rng(0).normal(size=(2, 500, 70))
    assert memory(before, after) < 0.05
    assert drift(before, after) < 1
    sticky, shifted = after.copy(), after.copy()
    sticky[:, 7], shifted[:, 7] = 0.5 * before[:, 7] + 0.87 * after[:, 7], after[:, 7] + 0.4
    assert memory(before, sticky) > 0.3
    assert drift(before, shifted) > 1
    assert memory(before, before) == pytest.approx(1)


@pytest.mark.parametrize("year", [2003, 2008, 2011])
def test_late_spawning_is_screened_as_it_turns_out(year):
    case = seasonal(60, spawning_season=4, settlement_seasons=(4, 4))
    values = case.model.checked(case.parameters)
    depletion = case.model.history(values).depletion[4 * (year - 2000)]
    years = {"first_year": year, "last_year": year}
    for limit in np.quantile(depletion, [0.25, 0.5, 0.75]):
        constraint = Constraint(
            case.model, "x", Quantity("depletion"), above=limit, **years, season=1
        )
        passed = screen(case.model, [constraint], values).failed < 0
        np.testing.assert_array_equal(passed, depletion > limit)
