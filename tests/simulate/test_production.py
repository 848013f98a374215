import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.datasets import Catches
from fishmse.simulate import FishingPattern, ProductionModel, find_depletion, find_msy
from support.stocks import production


def stock_and_pattern(**parameters):
    model = ProductionModel(Catches(2000, np.full(5, 1e-3)))
    history = model.history(parameters)
    return history.stock, FishingPattern().resolve(model, history)


@given(st.integers(0, 10_000))
def test_history_follows_the_equation(seed):
    case = production(draws=1, seed=seed)
    r, capacity, p, start = (
        case.parameters[x][0] for x in ("r", "K", "shape", "initial_depletion")
    )
    biomass = [start * capacity]
    deviations = case.parameters["log_process_deviation"][0]
    catches = case.model.catches.values.ravel() * np.exp(case.parameters["log_catch_deviation"][0])
    for catch, deviation in zip(catches, deviations, strict=True):
        b = biomass[-1]
        biomass.append((b + r / p * b * (1 - (b / capacity) ** p) - catch) * np.exp(deviation))
    np.testing.assert_allclose(case.model.history(case.parameters).spawners[:, 0], biomass, 1e-12)


@given(st.floats(0.01, 0.8), st.floats(1, 1e7), st.floats(0.001, 3))
def test_reference_points_have_their_closed_form(r, capacity, p):
    msy = find_msy(*stock_and_pattern(r=r, K=capacity, shape=p))
    assert msy.f[0] == pytest.approx(r / (1 + p), rel=1e-5)
    assert msy.spawners[0] == pytest.approx(capacity * (1 + p) ** (-1 / p), rel=1e-5)
    assert msy.catch[0] == pytest.approx(r * capacity * (1 + p) ** (-1 - 1 / p), rel=1e-10)


def test_a_shape_of_zero_is_the_fox_model():
    msy = find_msy(*stock_and_pattern(r=0.3, K=100, shape=0))
    assert msy.catch[0] == pytest.approx(0.3 * 100 / np.e, rel=1e-6)


def test_the_equilibrium_at_a_depletion():
    point = find_depletion(*stock_and_pattern(r=0.3, K=100), 0.4)
    assert (point.spawners[0], point.f[0]) == pytest.approx((40, 0.18))


def test_a_catch_that_the_stock_lacks_is_cut_short():
    history = ProductionModel(Catches(2000, [500.0, 500.0])).history({"r": 0.3, "K": 100})
    np.testing.assert_allclose(history.spawners[:, 0], [100, 0.1, 0.1])
    assert history.catch[0, 0, 0] == pytest.approx(99.9)
