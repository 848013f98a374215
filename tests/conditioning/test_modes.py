import numpy as np
import pymc as pm
import pytest
from scipy import stats

from fishmse.conditioning import Constraint, IndexLikelihood, Quantity, find_modes
from fishmse.conditioning.density.log_likelihood import Target
from fishmse.conditioning.modes.side_by_side import SideBySide
from fishmse.datasets import IndexData
from fishmse.errors import FishmseWarning, InputError
from fishmse.simulate import Index
from fishmse.simulate.core.draws import checked_draws
from fishmse.simulate.core.history import Slopes
from fishmse.simulate.core.parameters import take_draws
from support import calibration
from support.evidence import all_evidence
from support.random_walk import (
    DESIGN,
    GAIN,
    INDEX,
    INDEX_SD,
    LOG_INDEX,
    MEAN,
    MODEL,
    POSTERIOR_MEAN,
    VARIANCE,
    YEARS,
    walk,
)
from support.stocks import KINDS

COVARIANCE = VARIANCE - GAIN @ DESIGN @ VARIANCE


def seen(logs):
    data = IndexData(YEARS[: len(logs)], np.exp(logs))
    return [IndexLikelihood(MODEL, Index("survey", data, sd=INDEX_SD))]


def coordinates(values):
    return np.concatenate([np.log(values["K"])[..., None], values["log_process_deviation"]], -1)


def test_each_data_set_has_its_own_exact_mode():
    rng = np.random.default_rng(0)
    sets = [rng.normal(5.5, 0.3, rng.integers(2, 7)) for _ in range(70)]
    for logs, mode in zip(sets, find_modes(walk(), MODEL, list(map(seen, sets))), strict=True):
        design = DESIGN[: len(logs)]
        spread = design @ VARIANCE @ design.T + INDEX_SD**2 * np.eye(len(logs))
        exact = MEAN + VARIANCE @ design.T @ np.linalg.solve(spread, logs - design @ MEAN)
        np.testing.assert_allclose(coordinates(mode.values), exact, atol=1e-4)
        fit = stats.norm.logpdf(logs, design @ exact, INDEX_SD).sum()
        assert mode.log_likelihood == {"survey": pytest.approx(fit, abs=1e-3)}
        assert not mode.doubts


def test_the_approximation_of_a_normal_posterior_is_exact():
    (mode,) = find_modes(walk(), MODEL, [[INDEX]])
    np.testing.assert_allclose(np.cov(coordinates(mode.draws(40_000)).T), COVARIANCE, atol=5e-4)


def test_a_profile_follows_the_conditional_mode():
    logs = np.array([5.0, 5.8, 6.4])
    modes = find_modes(walk(), MODEL, [seen(LOG_INDEX)] * 3, fixed={"K": np.exp(logs)})
    for log, mode in zip(logs, modes, strict=True):
        exact = POSTERIOR_MEAN + COVARIANCE[0] / COVARIANCE[0, 0] * (log - POSTERIOR_MEAN[0])
        np.testing.assert_allclose(coordinates(mode.values), exact, atol=1e-4)
        np.testing.assert_allclose(mode.draws(50)["K"], np.exp(log))


@pytest.mark.parametrize("kind", KINDS)
def test_data_sets_side_by_side_have_the_slopes_that_they_have_alone(kind):
    case = KINDS[kind](draws=12)
    values, evidence = checked_draws(case.model, case.parameters, []), all_evidence(case)
    targets = [Target(case.model, x, {}, {}) for x in (evidence[::2], evidence, evidence[::2])]

    def found(target, values):
        run = target.differentiate(values)
        return {"fit": run.log_likelihood, **run.pull_back(1.0, Slopes.zeros(run.history))}

    together = found(SideBySide(targets), values)
    for i, target in enumerate(targets):
        own = slice(4 * i, 4 * i + 4)
        for name, alone in found(target, take_draws(values, own)).items():
            np.testing.assert_allclose(together[name][own], alone, rtol=1e-9, atol=1e-10)


def test_the_climb_follows_the_narrow_ridge_of_precise_data():
    model, prior, _ = calibration.aged(15)
    (middle,) = find_modes(prior, model, [[]])
    truth = {name: x[None] for name, x in middle.values.items() if name in model.parameters}
    history = model.history(truth | {"recruits_unfished": np.array([100.0])})
    index = Index("cpue", IndexData(model.catches.years, history.vulnerable[:, 0, 0] / 100))
    held = {"observation_variance": [1e-5], "catchability": [0.01]}
    (mode,) = find_modes(prior, model, [[IndexLikelihood(model, index)]], fixed=held)
    fitted = model.history({name: mode.values[name][None] for name in truth})
    np.testing.assert_allclose(fitted.vulnerable[:, 0], history.vulnerable[:, 0], rtol=0.003)
    assert not mode.doubts


def test_a_rival_mode_and_a_poor_approximation_are_flagged():
    with walk(walks=False) as prior:
        modes = pm.NormalMixture.dist(w=[0.5, 0.5], mu=[4.5, 5.5], sigma=0.05)
        pm.Potential("two", pm.logp(modes, pm.math.log(prior["K"])))
    with pytest.warns(FishmseWarning, match="Data set 1: there is another mode"):
        find_modes(prior, MODEL, [[]])
    with walk(walks=False) as prior:
        pm.Normal("throat", 0, pm.math.exp(pm.Normal("width", 0, 1)), shape=6)
    with pytest.warns(FishmseWarning, match="far from normal"):
        find_modes(prior, MODEL, [[]])[0].draws()


@pytest.mark.parametrize(
    ("sets", "fixed", "message"),
    [
        ([INDEX], None, "a list of lists"),
        ([[Constraint(MODEL, "high", Quantity("depletion"), above=0.1)]], None, "no gradient"),
        ([[INDEX]], {"r": [1]}, "free variable"),
        ([[INDEX]], {"K": [100, 200]}, "a value for each data set"),
    ],
)
def test_what_cannot_be_climbed_is_refused(sets, fixed, message):
    with pytest.raises(InputError, match=message):
        find_modes(walk(), MODEL, sets, fixed=fixed)


def test_a_mode_beyond_every_draw_of_the_prior_is_found():
    prior, model, evidence = calibration.too_small_for_its_catches()
    (mode,) = find_modes(prior, model, [evidence])
    assert (mode.values["K"], mode.values["r"]) == pytest.approx((400, 0.4), rel=0.15)
    with pytest.warns(FishmseWarning, match="cannot yield all the catches"):
        find_modes(prior, model, [evidence], fixed={"K": [20]})


@pytest.mark.parametrize(("held", "message"), [(150, "its bounds move"), (50, "strictly within")])
def test_a_value_that_cannot_be_held_is_refused(held, message):
    with pm.Model() as prior:
        pm.Uniform("K", 50, pm.Uniform("top", 400, 2000))
        pm.Uniform("r", 1e-9, 2e-9)
    with pytest.raises(InputError, match=message):
        find_modes(prior, MODEL, [[INDEX]], fixed={"K": [held]})
