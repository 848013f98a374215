import shutil

import numpy as np
import pandas as pd
import pytest

from fishmse import studies
from fishmse.errors import InputError
from fishmse.storage import read_projection
from fishmse.storage.reported import beside_reported
from support.commands import fishmse

STUDY = "north-atlantic-albacore"


def test_the_400_models_have_their_published_reference_points(shared_data, tmp_path):
    posterior = studies.condition(studies.Study(STUDY, data=shared_data / "albacore"), tmp_path)
    ours, published = (
        beside_reported(posterior),
        pd.read_csv(shared_data / "albacore/om_parameters.csv"),
    )
    assert len(ours) == 400
    limits = {"ssb_unfished": ("ssb_virgin_t", 0.03), "msy": ("msy_t", 0.06)}
    limits |= {"ssb_msy": ("ssb_msy_t", 0.06), "f_msy": ("f_msy_per_yr", 0.06)}
    within = [np.abs(ours[name] / published[x] - 1) <= most for name, (x, most) in limits.items()]
    assert np.all(within, axis=0).mean() >= 0.99
    assert np.median(ours["ssb_terminal"] / published["ssb_2021_t"]) == pytest.approx(1, abs=0.07)
    f = posterior["posterior"]["f_over_fmsy"] * posterior["posterior"]["f_msy"]
    np.testing.assert_allclose(f[0, :, -1], published["f_2021_per_yr"], rtol=1e-5)


@pytest.mark.slow
def test_the_trials_run_offline(tmp_path):
    result = fishmse("run", STUDY, "--simulated", "--quick", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    projection = read_projection(tmp_path / "projection.nc")
    assert (projection.sizes["scenario"], projection.sizes["procedure"]) == (8, 6)
    assert projection["decisions"][0].to_numpy().tolist() == [4 * 11] * 6
    catch = projection["catch"].max(["procedure", "draw", "year"]).to_numpy()
    assert catch[0] <= 50_000 * (1 + 1e-9) < catch[-1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("status by group", "Without advice", "Simulated data"))


@pytest.mark.usefixtures("blank_figures")
def test_the_bayesian_study_is_set_beside_the_models(tmp_path):
    study = studies.Study(f"{STUDY}-bayes", simulated=True, quick=True)
    with pytest.warns(UserWarning, match="has not settled"):
        posterior = studies.condition(study, tmp_path)
    assert posterior["compared"]["msy"].size == 100
    assert f"Beside {STUDY}" in studies.report(tmp_path).read_text(encoding="utf-8")


def test_a_lambda_weighs_each_kind_of_data(tmp_path):
    (tmp_path / "cpue.toml").write_text(
        f'extends = "{STUDY}-bayes"\nweights.index = 2', encoding="utf-8"
    )
    evidence = studies.Study(tmp_path / "cpue.toml", simulated=True).evidence
    assert [item.weight for item in evidence] == [2] * 8 + [1]
    (tmp_path / "size.toml").write_text(
        f'extends = "{STUDY}-bayes"\nweights.sizes = 2', encoding="utf-8"
    )
    with pytest.raises(InputError, match="has no such data"):
        _ = studies.Study(tmp_path / "size.toml", simulated=True).evidence


def test_without_data_it_says_what_to_do(tmp_path):
    result = fishmse("run", STUDY, "--out", tmp_path)
    assert (result.exit_code, "--data" in result.output) == (2, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("om_timeseries.csv", "BaseCase,4,1931,", "BaseCase,4,1930,", "line 3: it repeats"),
        (
            "om_timeseries.csv",
            "BaseCase,4,1931,",
            "BaseCase,4,1900,",
            "no row for run BaseCase 4, catch_year 1931",
        ),
        ("om_timeseries.csv", "BaseCase,4,1931,", "Base,4,1931,", "has no such run"),
        ("digitised/natural_mortality.csv", "15,", "16,", "line 17: 'age' is '16'"),
    ],
)
def test_a_faulty_table_is_named(shared_data, tmp_path, file, old, new, message):
    folder = shutil.copytree(
        shared_data / "albacore", tmp_path / "data", copy_function=shutil.copyfile
    )
    (folder / file).write_text(
        (folder / file).read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8"
    )
    with pytest.raises(InputError, match=message):
        _ = studies.Study(STUDY, data=folder).runs


def test_draws_are_refused_once_the_tables_behind_them_change(shared_data, tmp_path):
    path = studies.init(f"{STUDY}-bayes", tmp_path).with_name(f"{STUDY}.toml")
    assert f'compare_with = "{STUDY}.toml"' in (tmp_path / "study.toml").read_text(encoding="utf-8")
    studies.condition(studies.Study(path, data=shared_data / "albacore"), tmp_path)
    path.write_text(
        path.read_text(encoding="utf-8").replace("factor = 2.7777778", "factor = 3.5"),
        encoding="utf-8",
    )
    with pytest.raises(InputError, match=r"other \[data.values\]"):
        studies.evaluate(studies.Study(path, data=shared_data / "albacore"), tmp_path)


def test_simulate_takes_the_mean_of_values_by_run(shared_data, tmp_path):
    tables = studies.simulate(studies.Study(STUDY, data=shared_data / "albacore"), tmp_path)
    assert 30_000 < tables["reference_points"]["msy"].item() < 60_000
