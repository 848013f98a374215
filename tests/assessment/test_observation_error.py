from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from fishmse.assessment import (
    ObservationErrorFit,
    Series,
    bootstrap,
    checks,
    jackknife,
    profiles,
    runs_test,
    subsets,
)
from fishmse.datasets import Catches, IndexData, read_stock
from fishmse.errors import InputError

YEARS = np.arange(1980, 2020)
CATCH = np.interp(YEARS, [1980, 1998, 2006, 2019], [20, 135, 50, 70])
LOGISTIC = ObservationErrorFit()


def biomass(r, capacity, shape=1.0, start=1.0, catch=CATCH):
    path = [start * capacity]
    for taken in catch:
        b = path[-1]
        path.append(max(b + r / shape * b * (1 - (b / capacity) ** shape) - taken, 1e-6))
    return np.array(path)


def observed(sd=0.15, seed=0, **truth):
    """A long index without errors, and a short one in mid-year with errors and gaps."""
    b, rng = biomass(**{"r": 0.4, "capacity": 1000, **truth}), np.random.default_rng(seed)
    late, errors = (
        np.array([12, 13, 15, 16, 20, 21, 25, 30, 31, 36, 39]),
        np.linspace(0.3, 1, 11) * sd,
    )
    middle = np.sqrt(b[late] * b[late + 1]) * np.exp(rng.normal(0, sd, 11))
    return {
        "cpue": IndexData(YEARS, 0.01 * b[:-1] * np.exp(rng.normal(0, sd, 40))),
        "survey": IndexData(YEARS[late], 3 * middle, sd=errors, timing=np.full(11, 0.5)),
    }


def series(indices=None, catch=CATCH):
    return Series.of(Catches(1980, catch), indices or observed())


def literal_fit(indices, shape):
    """Every parameter searched for at once, with no closed form and no derivative of ours."""

    def misfit(x):
        logs, total = np.log(biomass(*np.exp(x[:2]), shape)), 0.0
        for data, log_q, extra in zip(indices.values(), x[2:4], x[4:], strict=True):
            t, timing = data.year - 1980, 0 if data.timing is None else data.timing
            sd = np.hypot(extra, 0 if data.sd is None else data.sd)
            expected = log_q + (1 - timing) * logs[t] + timing * logs[t + 1]
            total -= stats.norm.logpdf(np.log(data.value), expected, sd).sum()
        return total

    return optimize.minimize(misfit, [-0.8, 7.1, -4.7, 1, 0.2, 0.1], method="BFGS", jac="3-point")


@pytest.mark.parametrize(("shape", "seed"), [(1, 0), (0.001, 1), (2.5, 2)])
def test_the_fit_is_the_optimum_of_a_literal_likelihood(shape, seed):
    indices = observed(seed=seed)
    fit, literal = ObservationErrorFit(shape).fit(series(indices)), literal_fit(indices, shape)
    assert (fit.problem[0], fit.objective[0]) == ("", pytest.approx(literal.fun, abs=1e-6))
    ours = np.log([fit.r[0], fit.K[0], *fit.catchability[0]])
    np.testing.assert_allclose(ours, literal.x[:4], atol=1e-3)
    np.testing.assert_allclose(fit.variance[0], literal.x[4:] ** 2, atol=1e-5)


@given(st.floats(0.35, 0.7), st.floats(1100, 2000), st.floats(-0.3, 1.3), st.floats(0.6, 1))
def test_exact_data_give_back_the_truth(r, capacity, shape, start):
    shape = shape if abs(shape) > 1e-3 else 1e-3
    indices = observed(sd=0, r=r, capacity=capacity, shape=shape, start=start)
    fit = ObservationErrorFit(None, start).fit(series(indices))
    assert (fit.r[0], fit.K[0], 1 + fit.shape[0]) == pytest.approx((r, capacity, 1 + shape), 1e-3)
    effort = np.linspace(0, capacity, 100_001)[1:]
    best = (r / shape * effort * (1 - (effort / capacity) ** shape)).max()
    assert fit.msy[0] == pytest.approx(best, rel=1e-3)


@given(st.floats(-6, 6), st.floats(-6, 6))
def test_units_change_nothing(catch_power, index_power):
    indices = {name: replace(x, value=x.value * 10**index_power) for name, x in observed().items()}
    plain, scaled = LOGISTIC.fit(series()), LOGISTIC.fit(series(indices, CATCH * 10**catch_power))
    assert [*scaled.r, *scaled.K / 10**catch_power] == pytest.approx([*plain.r, *plain.K], rel=1e-5)


@pytest.mark.parametrize(
    ("stock", "r", "capacity"),
    [
        ("south_atlantic_albacore", 0.3197, 243.4),
        ("namibian_hake", 0.3701, 2822.9),
        ("nz_rock_lobster", 0.0494, 142_356),
    ],
)
def test_the_three_stocks_of_polacheck_et_al(shared_data, stock, r, capacity):
    folder = shared_data / "production" / stock
    data = read_stock(folder / "catch.csv", folder / "index.csv")
    fit = LOGISTIC.fit(Series.of(data.catches, data.indices))
    assert (fit.r[0], fit.K[0]) == pytest.approx((r, capacity), rel=1e-3)
    assert fit.problem[0] == ""


def test_an_index_of_two_points_neither_takes_over_nor_loses_its_error():
    base = LOGISTIC.fit(series())
    for sd, extra in ((None, 0.2**2), ([0.3, 0.3], 0)):
        short = IndexData(np.array([1990, 2010]), np.array([5, 4.0]), sd=sd)
        fit = LOGISTIC.fit(series({**observed(), "short": short}))
        assert fit.variance[0, 2] == pytest.approx(extra)
        assert fit.K[0] == pytest.approx(base.K[0], rel=0.02)


@pytest.mark.parametrize(
    ("index", "problem"),
    [
        (IndexData(YEARS, np.exp(0.02 * np.arange(40) + CATCH / 200)), "upper bound"),
        (IndexData(YEARS[:10], np.exp(-0.3 * np.arange(10))), "only just yield"),
        (IndexData(YEARS[:3], np.array([3, 2, 1.0])), "too few observations"),
    ],
)
def test_a_fit_that_the_data_do_not_settle_says_so(index, problem):
    assert problem in LOGISTIC.fit(series({"cpue": index})).problem[0]


def test_catches_of_zero_are_refused():
    with pytest.raises(InputError, match="every catch is zero"):
        LOGISTIC.fit(series(catch=0 * CATCH))


def test_a_peel_drops_calendar_years_and_not_rows():
    peeled = LOGISTIC.fit(series().peeled(4))
    for peel in (1, 4):
        last = 2019 - peel
        cut = {
            name: IndexData(
                *(None if x is None else x[data.year <= last] for x in vars(data).values())
            )
            for name, data in observed().items()
        }
        assert peeled.K[peel] == pytest.approx(LOGISTIC.fit(series(cut, CATCH[:-peel])).K[0], 1e-5)


def test_the_jackknife_and_subsets_are_fits_to_less_data():
    indices = observed()
    without = replace(
        indices["cpue"], year=np.delete(YEARS, 30), value=np.delete(indices["cpue"].value, 30)
    )
    row = jackknife(LOGISTIC, series()).iloc[30]
    assert (row["index"], row["time"]) == ("cpue", 2010)
    assert row["K"] == pytest.approx(LOGISTIC.fit(series({**indices, "cpue": without})).K[0], 1e-5)
    alone = LOGISTIC.fit(series({"survey": indices["survey"]}))
    assert subsets(LOGISTIC, series(), {"s": ["survey"]})["r"][0] == pytest.approx(alone.r[0], 1e-5)


def test_the_bootstrap_and_the_profile_have_the_spread_of_repeated_surveys():
    repeats = series().variants(
        np.array([series(observed(seed=s)).log_value[0] for s in range(600)])
    )
    spread = np.log(LOGISTIC.fit(repeats).r).std()
    replicates = bootstrap(LOGISTIC, series(), 150, np.random.default_rng(0), threads=2)
    assert np.log(replicates.r).std() == pytest.approx(spread, rel=0.3)
    again = bootstrap(LOGISTIC, series(), 150, np.random.default_rng(0))
    np.testing.assert_array_equal(again.K, replicates.K)
    profile = profiles(LOGISTIC, series()).query("parameter == 'r'")
    assert profile["rise"].min() == pytest.approx(0, abs=1e-6)
    inside = np.log(profile.query("rise < 1.92")["value"])
    assert np.ptp(inside) == pytest.approx(2 * 1.96 * spread, rel=0.4)


@given(st.lists(st.booleans(), min_size=2, max_size=10).filter(lambda x: len(set(x)) == 2))
def test_the_runs_test_counts_the_orders_with_as_few_runs(signs):
    def runs(order):
        return np.count_nonzero(np.diff(order))

    places = range(len(signs))
    orders = [np.isin(places, chosen) for chosen in combinations(places, sum(signs))]
    expected = np.mean([runs(order) <= runs(np.array(signs)) for order in orders])
    assert runs_test(np.where(signs, 1.0, -1.0)) == pytest.approx(expected)


def test_mohns_rho_and_mase_by_hand():
    index = IndexData(np.array([1980, 1981, 1983]), np.exp([0.0, 1.0, 3.0]))
    data = Series.of(Catches(1980, np.ones(4)), {"a": index})
    courses = {"b": np.array([[1, 2, 4, 8], [1, 2, 6, 9], [1, 1, 9, 9], [2, 9, 9, 9.0]])}
    expected = np.array([[0, 1, 3], [0, 1, 2.5], [9, 9, 9], [0, 0.75, 9]])
    peels = checks.Peels(courses, expected)
    assert checks.mohns_rho(peels) == {"b": pytest.approx((0.5 - 0.5 + 1) / 3)}
    row = checks.index_checks(data, peels).iloc[0]
    assert (row["forecasts"], row["mase"]) == (2, pytest.approx((0.5 + 0.25) / (2 + 1)))


@pytest.mark.parametrize("kept", [slice(None), slice(None, None, 12)])
def test_the_bootstrap_has_the_spread_of_the_stated_errors(kept):
    """The residuals are far smaller than the errors that the user states."""
    truth = np.log(LOGISTIC.fit(series()).biomass[0, :-1])
    values, rng = np.exp(truth + 0.01 * np.sin(YEARS)), np.random.default_rng(0)
    data = IndexData(YEARS[kept], values[kept], sd=np.full(len(YEARS), 0.1)[kept])
    stated = Series.of(Catches(1980, CATCH), {"cpue": data})
    repeats = stated.variants(rng.normal(truth[kept], 0.1, (200, len(data.year))))
    spreads = [
        np.log(x.msy).std() for x in (bootstrap(LOGISTIC, stated, 200, rng), LOGISTIC.fit(repeats))
    ]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.3)


def width_of_msy(indices):
    fits = bootstrap(LOGISTIC, series(indices), 400, np.random.default_rng(1))
    return np.ptp(np.quantile(fits.msy, [0.1, 0.9]))


def test_copies_of_an_index_are_no_new_evidence_to_the_bootstrap():
    cpue = observed()["cpue"]
    others = {str(seed): observed(seed=seed)["cpue"] for seed in range(4)}
    alone = width_of_msy({"cpue": cpue})
    assert width_of_msy(dict.fromkeys("abcd", cpue)) == pytest.approx(alone, rel=0.15)
    assert width_of_msy(others) < 0.7 * alone


def test_the_bootstrap_is_wider_for_the_same_residuals_in_runs():
    truth, rng = biomass(0.4, 1000)[:-1], np.random.default_rng(3)
    in_runs = 0.1 * np.sin(YEARS / 1.3)  # its autocorrelation is cos(1 / 1.3) = 0.72
    smooth, shuffled = (
        width_of_msy({"cpue": IndexData(YEARS, truth * np.exp(errors))})
        for errors in (in_runs, rng.permutation(in_runs))
    )
    assert smooth > 1.5 * shuffled
