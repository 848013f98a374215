import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fishmse.simulate.loop.error_series import ErrorSeries
from fishmse.simulate.loop.noise import Noise

MANY = Noise(1, np.arange(40_000))


@given(st.lists(st.integers(0, 39_999), min_size=1, max_size=5))
def test_a_number_depends_on_its_key_alone(draws):
    alone = Noise(1, np.array(draws)).normal("index", "cpue", 2020)
    np.testing.assert_array_equal(alone, MANY.normal("index", "cpue", 2020)[draws])


def test_each_part_of_the_key_gives_an_independent_standard_normal():
    keys = [
        ("index", "cpue", 2020),
        ("index", "cpue", 2021),
        ("index", "x", 2020),
        ("x", "cpue", 2020),
    ]
    streams = [*(MANY.normal(*key) for key in keys), Noise(2, MANY.draws).normal(*keys[0])]
    assert min(stats.kstest(stream, "norm").pvalue for stream in streams) > 0.001
    np.testing.assert_allclose(np.corrcoef(streams), np.eye(5), atol=0.02)


def test_autocorrelated_error_without_a_past_starts_stationary():
    series = ErrorSeries(np.full((3, 1), np.nan), 1.0, 0.8)
    error = series.continued(MANY.normals("process", "", range(2020, 2026)))
    np.testing.assert_allclose(error.std(axis=1), 1, atol=0.015)
    assert np.corrcoef(error[0], error[2])[0, 1] == pytest.approx(0.64, abs=0.015)


@pytest.mark.parametrize(("rho", "each_year"), [(0.8, 1), (-0.6, 1), (0.8, 4)])
def test_an_error_goes_on_from_its_last_value_across_a_gap(rho, each_year):
    series = ErrorSeries(np.array([[9.0], [2.0], [np.nan]]), 0.5, rho, each_year)
    error = series.continued(MANY.normals("process", "", range(6)))
    kept = rho ** (1 + np.arange(1, 7) / each_year)
    np.testing.assert_allclose(error.mean(axis=1), 2 * kept, atol=0.01)
    np.testing.assert_allclose(error.std(axis=1), 0.5 * np.sqrt(1 - kept**2), rtol=0.015)


def test_a_multiplier_has_mean_one_and_its_sd_on_the_log_scale():
    error = MANY.multiplier("implementation", "", 2020, 0.6)
    assert (error.mean(), np.log(error).std()) == pytest.approx((1, 0.6), abs=0.01)
