"""From an evaluation to a tuned procedure, and to next year's TAC, through the commands."""

import shutil

import numpy as np
import pandas as pd
import pytest

from fishmse import studies
from fishmse.storage import read_projection
from fishmse.studies.workflows.preflight import check_procedures
from support.commands import FAST_STUDY, fishmse

ALBACORE = "south-atlantic-albacore"


@pytest.fixture
def stock(albacore_run, tmp_path):
    """A user's copy of the first study, with its results beside it."""
    studies.init(ALBACORE, tmp_path)
    for name in ("posterior.nc", "projection.nc"):
        shutil.copy(albacore_run[0] / name, tmp_path)
    return tmp_path


def add(path, text):
    path.write_text(path.read_text(encoding="utf-8").rstrip("\n") + f"\n{text}\n", encoding="utf-8")


def advise(stock, procedure, *more):
    return fishmse("advise", stock, "--procedure", procedure, "--out", stock, *more)


def test_the_first_study_tunes_and_its_tuned_study_has_fresh_numbers(stock):
    result = fishmse("tune", stock, "--out", stock)
    assert result.exit_code == 0, result.output
    tuned, front = (pd.read_csv(stock / f"{name}.csv") for name in ("tuned", "pareto"))
    assert tuned["procedure"].tolist() == ["BRule", "BRule", "IRate", "IRate"]
    np.testing.assert_allclose(tuned["achieved"], tuned["target"], atol=0.002)
    assert np.all(np.abs(tuned["fresh"] - tuned["target"]) < 4 * tuned["mcse"])
    means = studies.evaluate(stock / "tuned.toml", stock / "again").isel(scenario=0).mean("draw")
    assert float(means["Cmean"][-1]) == pytest.approx(
        front.loc[front["best"], "Cmean fresh"].item()
    )
    np.testing.assert_allclose(means["Cmean"][:4], tuned["mean_catch"])
    assert studies.Study(stock / "tuned.toml").seed != studies.Study(stock).seed


def test_tuning_conditions_first_and_says_what_is_out_of_reach(tmp_path):
    entry = 'procedure = "Fmsy", parameter = "f", between = [0.5, 0.8], indicator = "meanF"'
    (tmp_path / "my.toml").write_text(
        f"tuning = [{{ {entry}, target = [0.7, 2] }}]{FAST_STUDY}", encoding="utf-8"
    )
    (tmp_path / "pareto.csv").touch()
    result = fishmse("tune", tmp_path / "my.toml", "--procedure", "Fmsy", "--out", tmp_path)
    assert "pareto.csv is from an earlier tuning" in result.output
    assert (
        "meanF = 2 is out of reach. Over the range of f, it runs from 0.500 to 0.800"
        in result.output
    )
    assert pd.read_csv(tmp_path / "tuned.csv")["value"][0] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('procedure = "BRule"', 'procedure = "Brule"', "tuning[1]: unknown procedure 'Brule'"),
        ("PGK[2005-2009]", "PGK[2030-2034]", "tuning[1]: PGK[2030-2034]: give a first and a last"),
        ("{ multiplier", "{ multiple", "search[1]: unknown control parameter 'multiple'"),
        ("at_least = 0.6", "at_lest = 0.6", "objectives[1]: unknown key 'at_lest'"),
        ("[sampler]", "[sweep.ranges]\nr = [-1, 1]\n[sampler]", "sweep.ranges.r: "),
    ],
)
def test_a_mistake_is_named_before_any_sampling(tmp_path, old, new, message):
    path = studies.init(ALBACORE, tmp_path)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    result = fishmse("tune", path, "--out", tmp_path)
    assert (result.exit_code, message in result.output) == (2, True), result.output
    assert not (tmp_path / "posterior.nc").exists()


def test_advice_follows_the_data_as_they_come_in(stock):
    result = advise(stock, "IRate")
    assert "There is no observation newer" in result.output
    simulated = read_projection(stock / "projection.nc")["catch_quantiles"].sel(procedure="IRate")
    first = pd.read_csv(stock / "advice.csv").iloc[-1]
    assert (first["year"], first["value"]) == (1990, pytest.approx(float(simulated[0, -1, 0])))

    add(stock / "albacore_catch.csv", f"1990,{first['value']}")
    add(stock / "albacore_cpue.csv", "1990,2")
    result = advise(stock, "IRate")
    assert "Outside the central 95% of the simulations: longline in 1990." in result.output
    second = pd.read_csv(stock / "advice.csv").iloc[-1]
    assert second[["year", "note"]].tolist() == [1991, "set by max_decrease"]
    assert second["value"] == pytest.approx(first["value"] / 1.4)
    add(stock / "study.toml", "[advice]\nadopted = { 1990 = 28 }")
    assert studies.advise(stock, "IRate", stock).value == pytest.approx(20)


def test_a_rule_reads_the_stated_assessment_or_else_the_posterior(stock):
    found = studies.advise(stock, "Resolution1602", stock)
    assert "medians of the posterior stand in" in " ".join(found.cautions)
    steps = found.steps.set_index("step")["value"]
    assert steps["Catch / spawning biomass"] == pytest.approx(0.292 / 2 * steps["Ramp"], rel=0.05)
    stated = (
        "year = 1989\nspawners = 150\nf = 0.1\nunfished = 300\nb_msy = 150\nf_msy = 0.1\nmsy = 15"
    )
    add(stock / "study.toml", f"[[advice.assessments]]\n{stated}")
    assert "needs the equilibrium at a depletion of 0.5" in advise(stock, "Resolution1602").output
    add(stock / "study.toml", "equilibria = [{ depletion = 0.5, f = 0.16, catch = 24 }]")
    assert studies.advise(stock, "Resolution1602", stock).value == pytest.approx(24)


def test_a_procedure_that_was_changed_since_its_test_is_marked(stock):
    path = stock / "study.toml"
    advise(stock, "IRate")
    path.write_text(
        path.read_text(encoding="utf-8").replace("multiplier = 0.8", "multiplier = 1.5"),
        encoding="utf-8",
    )
    assert "NOT among those that were tested" in advise(stock, "IRate").output
    assert "NOT among" in pd.read_csv(stock / "advice.csv")["warning"][0]
    assert not (stock / "circumstances.csv").exists()
    assert advise(stock, "IRate", "--year", 1995).exit_code == 2


def test_the_robustness_study_is_whole():
    study = studies.Study("skipjack-robustness", simulated=True)
    check_procedures(study)
    assert (len(study.scenarios), len(study.file.sweep.ranges)) == (10, 9)


def test_the_start_of_a_name_will_do_if_it_leaves_one_procedure(stock):
    assert "could mean any of: BRule(target=0.8); BRule(target=1)" in advise(stock, "BRule").output
    path = stock / "study.toml"
    path.write_text(
        path.read_text(encoding="utf-8").replace("catch = [15, 20]", "catch = [15]"),
        encoding="utf-8",
    )
    assert studies.advise(stock, "ConstantCatch", stock).value == 15
    assert advise(stock, "Constant").exit_code == 2
