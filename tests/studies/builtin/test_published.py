"""The built-in studies against published results."""

import numpy as np
import pandas as pd
import pytest

from fishmse.conditioning.problem import Problem
from fishmse.conditioning.samplers.rejection import screen_in_batches
from fishmse.storage import posterior_draws, read_posterior
from fishmse.studies import Study, simulate
from support.commands import fishmse
from support.places import ROOT


def test_the_albacore_posterior_is_meyer_and_millars(albacore_run):
    posterior = read_posterior(albacore_run[0] / "posterior.nc")
    medians = {name: np.median(values) for name, values in posterior_draws(posterior).items()}
    expected = {
        "K": 266,
        "r": 0.294,
        "msy": 19.5,
        "process_variance": 0.0026,
        "observation_variance": 0.011,
    }
    assert {name: medians[name] for name in expected} == pytest.approx(expected, rel=0.05)
    assert posterior.attrs["settled"] == 1


def test_skipjack_histories_and_msy_are_those_of_the_authors_program(shared_data, tmp_path):
    folder = shared_data / "skipjack"
    arguments = (
        "--parameters",
        folder / "reference_parameters.csv",
        "--data",
        shared_data / "downloads",
    )
    assert fishmse("simulate", "skipjack", *arguments, "--out", tmp_path).exit_code == 0
    history, expected = (
        pd.read_csv(tmp_path / "history.csv"),
        pd.read_csv(folder / "reference_history.csv"),
    )
    np.testing.assert_allclose(history[expected.columns], expected, rtol=1e-5)
    points, expected = (
        pd.read_csv(tmp_path / "reference_points.csv"),
        pd.read_csv(folder / "reference_msy.csv"),
    )
    np.testing.assert_allclose(
        points.query("pattern == 'main'")[expected.columns], expected, rtol=1e-3
    )


def test_the_reference_values_give_tables_3_and_4_of_the_paper(tmp_path):
    """Under a stated pattern they do not depend on the catches, so made-up ones will do."""
    tables = simulate(Study("skipjack", simulated=True), tmp_path)
    msy = tables["reference_points"].set_index("pattern").loc["main"]
    assert (round(msy["rate_msy"], 3), round(msy["depletion_msy"], 3)) == (0.384, 0.247)
    assert msy["msy_per_quarter"] == pytest.approx(84_516, rel=1e-3)
    curve = tables["yield_curve"].query("pattern == 'main'").set_index("rate").loc[[0.3, 0.2, 0.15]]
    np.testing.assert_allclose(curve["yield_per_quarter"], [83_477, 77_618, 70_972], rtol=1e-3)
    np.testing.assert_allclose(curve["depletion"], [0.302, 0.402, 0.478], atol=1e-3)
    cohort = tables["curves"].query("curve == 'biomass_at_age'").set_index("x")["value"]
    assert cohort.idxmax() == pytest.approx(2.5, abs=0.25)
    assert all(set(table["data"]) == {"simulated"} for table in tables.values())


def test_the_benchmark_posterior_has_71_parameters_and_all_the_data(shared_data):
    study = Study(ROOT / "benchmarks/skipjack_posterior.toml", data=shared_data / "downloads")
    problem = Problem(study.prior, study.model, study.evidence)
    assert problem.space.unconstrain(problem.prior_draws).shape[1] == 71
    assert [len(data.points.value) for data in problem.target.data_sets] == [36, 29, 64, 472]


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("skipjack-feasible", 0.015, 0.025), ("skipjack-assessment-grid", 0.13, 0.18)],
)
def test_the_share_of_the_prior_that_is_feasible(shared_data, name, least, most):
    study = Study(name, data=shared_data / "downloads")
    problem = Problem(study.prior, study.model, study.evidence)
    draws = problem.space.draw(12_000, np.random.default_rng(0))
    passed = screen_in_batches(problem, draws).failed < 0
    assert least < passed.mean() < most


def test_the_grid_is_table_1_of_the_paper():
    rules = Study("skipjack-brule-grid", simulated=True).procedures.values()
    assert len(set(rules)) == 4**5
    assert {rule.limit for rule in rules} == {0.2, 0.3, 0.4, 0.5}
