from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishmse.assessment.spict import Spict
from fishmse.datasets import Catches, IndexData
from fishmse.errors import InputError

CAPACITY, GROWTH, YEARS = 1000.0, 0.3, 45
ESTIMATOR = Spict(
    euler_step=1 / 8,
    priors={"r": (0.4, 0.5), "K": (1500, 0.5), "bkfrac": (1, 0.01), "alpha": None, "beta": None},
    fixed={"n": 1.001, "sdc": 1e-4},
)
ESTIMATES = ("r", "K", "n", "msy", "b_msy", "f_msy", "biomass", "f")


def simulate(draws, seed=0, process_sd=0.08, index_sd=0.2, peak=0.5):
    """A Fox stock, fished down and let recover. Catch, three indices, and the last biomass."""
    random = np.random.default_rng(seed)
    b, catch, biomass = np.zeros(draws), np.zeros((draws, YEARS)), np.zeros((draws, YEARS))
    for year, level in enumerate(np.interp(range(YEARS), [0, 25, 40], [0.03, peak, peak / 3])):
        f = level * random.lognormal(0, 0.15, draws)
        biomass[:, year] = CAPACITY * np.exp(b)
        for _ in range(8):
            last = CAPACITY * np.exp(b)
            catch[:, year] += f * last / 8
            b += (-GROWTH * b - f - process_sd**2 / 2) / 8
            b += random.normal(0, process_sd / 8**0.5, draws)
    q = np.array([[1e-3], [5.0], [0.1]])
    index = q * biomass[:, None] * random.lognormal(0, index_sd, (draws, 3, YEARS))
    index[random.random(index.shape) < 0.1] = index[:, :, :8] = np.nan
    return catch, index, last


def assert_same(one, other, rtol):
    assert one.converged.all()
    for name in ESTIMATES:
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol)


@pytest.mark.parametrize(
    "truth",
    [{}, {"process_sd": 0}, {"index_sd": 0}, {"process_sd": 0, "index_sd": 0}, {"peak": 1.3}],
    ids=str,
)
def test_the_truth_is_recovered(truth):
    catch, index, biomass = simulate(20, **truth)
    fits = ESTIMATOR.fit_batch(catch, index)
    assert fits.converged.all()
    assert np.median(fits.msy) == pytest.approx(GROWTH * CAPACITY / np.e, rel=0.05)
    assert np.median(fits.biomass / fits.K * CAPACITY / biomass) == pytest.approx(1, abs=0.1)


def test_a_draw_depends_on_its_own_row_alone():
    catch, index, _ = simulate(6)
    catch[1, 30:33], index[2, 1], index[3] = 0, np.nan, np.nan
    start = ESTIMATOR.fit_batch(catch[:, :-3], index[..., :-3]).state
    start[4] = np.nan
    whole = ESTIMATOR.fit_batch(catch, index, start=start, threads=2)
    assert list(whole.converged) == [True, True, True, False, True, True]
    for rows in ([4], [5, 2, 1], [3, 0]):
        part = ESTIMATOR.fit_batch(catch[rows], index[rows], start=start[rows])
        for name, values in vars(part).items():
            np.testing.assert_array_equal(values, getattr(whole, name)[rows])


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(1e-6, 1e6), st.floats(1e-6, 1e6))
def test_units_do_not_matter(seed, unit, index_unit):
    catch, index, _ = simulate(1, seed)
    scaled = replace(ESTIMATOR, priors=ESTIMATOR.priors | {"K": (1500 * unit, 0.5)})
    fits = scaled.fit_batch(catch * unit, index * [[index_unit], [1], [1]])
    back = {name: getattr(fits, name) / unit for name in ("K", "msy", "b_msy", "biomass")}
    assert_same(replace(fits, **back), ESTIMATOR.fit_batch(catch, index), 1e-8)


def test_warm_starts_end_where_cold_ones_do():
    catch, index, _ = simulate(8, process_sd=0.15)
    index[:, 2, :-3] = np.nan  # a series that the earlier fit did not have
    start = ESTIMATOR.fit_batch(catch[:, :-3], index[..., :-3]).state
    assert np.isfinite(start).all()
    warm, cold = ESTIMATOR.fit_batch(catch, index, start=start), ESTIMATOR.fit_batch(catch, index)
    assert_same(warm, cold, 1e-4)
    assert (warm.msy != cold.msy).all()


def test_a_warm_start_is_not_trapped_at_no_process_error():
    calm = ESTIMATOR.fit_batch(*simulate(8, process_sd=0)[:2])
    catch, index, _ = simulate(8, process_sd=0.15)
    warm = ESTIMATOR.fit_batch(catch, index, start=calm.state)
    assert_same(warm, ESTIMATOR.fit_batch(catch, index), 1e-4)


def test_a_warm_start_that_fails_is_retried_cold():
    catch, index, _ = simulate(2)
    cold = ESTIMATOR.fit_batch(catch, index)
    assert_same(ESTIMATOR.fit_batch(catch, index, start=np.full_like(cold.state, 900)), cold, 0)


def test_what_is_empty_changes_nothing():
    catch, index, _ = simulate(2)
    index[:, 0, 20] = np.nan
    longer_catch = np.pad(catch, [(0, 0), (5, 0)])
    longer_index = np.pad(index, [(0, 0), (0, 1), (5, 0)], constant_values=np.nan)
    longer_index[:, 0, 25] = [0, -1]
    padded, plain = (
        ESTIMATOR.fit_batch(longer_catch, longer_index),
        ESTIMATOR.fit_batch(catch, index),
    )
    assert_same(padded, plain, 1e-9)
    np.testing.assert_allclose(padded.objective, plain.objective)


def test_sd_factors_and_timing_by_year():
    catch, index, _ = simulate(1)
    index, years = index[:, :1], np.arange(YEARS)
    seen = np.isfinite(index[0, 0])
    factor, season = 1.0 + years % 3, years % 2
    batch = ESTIMATOR.fit_batch(catch, index, [season / 2], [factor / factor[seen].mean()])
    data = IndexData(years[seen], index[0, 0, seen], season[seen], factor[seen])
    halves = Catches(0, np.repeat(catch / 2, 2).reshape(-1, 2, 1))
    assert batch.objective[0] == pytest.approx(ESTIMATOR.fit(halves, {"x": data}).objective)


def test_a_pole_of_the_objective_is_not_taken_for_a_minimum():
    """The catches could have taken these stocks near collapse before the index begins."""
    random, years = np.random.default_rng(0), np.arange(70)
    catch = np.interp(years, [0, 10, 25, 45, 69], [30, 60, 150, 85, 70])
    catch = catch * random.lognormal(0, 0.15, (12, 70))
    level = np.interp(years, [45, 55, 62, 69], [1, 1.9, 1.2, 1.7], left=np.nan)
    index = level * random.lognormal(0, 0.15, (12, 3, 70))
    fits = ESTIMATOR.fit_batch(catch, index)
    assert fits.converged.all()
    assert 0 < fits.gauss_newton.sum() < 12
    rescued, others = fits.msy[fits.gauss_newton], fits.msy[~fits.gauss_newton]
    assert np.median(rescued) == pytest.approx(np.median(others), rel=0.1)

    draw = fits.gauss_newton.argmax()
    indices = {str(j): IndexData(years[45:], index[draw, j, 45:]) for j in range(3)}
    fit = ESTIMATOR.fit(Catches(0, catch[draw]), indices)
    assert "Gauss-Newton" in fit.problems[0]
    assert np.isfinite(fit.estimates).all(axis=None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"catch": np.ones((2, 9))}, "on the same years"),
        ({"index": np.ones((2, 10))}, "on the same years"),
        ({"catch": np.full((2, 10), np.inf)}, "infinite"),
        ({"timing": [0.5]}, "timing has shape"),
        ({"timing": [0, 0, 6]}, "timing of series 2"),
        ({"sd_factor": [1, np.nan, 1]}, "sd_factor of series 1"),
        ({"start": np.zeros((2, 5))}, "start has shape"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        ESTIMATOR.fit_batch(**{"catch": np.ones((2, 10)), "index": np.ones((2, 3, 10))} | change)
