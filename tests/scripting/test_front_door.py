import doctest
import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import fishmse as fm
from fishmse import performance, report, studies
from fishmse.conditioning import from_draws
from fishmse.procedures import functions
from fishmse.scripting import sources
from fishmse.simulate import Future, Index, ProductionModel
from fishmse.storage import posterior_draws, read_posterior
from support.commands import fishmse

pytestmark = pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")

STOCK = fm.example_stock()
FRAME = pd.DataFrame(
    {"catch": STOCK.catches.values.ravel(), "cpue": STOCK.indices["cpue"].value},
    index=STOCK.catches.years,
)
MODEL, CPUE = ProductionModel(STOCK.catches), Index("cpue", STOCK.indices["cpue"], sd=0.15)
FUTURE = Future(first_year=1990, last_year=1999)


@fm.procedure(max_decrease=0.3)
def follow_index(seen, share=0.5):
    return share * np.nanmean(seen.index("cpue")[:, -3:], axis=1)


@pytest.fixture(scope="module")
def fit():
    return fm.fit(FRAME, method="ml", quick=True, seed=1, say=lambda _: None)


@pytest.fixture(scope="module")
def results(fit):
    return fit.evaluate({"Index": follow_index, "20 kt": fm.ConstantCatch(20)}, years=25)


@pytest.fixture(scope="module")
def trace():
    with pm.Model():
        pm.Uniform("r", 0.33, 0.37)
        pm.Uniform("K", 280, 320)
        pm.Uniform("observation_variance", 0.01, 0.02)
        return pm.sample(30, tune=30, chains=2, cores=1, random_seed=1, progressbar=False)


def test_importing_the_package_loads_no_heavy_library():
    code = "import fishmse, sys; print({'numba', 'pymc', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("module", [sources, functions])
def test_the_examples_in_docstrings_hold(module):
    failed, tried = doctest.testmod(module)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize(
    "tables",
    [
        [FRAME],
        [FRAME.rename_axis("Year").reset_index()],
        [FRAME.set_index(pd.to_datetime(FRAME.index.astype(str), format="%Y"))],
        [FRAME["catch"], FRAME["cpue"]],
        [{"year": FRAME.index, "catch": list(FRAME["catch"]), "cpue": FRAME["cpue"].to_numpy()}],
        [np.c_[FRAME.index, FRAME["catch"]], np.c_[FRAME.index, FRAME["cpue"]]],
    ],
)
def test_frames_and_arrays_read_as_the_file_does(tables):
    stock = fm.read_stock(*tables)
    (index,) = stock.indices.values()
    assert stock.catches.values.ravel().tolist() == FRAME["catch"].tolist()
    assert dict(zip(index.year, index.value, strict=True)) == FRAME["cpue"].to_dict()


def test_arrays_without_years_are_refused():
    with pytest.raises(fm.InputError, match="no years"):
        fm.read_stock(FRAME["catch"].to_numpy(), FRAME["cpue"].to_numpy())


def test_a_fit_has_the_draws_of_the_command(fit, tmp_path, blank_figures):
    FRAME.to_csv(tmp_path / "stock.csv", index_label="year")
    studies.assess(tmp_path / "stock.csv", out=tmp_path / "out", method="ml", quick=True, seed=1)
    theirs = posterior_draws(read_posterior(tmp_path / "out/posterior.nc"))
    np.testing.assert_array_equal(posterior_draws(fit.posterior)["msy"], theirs["msy"])


def test_a_prior_replaces_its_own_parameters_alone():
    with pm.Model() as prior:
        pm.Uniform("r", 0.2, 0.21)
    said = []
    draws = posterior_draws(fm.fit(STOCK, prior=prior, quick=True, say=said.append).posterior)
    assert 0.2 <= draws["r"].min() < draws["r"].max() <= 0.21
    assert draws["K"].std() > 0
    assert [x.split(":")[0] for x in said if "default" in x][:1] == ["Prior of K"]


def test_the_summary_has_the_means_of_the_table(results):
    means = results.table().pivot_table("mean", "procedure", "indicator")
    summary = results.summary(["PGK", "Cmean"])
    assert (list(summary.index), list(summary)) == (["Index", "20 kt"], ["PGK", "Cmean"])
    np.testing.assert_allclose(summary, means.loc[summary.index, summary.columns])
    assert results.projection["year"][-1] >= 2014
    with pytest.raises(fm.InputError, match="PGK"):
        results.summary(["PKG"])


def test_a_function_is_the_rule_that_it_spells_out(fit):
    def twelve(seen):
        return 12.0

    means = fit.evaluate([twelve, fm.ConstantCatch(12), fm.ConstantF()], years=5).summary()
    assert means.loc["twelve"].equals(means.loc["ConstantCatch(catch=12)"].rename("twelve"))
    assert "ConstantF [yardstick]" in repr(means)


@pytest.mark.parametrize(
    ("rules", "settings", "message"),
    [
        ([fm.IRate], {}, "kind of rule"),
        ([fm.IRate(), fm.IRate()], {}, "two procedures"),
        ([lambda seen: None], {}, "returned nothing"),
        ([fm.IRate()], {"yaers": 3}, "years"),
        ([fm.IRate()], {"indices": {"CPEU": {}}}, "cpue"),
    ],
)
def test_a_slip_is_named(fit, rules, settings, message):
    with pytest.raises(fm.errors.FishmseError, match=message):
        fit.evaluate(rules, **settings)


def test_saved_results_come_back_and_serve_the_commands(results, tmp_path, blank_figures):
    loaded = fm.load(results.save(tmp_path))
    assert loaded.summary().equals(results.summary())
    again = loaded.fit.evaluate({"Index": follow_index, "20 kt": fm.ConstantCatch(20)}, years=25)
    assert again.summary().equals(results.summary())
    assert fishmse("report", tmp_path).exit_code == 0


def test_a_tuned_rule_meets_its_target_and_advises_by_its_formula(fit):
    rule = follow_index(max_decrease=None)
    tuned = fit.tune(rule, "share", (0.05, 1.0), "PGK", 0.6).procedure
    assert fit.evaluate(tuned).summary()["PGK"].item() == pytest.approx(0.6, abs=0.07)
    tac = fit.advise(tuned).steps["value"].iloc[-1]
    seen = FRAME["cpue"].loc[: 1989 - tuned.data_lag]
    assert tac == pytest.approx(tuned.share * seen.iloc[-3:].mean())


def test_a_trace_a_posterior_and_their_files_stand_for_their_draws(trace, tmp_path):
    def catch(draws):
        rules = [fm.ConstantEffort()]
        return performance.evaluate_procedures(MODEL, draws, rules, FUTURE, [CPUE], seed=1)["Cmean"]

    names = ("r", "K", "observation_variance")
    by_hand = {name: trace.posterior[name].to_numpy().ravel() for name in names}
    trace.to_netcdf(tmp_path / "trace.nc")
    fm.fit(STOCK, posterior=trace).posterior.to_netcdf(tmp_path / "described.nc")
    fits = [fm.fit(STOCK, posterior=tmp_path / x) for x in ("trace.nc", "described.nc")]
    for draws in (trace, trace.posterior, from_draws(MODEL, trace), *(x.posterior for x in fits)):
        xr.testing.assert_equal(catch(draws), catch(by_hand))
    msy = posterior_draws(fits[0].posterior)["msy"]
    np.testing.assert_allclose(msy, by_hand["r"] * by_hand["K"] / 4, rtol=1e-6)


def test_things_print_as_a_short_summary(fit, results):
    for thing in (STOCK, STOCK.catches, CPUE, fit.study.model, fit.study, fm.IRate(), fit, results):
        text = str(thing)
        assert (text.count("\n") < 25, "array(" in text, " at 0x" in text) == (True, False, False)
    assert "MSY" in fit._repr_html_()
    assert "&lt;b&gt;" in fit.evaluate({"<b>": fm.IRate()}, years=3)._repr_html_()


def test_a_figure_is_a_picture_in_a_notebook(results):
    assert results.plot_trade_offs()._repr_png_().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def from_parts(trace):
    """As in the tutorial: neither a study nor an assessment made these."""
    evidence = [fm.conditioning.IndexLikelihood(MODEL, CPUE)]
    posterior = from_draws(MODEL, trace, evidence)
    rules = [fm.IRate(), fm.ConstantCatch(10)]
    return posterior, performance.evaluate_procedures(MODEL, posterior, rules, FUTURE, [CPUE])


@pytest.mark.parametrize("name", [x for x in report.__all__ if x.startswith("plot_")])
def test_every_figure_is_drawn_or_says_what_it_needs(name, from_parts):
    outcomes = []
    for given in from_parts:
        try:
            outcomes.append(len(getattr(report, name)(given).axes) > 0)
        except fm.InputError as error:
            outcomes.append(str(error))
    assert all(x is True or x.startswith(name) for x in outcomes)
    assert True in outcomes or name not in ("plot_indices", "plot_residuals", "plot_status")


@pytest.mark.parametrize("draw", [report.plot_kobe, report.plot_projections])
def test_two_arguments_come_in_either_order(draw, from_parts):
    assert draw(*from_parts)._repr_png_() == draw(*from_parts[::-1])._repr_png_()


def test_the_workbook_names_each_table_and_keeps_text_as_text(fit, tmp_path, blank_figures):
    names = ["=1+1", "ΔTAC ≤ 15%"]
    rules = dict(zip(names, [fm.IRate(), follow_index], strict=True))
    fit.evaluate(rules, years=5).report(tmp_path)
    sheets = pd.read_excel(tmp_path / "tables/tables.xlsx", sheet_name=None)
    listed = sheets.pop("Contents").dropna()
    assert listed["Sheet"].tolist() == list(sheets)
    assert set(listed["CSV file"]) == {x.name for x in tmp_path.glob("tables/*.csv")}
    assert set(sheets["horizons"]["procedure"]) == set(names)
    from_csv = pd.read_csv(tmp_path / "tables/horizons.csv")
    np.testing.assert_allclose(sheets["horizons"]["horizon_mean"], from_csv["horizon_mean"])
