from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishmse.datasets import Catches, fishery_names
from fishmse.errors import InputError
from fishmse.procedures import ConstantCatch, ConstantF
from fishmse.simulate import FishingPattern, SizeClasses, SizeRegionModel, find_msy
from fishmse.simulate.core.parameters import take_draws
from fishmse.simulate.core.state import Control
from fishmse.simulate.size_region.curves import follow_cohort
from support import literal
from support.stocks import Case, sized


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from([1, 12]))
def test_kernel_agrees_with_the_literal_model(seed, pressure):
    case = sized(draws=1, seed=seed)
    case = case.with_catches(case.model.catches.values * pressure)
    values = {name: x[0] for name, x in case.model.checked(case.parameters).items()}
    deviations = [0, 0, *values["log_recruitment_deviation"]]
    spawners, vulnerable, taken = literal.history(values, case.model.catches.values, deviations)
    history = case.model.history(case.parameters)
    np.testing.assert_allclose(history.spawners[:-1, 0], spawners, rtol=1e-5)
    np.testing.assert_allclose(history.vulnerable[..., 0], vulnerable, rtol=1e-5)
    np.testing.assert_allclose(history.catch[..., 0], taken, rtol=1e-5)


def test_following_a_cohort_gives_the_literal_numbers_at_age():
    case = sized(draws=1)
    values = case.model.checked(case.parameters)
    by_age = literal.unfished(literal.rates_of({n: x[0] for n, x in values.items()})).sum(axis=0)
    cohort = follow_cohort(values, case.model.sizes, 4, ages=24)[..., 0]
    np.testing.assert_allclose(cohort[1:], by_age[:23], atol=1e-8)


def test_a_draw_does_not_depend_on_its_batch():
    case = sized(draws=11)
    values = case.model.checked(case.parameters)
    together = case.model.history(values)
    for draws in ([3], [10, 3, 7]):
        alone = case.model.history(take_draws(values, np.array(draws)))
        np.testing.assert_array_equal(alone.vulnerable, together.vulnerable[..., draws])


def test_spawning_fraction_changes_eggs_and_nothing_else():
    case = sized(draws=1)
    halved = case.changed(spawning_fraction=[0.5, 1, 1, 1])
    before, after = (c.model.details(c.model.checked(c.parameters)) for c in (case, halved))
    np.testing.assert_allclose(after.pop("eggs")[::4], before.pop("eggs")[::4] / 2)
    np.testing.assert_equal(after, before)


def test_reported_catch_is_what_leaves_the_stock_even_beyond_the_limit():
    """With no deaths, growth or recruits, all that biomass loses is the catch."""
    still = {"mortality_1kg": 1e-12, "growth_k": 1e-12, "growth_sd": 1e-3}
    case = sized(draws=1)
    history = case.model.history(case.parameters)
    stock = case.model.start(case.model.checked({**case.parameters, **still}))
    stock.numbers[...] = history.stock.numbers
    unset, fishing = np.full(1, np.nan), FishingPattern().resolve(case.model, history)

    def biomass():
        return (stock.numbers_at_size() * stock.curves.weight).sum()

    before, numbers = biomass(), stock.numbers_at_size().copy()
    control = Control(np.array([1e12]), unset, unset, np.full((1, 12), 1 / 12))
    record = stock.advance(control, fishing, np.array([-np.inf]))
    assert record.catch.sum() == pytest.approx(before - biomass(), rel=1e-9)
    left = stock.numbers_at_size().sum(axis=0) / numbers.sum(axis=0)
    assert np.nanmin(left) == pytest.approx(1 - fishing.max_exploitation, abs=1e-6)


def test_msy_holds_where_one_region_is_at_the_maximum_exploitation():
    late = np.tile([0, 0, 0, 0.05, 0.5, 1, 1], (4, 1))
    case = sized().calm().changed(selectivity=late, steepness=0.7, maturity_l50=48)
    loop = case.loop(
        years=150, fishing=FishingPattern({"west_ps": 30, "maldives_pl": 1, "east_gn": 1})
    )
    assert loop.msy.at_limit.all()
    outcome = loop.run(ConstantF(1))
    np.testing.assert_allclose([outcome.f_over_fmsy[-1], outcome.b_over_bmsy[-1]], 1, rtol=1e-5)
    np.testing.assert_allclose(loop.run(ConstantF(0.8)).f_over_fmsy, 0.8, rtol=1e-9)


def test_yield_per_recruit_times_recruits_is_yield():
    case = sized().changed(steepness=1)
    history = case.model.history(case.parameters)
    fishing, stock = FishingPattern().resolve(case.model, history), history.stock
    msy = find_msy(stock, fishing)
    in_tonnes = stock.yield_per_recruit(msy.effort, fishing) / 1000
    np.testing.assert_allclose(4 * stock.recruits_unfished * in_tonnes, msy.catch)


def test_other_numbers_of_regions_methods_classes_and_seasons():
    catches = Catches(2000, np.full((12, 2, 2), 2e4), fishery_names(["a", "b"], ["net"]))
    model = SizeRegionModel(catches, ("a", "b"), ("net",), SizeClasses(27, 3.0, (25, 50)))
    parameters = sized().calm().parameters | {
        "recruit_share": [0.3, 0.7],
        "movement": [[0.9, 0.1], [0.2, 0.8]],
        "selectivity": [[0.1, 1]],
        "log_recruitment_deviation": 0,
    }
    loop = Case(model, parameters, []).loop(years=150)
    np.testing.assert_allclose(loop.run(ConstantF(1)).b_over_bmsy[-1], 1, rtol=1e-4)
    np.testing.assert_allclose(loop.run(ConstantCatch(5e4)).catch, 5e4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steepness": 1.2}, "steepness is 1.2, but must be above 0.2 and at most 1"),
        ({"recruit_share": [0.5, 0.5, 0.5]}, "recruit_share sums to 1.5 over region"),
        ({"selectivity": [[-1] * 7] * 4}, r"selectivity\[ps, 20\] is -1"),
        ({"movement": np.eye(2)}, r"movement must have the shape \(3, 3\)"),
        ({"growth_k": [0.3, 0.3]}, "unequal numbers of draws"),
    ],
)
def test_impossible_parameters_are_named(change, message):
    case = sized().changed(**change)
    with pytest.raises(InputError, match=message):
        case.model.history(case.parameters)


def test_catches_must_be_in_the_order_of_the_regions():
    with pytest.raises(InputError, match="in that order"):
        replace(sized().model, regions=("east", "west", "maldives"))
