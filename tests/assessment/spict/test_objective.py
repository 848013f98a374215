import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishmse.assessment.spict.grid import Sightings, pose
from fishmse.assessment.spict.laplace import objective
from fishmse.assessment.spict.model import PER_INDEX, QK, SDB, SDC, SDI, STOCK, K, N
from fishmse.assessment.spict.priors import EFFORT_CONSTANT, lay_out
from fishmse.assessment.spict.states import Work
from support.literal_spict import LiteralSpict

YEARS = 7
PRIORS = {
    "r": (0.5, 0.4),
    "K": (120, 0.6),
    "m": (9, 0.7),
    "n": (1.5, 0.3),
    "alpha": None,
    "beta": (0.5, 0.8),
    "bkfrac": (0.9, 0.2),
    "sdb": (0.1, 0.9),
    "sdf": (0.3, 1.1),
    "sdi": (0.2, 1.2),
    "sdc": (0.05, 1.3),
    "q": (0.02, 1.4),
}


class Case:
    """A short series with a year without catch, two indices at odd times, and some priors."""

    def __init__(self, seed, exact=True):
        random = np.random.default_rng(seed)
        steps = int(random.choice([1, 2, 4]))
        catch = random.lognormal(np.log(10), 0.2, YEARS)
        catch[random.integers(YEARS)] = 0
        series = np.repeat([0, 1], [6, 3])
        times, factors = random.uniform(0, YEARS, 9), random.uniform(0.5, 2, 9)
        values = random.lognormal(np.log([0.6, 3])[series], 0.15)
        priors = {name: x for name, x in PRIORS.items() if random.random() < 0.5}
        seen = Sightings(series, times, values, factors)
        self.problem = pose(catch, seen, lay_out(priors, {}, 2), steps)._replace(exact=exact)
        indices = [(times[series == j], values[series == j], factors[series == j]) for j in (0, 1)]
        self.twin = LiteralSpict(1 / steps, dict(enumerate(catch)), indices, priors)
        typical = [12, 100, 1.3, 0.1, 0.25, 0.1, 1, 0.2, 5, 0.2]
        self.theta = np.log(typical) + random.uniform(-0.4, 0.4, len(typical))

    def evaluate(self, theta):
        work, gradient = Work.of(self.problem), np.zeros_like(theta)
        work.path["b"], work.path["f"] = np.log(0.5), np.log(0.2)
        return objective(self.problem, theta, work, gradient), gradient, work.path

    def assert_gradient(self, step=1e-5, tolerance=1e-6):
        nudges = step * np.eye(len(self.theta))
        rises = [
            self.evaluate(self.theta + x)[0] - self.evaluate(self.theta - x)[0] for x in nudges
        ]
        value, gradient, _ = self.evaluate(self.theta)
        assert np.isfinite([value, *gradient]).all()
        assert gradient == pytest.approx(np.divide(rises, 2 * step), rel=tolerance, abs=tolerance)


@given(st.integers(0, 10_000), st.booleans())
def test_the_objective_and_the_mode_are_those_of_the_dense_twin(seed, exact):
    case = Case(seed, exact)
    theta = case.theta
    named = dict(zip(STOCK, np.exp(theta), strict=False))
    named |= {"q": np.exp(theta[QK::PER_INDEX] - theta[K]), "sdi": np.exp(theta[SDI::PER_INDEX])}
    expected, log_biomass, log_f = case.twin.objective(named, exact)
    value, _, path = case.evaluate(theta)
    assert value + EFFORT_CONSTANT == pytest.approx(expected, abs=1e-5)
    np.testing.assert_allclose(path["b"] + theta[K], log_biomass[: len(path)], atol=1e-7)
    np.testing.assert_allclose(path["f"], log_f[: len(path)], atol=1e-7)


@given(st.integers(0, 10_000), st.booleans())
def test_the_gradient_is_that_of_finite_differences(seed, exact):
    Case(seed, exact).assert_gradient()


@pytest.mark.parametrize(
    ("place", "value"), [(N, 1.0), (N, 1.00005), (N, 1.001), (SDB, 1e-9), (SDC, 2e-4), (SDC, 5e-5)]
)
def test_the_gradient_holds_at_the_edges(place, value):
    case = Case(seed=3)
    case.theta[place] = np.log(value)
    case.assert_gradient(step=1e-4, tolerance=1e-5)
