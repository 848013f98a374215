import io
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from fishmse.assessment.spict import Spict
from fishmse.datasets import Catches, IndexData
from fishmse.datasets.embedded import embedded_file
from fishmse.errors import InputError
from support.literal_spict import LiteralSpict

CATCH, CPUE = (
    pd.read_csv(io.BytesIO(embedded_file(f"albacore_{name}.csv")))[name].to_numpy()
    for name in ("catch", "cpue")
)
CATCHES = Catches(1967, CATCH)
YEARS = CATCHES.years
INDICES = {"cpue": IndexData(YEARS, CPUE)}

OPTIONS = {
    "default": {},
    "schaefer": {"fixed": {"n": 2}},
    "fox": {"fixed": {"n": 1.001}},
    "unfished_start": {"priors": {"bkfrac": (1, 0.1)}},
}
R_FITS = [
    *((x, y) for x in ("albacore", "hake", "lobster", "bigeye") for y in list(OPTIONS)[:3]),
    ("bigeye", "unfished_start"),
]
R_NAMES = {
    **{name: name for name in ("r", "K", "n", "sdb", "sdf", "sdc", "bkfrac")},
    "msy": "MSYs",
    "b_msy": "Bmsys",
    "f_msy": "Fmsys",
    "msy_deterministic": "MSYd",
    "b_msy_deterministic": "Bmsyd",
    "f_msy_deterministic": "Fmsyd",
    "biomass": "B",
    "f": "F",
    "b_over_bmsy": "B_Bmsy",
    "f_over_fmsy": "F_Fmsy",
}


@pytest.mark.parametrize(("stock", "name"), R_FITS)
def test_fits_are_those_of_the_r_package(shared_data, stock, name):
    catch, index, results, courses = (
        pd.read_csv(shared_data / f"peers/spict{file}.csv").query(f"stock == '{stock}'")
        for file in ("_input_catch", "_input_index", "", "_trajectories")
    )
    indices = {key: IndexData(x["year"], x["index"]) for key, x in index.groupby("series")}
    fit = Spict(**OPTIONS[name]).fit(Catches(catch["year"].min(), catch["catch"]), indices)
    theirs = results[results["fit"] == name].set_index("quantity")
    assert fit.converged
    assert fit.objective == pytest.approx(theirs.at["objective", "estimate"], abs=3e-5)

    names = dict(R_NAMES)
    for number, key in enumerate(indices, start=1):
        names |= {f"{x}_{key}": f"{x}{number if len(indices) > 1 else ''}" for x in ("q", "sdi")}
    ours, theirs = fit.estimates.loc[list(names)], theirs.loc[list(names.values())]
    assert len(ours) == len(fit.estimates)
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], rtol=2e-4)
    np.testing.assert_allclose(ours["se_log"], theirs["se_log"].fillna(0), rtol=2e-3)

    course = courses[courses["fit"] == name].set_index("year")
    assert list(fit.course.index) == list(course.index)
    for column in ("biomass", "f", "b_over_bmsy", "f_over_fmsy"):
        np.testing.assert_allclose(fit.course[column], course[R_NAMES[column]], rtol=2e-4)
    for column in ("b_over_bmsy", "f_over_fmsy"):
        for end in ("lower", "upper"):
            expected = course[f"{R_NAMES[column]}_{end}95"]
            np.testing.assert_allclose(fit.course[f"{column}_{end}"], expected, rtol=2e-3)
    assert any("starts at" in x for x in fit.problems) == (
        stock in ("hake", "bigeye") and name != "unfished_start"
    )


def test_the_albacore_fit_without_outside_data():
    fit = Spict().fit(CATCHES, INDICES)
    assert (fit.converged, fit.problems) == (True, ())
    first = ["r", "K", "msy", "b_msy", "f_msy", "b_over_bmsy", "f_over_fmsy", "n"]
    assert list(fit.estimates.index[:8]) == first
    assert list(fit.estimates.columns) == ["estimate", "lower", "upper", "se_log"]
    assert list(fit.estimates.loc["msy"]) == pytest.approx([22.581, 17.063, 29.883, 0.14296], 1e-4)
    q = fit.estimates.at["q_cpue", "estimate"]
    np.testing.assert_allclose(fit.fitted["cpue"], q * fit.course["biomass"].iloc[:-1])

    batch = Spict().fit_batch([CATCH], [[CPUE]])
    for name in ("r", "K", "n", "msy", "b_msy", "f_msy", "biomass", "f"):
        assert getattr(batch, name)[0] == pytest.approx(fit.estimates.at[name, "estimate"])


def test_odd_data_are_fitted_as_the_twin_reads_them():
    """Indices before and after the catches, twice in a year, with sds; and a year without catch."""
    catch = np.where(YEARS == 1972, 0, CATCH)[2:11]
    survey = SimpleNamespace(
        year=np.array([1968, 1971, 1971, 1978]),
        timing=np.array([0.6, 0.1, 0.9, 0.4]),
        value=np.array([7.0, 5.5, 4.6, 3.9]),
        sd=np.array([0.1, 0.2, 0.3, 0.2]),
    )
    indices = {"cpue": IndexData(YEARS[2:11], CPUE[2:11]), "survey": survey}
    priors = {"r": (0.3, 0.3), "K": (200, 0.3), "beta": None}
    fixed = {"sdc": 0.05, "sdb": 0.1}
    fit = Spict(1 / 2, priors, fixed).fit(Catches(1969, catch), indices)
    twin = LiteralSpict(
        1 / 2,
        dict(enumerate(catch, start=1969)),
        [
            (YEARS[2:11], CPUE[2:11], 1),
            (survey.year + survey.timing, survey.value, survey.sd / 0.2),
        ],
        priors,
    )
    found = fit.estimates["estimate"]
    named = {x: found[x] for x in ("K", "n", "sdb", "sdf", "sdc")}
    named |= {x: found[[f"{x}_cpue", f"{x}_survey"]].to_numpy() for x in ("q", "sdi")}
    named["m"] = found["msy_deterministic"]
    value, log_biomass, _ = twin.objective(named)
    assert fit.converged
    assert fit.objective == pytest.approx(value, abs=1e-5)
    for name in named.keys() - fixed.keys():
        for factor in (0.99, 1.01):
            assert twin.objective(named | {name: factor * named[name]})[0] > value

    biomass = pd.Series(np.exp(log_biomass), twin.grid)
    assert list(fit.course.index) == list(range(1969, 1979))
    np.testing.assert_allclose(fit.course["biomass"], biomass[fit.course.index], rtol=1e-6)
    assert found["biomass"] == pytest.approx(biomass[1977.5])
    expected = found["q_survey"] * biomass[[1968.5, 1971.0, 1972.0, 1978.5]]
    np.testing.assert_allclose(fit.fitted["survey"], expected, rtol=1e-6)


def test_seasons_are_summed_and_time_an_index():
    seasonal = Catches(1967, np.repeat(CATCH / 4, 4).reshape(-1, 2, 2), ("a", "b"))
    fit = Spict().fit(seasonal, {"cpue": IndexData(YEARS, CPUE, season=np.ones(len(YEARS)))})
    assert fit.objective == pytest.approx(Spict().fit_batch([CATCH], [[CPUE]], [0.5]).objective[0])


@pytest.mark.parametrize(
    ("name", "row", "value"),
    [
        ("n", "n", 1.5),
        ("K", "K", 250),
        ("m", "msy_deterministic", 21),
        ("sdb", "sdb", 1e-8),
        ("sdf", "sdf", 0.3),
        ("sdi", "sdi_cpue", 0.15),
        ("sdc", "sdc", 1e-6),
    ],
)
def test_a_fixed_value_is_kept(name, row, value):
    fit = Spict(fixed={name: value}).fit(CATCHES, INDICES)
    assert fit.converged
    assert list(fit.estimates.loc[row]) == pytest.approx([value, value, value, 0])


def test_a_shape_fixed_below_one_has_deterministic_points():
    found = Spict(fixed={"n": 0.7, "sdb": 0.1}).fit(CATCHES, INDICES).estimates["estimate"]
    for name in ("msy", "b_msy", "f_msy"):
        assert found[name] == found[f"{name}_deterministic"]


def test_negative_reference_points_are_a_problem():
    estimator = Spict(fixed={"n": 2, "K": 2000, "m": 10, "sdb": 0.3})
    fit = estimator.fit(CATCHES, INDICES)
    assert any("negative or undefined (msy, b_msy, f_msy)" in x for x in fit.problems)
    assert fit.estimates.loc["msy", ["lower", "upper"]].isna().all()
    assert not estimator.fit_batch([CATCH], [[CPUE]]).converged[0]


def test_data_that_say_nothing_are_a_problem():
    noise = np.random.default_rng(0).lognormal(0, 0.1, (2, len(YEARS)))
    fit = Spict().fit(Catches(1967, noise[0]), {"flat": IndexData(YEARS, noise[1])})
    assert any("orders of magnitude" in x for x in fit.problems)


def test_an_error_that_runs_to_zero_is_a_problem_but_no_failure():
    fit = Spict(priors={"alpha": None}).fit(CATCHES, INDICES | {"again": INDICES["cpue"]})
    assert fit.converged
    assert any("ran to zero (sdi_cpue, sdi_again)" in x for x in fit.problems)


def test_a_model_that_cannot_be_fitted_says_so():
    impossible = Spict(fixed={"K": 1e-3, "m": 1e3, "sdb": 1e-3, "sdc": 1e-3})
    fit = impossible.fit(CATCHES, INDICES)
    assert not fit.converged
    assert "did not converge" in fit.problems[0]
    assert fit.estimates[["lower", "upper"]].isna().all(axis=None)
    batch = impossible.fit_batch([CATCH], [[CPUE]])
    assert not batch.converged[0]
    assert np.isnan([batch.msy[0], batch.biomass[0], *batch.state[0]]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"euler_step": 0.3}, "does not divide a year"),
        ({"euler_step": 0}, "does not divide a year"),
        ({"euler_step": 4}, "does not divide a year"),
        ({"priors": {"alfa": None}}, "Did you mean 'alpha'"),
        ({"priors": {"r": 0.4}}, "r is 0.4"),
        ({"priors": {"r": (-1, 0.5)}}, "both above zero"),
        ({"priors": {"K": (10, np.nan)}}, "both above zero"),
        ({"fixed": {"r": 0.4}}, "unknown parameter 'r'"),
        ({"fixed": {"n": 1}}, "1.001"),
        ({"fixed": {"sdb": 0}}, "above zero"),
        ({"fixed": {"sdc": 1e-9}}, "too small"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Spict(**options)


@pytest.mark.parametrize(
    ("catches", "indices", "message"),
    [
        (CATCHES, {}, "no index"),
        (Catches(1967, 0 * CATCH), INDICES, "every catch is zero"),
        (CATCHES, {"x": IndexData([1970, 1971], [1, 2], sd=[0.1, 0])}, "x: the sd of 1971"),
        (CATCHES, {"x": IndexData([1970], [1], season=[2])}, "x has seasons"),
    ],
)
def test_bad_data(catches, indices, message):
    with pytest.raises(InputError, match=message):
        Spict().fit(catches, indices)


def test_an_estimator_can_be_a_field_of_a_frozen_procedure():
    estimator = Spict(priors={"r": (0.4, 0.5)}, fixed={"n": 2})
    assert {estimator} == {pickle.loads(pickle.dumps(estimator))}
