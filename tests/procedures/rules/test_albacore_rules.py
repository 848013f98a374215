"""The three kinds of rule in ICCAT's albacore trials, on cases worked out by hand."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from fishmse.assessment import ObservationErrorFit, Spict
from fishmse.datasets import Catches, IndexData
from fishmse.procedures import IndexBased, ModelBased, Observations, PCCatch
from fishmse.procedures.limits import InForce, decide
from fishmse.procedures.rules.model_based import Status
from fishmse.simulate import ClosedLoop, Future, Index, ProductionModel

NAN = np.nan


def tac_set(rule, last_tac, **indices):
    """After the limits, and whether the fallback was used."""
    last, series = (
        np.array([last_tac], float),
        {k: np.array([x], float) for k, x in indices.items()},
    )
    advice = rule.advise(Observations(2026, 2023, np.ones((1, 3)), series, last, np.ones(1)))
    in_force, fell_back, *_ = decide(rule, advice, InForce.of("tac", last), last, last)
    return in_force.tac[0], fell_back[0]


def test_the_level_is_the_geometric_mean_of_two_year_means():
    rule = PCCatch(
        1000, reference=10, max_increase=None, max_decrease=None, indices=("a", "b", "c")
    )
    seen = {"a": [99, 1, 3], "b": [99, NAN, 8], "c": [99, NAN, NAN], "unused": [99, 99, 99]}
    assert tac_set(rule, 500, **seen) == (pytest.approx(400), False)
    assert tac_set(replace(rule, indices=("c",)), 500, **seen) == (500, True)


@pytest.mark.parametrize(
    ("level", "last", "expected"),
    [
        (1.5, 20_000, 42_000),  # above the reference the limit does not hold, up or down
        (0.91, 60_000, 42_000),
        (0.9099, 60_000, 51_000),
        (0.819, 40_000, 37_800),
        (0.455, 40_000, 34_000),
        (0.819, 20_000, 23_000),
    ],
)
def test_pccatch(level, last, expected):
    assert tac_set(PCCatch(42_000, 0.91), last, a=[level] * 3)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("level", "last", "expected"),
    [(0.849, 400, 340), (0.85, 400, 400), (1.15, 400, 400), (1.151, 400, 460), (2, 450, 500)],
)
def test_the_index_based_rule(level, last, expected):
    assert tac_set(IndexBased(max_tac=500), last, a=[level] * 3)[0] == pytest.approx(expected)


@dataclass(frozen=True)
class Told(ModelBased):
    """Bmsy is 1,000 and Fmsy 0.1, and the index is the biomass."""

    def estimate(self, seen):
        return Status(seen.index("a")[:, -1], np.array([1000.0]), np.array([0.1]))


@pytest.mark.parametrize(
    ("biomass", "expected"), [(200, 2), (400, 4), (700, 31.5), (1000, 80), (1500, 120)]
)
def test_the_model_based_rule(biomass, expected):
    assert tac_set(Told(), 50, a=[biomass] * 3)[0] == pytest.approx(expected)


def test_the_change_limit_comes_before_the_cap_and_a_failed_fit_keeps_the_tac():
    rule = Told(max_increase=0.25, max_decrease=0.2, max_tac=100)
    found = [
        tac_set(rule, last, a=[b] * 3)
        for last, b in ((60, 1500), (90, 1500), (150, 200), (70, NAN))
    ]
    assert found == [(75, False), (100, False), (100, False), (70, True)]


def exact_loop(draws=2):
    catch = np.interp(np.arange(40), [0, 18, 26, 39], [20, 135, 50, 70])
    model, values = ProductionModel(Catches(1980, catch)), {"r": 0.4, "K": np.full(draws, 1000.0)}
    biomass = model.history(values).spawners[:-1, 0] * np.random.default_rng(0).lognormal(
        0, 0.02, 40
    )
    index = Index("cpue", IndexData(model.catches.years, biomass), sd=0.02)
    return ClosedLoop(model, values, Future(first_year=2020, last_year=2059), [index])


@pytest.mark.parametrize("estimator", [ObservationErrorFit(), Spict(0.25, fixed={"n": 2})])
def test_with_good_data_a_fitted_assessment_steers_the_stock_to_its_target(estimator):
    outcome = exact_loop().run(ModelBased(0.8, estimator=estimator))
    assert not outcome.fell_back.any()
    # Under logistic growth, F = 0.8 Fmsy settles at B = 1.2 Bmsy.
    np.testing.assert_allclose(outcome.f_over_fmsy[-9:].mean(axis=0), 0.8, rtol=0.08)
    np.testing.assert_allclose(outcome.b_over_bmsy[-1], 1.2, rtol=0.06)
    alone = exact_loop(draws=1).run(ModelBased(0.8, estimator=estimator))
    np.testing.assert_array_equal(alone.tac[:, 0], outcome.tac[:, 0])


def test_a_fit_on_a_bound_gives_no_advice():
    years = np.arange(15)
    seen = Observations(
        2015, 2000, 10.0 + years[None], {"a": 1 + 0.1 * years[None]}, np.ones(1), np.ones(1)
    )
    assert np.isnan(ModelBased(estimator=ObservationErrorFit()).advise(seen).tac).all()
