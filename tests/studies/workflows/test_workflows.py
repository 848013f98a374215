import json
import shutil

import numpy as np
import pandas as pd
import pymc as pm
import pytest

from fishmse import studies
from fishmse.conditioning import convergence, predictive_check, prior_shift
from fishmse.errors import FishmseWarning, InputError
from fishmse.storage import read_posterior, read_projection
from fishmse.storage.inference import import_arviz, to_tree
from support.commands import FAST_STUDY, fishmse

OWN_RULE = """
from __future__ import annotations
from dataclasses import dataclass
import numpy as np
from fishmse.procedures import Advice, Observations, Procedure

@dataclass(frozen=True)
class IndexTarget(Procedure):
    target: float = 1.0
    gain: float = 0.5

    def advise(self, seen: Observations) -> Advice:
        recent = np.nanmean(seen.index("longline")[:, -3:], axis=1)
        return Advice(tac=seen.last_tac * (recent / self.target) ** self.gain)
"""
OWN_ENTRY = '[[procedures]]\nrule = "IndexTarget"\nfile = "priors.py"\ntarget = [30, 40]\n'


@pytest.fixture
def fast(tmp_path):
    (tmp_path / "my.toml").write_text(FAST_STUDY, encoding="utf-8")
    return tmp_path / "my.toml"


def test_the_posterior_follows_the_arviz_schema(albacore_run):
    arviz = import_arviz()
    posterior = arviz.from_netcdf(albacore_run[0] / "posterior.nc")
    groups = {
        "prior",
        "posterior",
        "sample_stats",
        "observed_data",
        "log_likelihood",
        "posterior_predictive",
    }
    assert groups <= set(to_tree(posterior).children)
    assert posterior.attrs["fishmse_format"] == 1
    draws = posterior.posterior
    assert draws["depletion"].dims == ("chain", "draw", "year")
    assert draws["year"].to_numpy().tolist() == list(range(1967, 1991))
    np.testing.assert_allclose(draws["msy"], draws["r"] * draws["K"] / 4, rtol=1e-9)
    np.testing.assert_allclose(draws["f_msy"] * draws["b_msy"], draws["msy"], rtol=1e-9)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_and_compare_prefer_the_better_fit(albacore_run):
    arviz = import_arviz()
    good, worse = (read_posterior(albacore_run[0] / "posterior.nc") for _ in range(2))
    worse.log_likelihood["longline"] = worse.log_likelihood["longline"] - 1
    assert arviz.compare({"worse": worse, "good": good}).index.tolist() == ["good", "worse"]
    draws = to_tree(good)
    residual = np.log(draws["observed_data"]["longline"] / draws["predictions"]["longline"])
    variance = draws["posterior"]["observation_variance"].squeeze("index")
    density = -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))
    np.testing.assert_allclose(
        draws["log_likelihood"]["longline"], density.transpose("chain", "draw", ...)
    )


def test_the_diagnostics(albacore_run):
    posterior = read_posterior(albacore_run[0] / "posterior.nc")
    checks, moved = convergence(posterior), prior_shift(posterior)
    assert "shape" not in checks.index
    assert checks.loc["K", "ess_bulk"] == pytest.approx(float(import_arviz().ess(posterior)["K"]))
    assert moved.loc["catchability[longline]", "narrowing"] > 0.99
    assert abs(moved.loc["log_process_deviation[1989]", ["shift", "narrowing"]]).max() < 0.15
    fit = predictive_check(posterior).loc["longline"]
    assert fit["posterior_coverage"] > 0.85
    assert 0.1 < fit["p_value"] < 0.9
    posterior.observed_data["longline"] = posterior.observed_data["longline"] * 1.5
    assert predictive_check(posterior).loc["longline", "p_value"] < 0.01


def test_run_json(albacore_run):
    run = json.loads((albacore_run[0] / "run.json").read_text(encoding="utf-8"))
    assert list(run["seconds"]) == ["condition", "evaluate", "report"]
    assert (run["seed"], run["study"]["fishing"]["max_exploitation"]) == (1, 0.9)
    assert set(run["inputs"]) == {"albacore_catch.csv", "albacore_cpue.csv"}
    assert {"fishmse", "pymc"} <= set(run["versions"])


@pytest.mark.usefixtures("blank_figures")
def test_a_users_procedure_on_an_earlier_posterior(albacore_run, tmp_path):
    (tmp_path / "priors.py").write_text(OWN_RULE, encoding="utf-8")
    (tmp_path / "my.toml").write_text(
        'extends = "south-atlantic-albacore"\n' + OWN_ENTRY, encoding="utf-8"
    )
    projection = studies.evaluate(
        tmp_path / "my.toml", tmp_path, posterior=albacore_run[0] / "posterior.nc"
    )
    first = projection["catch"].sel(procedure="IndexTarget(target=30)", year=1990).median()
    assert first == pytest.approx(25.3 * (np.mean([23.36, 22.36, 21.91]) / 30) ** 0.5)
    assert "Prior and posterior" in studies.report(tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("self.gain", "self.gian", "priors.py, line 14: AttributeError"),
        ("import numpy as np", "import numpy as", "priors.py, line 4: SyntaxError"),
        ("def advise", "def advice", "needs a method `advise"),
        ("@dataclass(frozen=True)", "", "put `@dataclass"),
    ],
)
def test_a_mistake_in_a_users_procedure_shows_before_sampling(fast, tmp_path, old, new, message):
    (tmp_path / "priors.py").write_text(OWN_RULE.replace(old, new), encoding="utf-8")
    fast.write_text(FAST_STUDY + OWN_ENTRY, encoding="utf-8")
    result = fishmse("run", fast, "--out", tmp_path / "out")
    assert (result.exit_code, message in result.output) == (2, True), result.output
    assert not (tmp_path / "out").exists()


def test_a_script_can_pass_its_own_prior(fast, tmp_path):
    with pm.Model() as prior:
        pm.Uniform("K", 900, 901)
        pm.Uniform("r", 0.2, 0.4)
        pm.HalfNormal("observation_variance", 0.1)
    posterior = studies.condition(fast, tmp_path, prior=prior)
    assert 900 < posterior.posterior["K"].min() < posterior.posterior["K"].max() < 901


def test_the_seed_decides_the_result(fast, tmp_path):
    def table(seed):
        for command in ("condition", "evaluate"):
            assert fishmse(command, fast, "--seed", seed, "--out", tmp_path / "out").exit_code == 0
        return (tmp_path / "out/performance.csv").read_text(encoding="utf-8")

    assert table(4) == table(4) != table(5)


@pytest.mark.usefixtures("blank_figures")
def test_results_of_different_runs_are_never_mixed(fast, tmp_path):
    studies.condition(fast, tmp_path)
    studies.evaluate(fast, tmp_path)
    studies.condition(studies.Study(fast, seed=2), tmp_path)
    with pytest.warns(FishmseWarning, match="from an earlier posterior"):
        assert "Trade-offs" not in studies.report(tmp_path).read_text(encoding="utf-8")

    fast.write_text(FAST_STUDY.replace("above = 0.2", "above = 0.3"), encoding="utf-8")
    with pytest.warns(FishmseWarning, match="other priors, evidence or fishing"):
        studies.evaluate(fast, tmp_path)
    (tmp_path / "c.csv").write_text(
        "year,catch\n" + "".join(f"{year},20\n" for year in range(1967, 1990)), encoding="utf-8"
    )
    fast.write_text(FAST_STUDY + '[data.catch]\nfile = "c.csv"', encoding="utf-8")
    with pytest.raises(InputError, match="fitted to other catches"):
        studies.evaluate(fast, tmp_path)


@pytest.fixture(scope="module")
def simulated_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("skipjack")
    (folder / "my.toml").write_text(
        'extends = "skipjack"\n[quick.sampler]\ndraws = 40\n'
        'moves = "crank-nicolson"\nmax_moves = 60',
        encoding="utf-8",
    )
    result = fishmse("run", folder / "my.toml", "--simulated", "--quick", "--out", folder)
    assert result.exit_code == 0, result.output
    return folder, result


def test_every_output_of_a_simulated_quick_and_unsettled_run_says_so(simulated_run):
    folder, result = simulated_run
    for text in (result.stdout, (folder / "report.html").read_text(encoding="utf-8")):
        assert all(mark in text for mark in ("Simulated data", "Quick run", "has not settled"))
    for attrs in (
        read_posterior(folder / "posterior.nc").attrs,
        read_projection(folder / "projection.nc").attrs,
    ):
        assert (attrs["simulated"], attrs["quick"], attrs["settled"]) == (1, 1, 0)
    assert set(pd.read_csv(folder / "performance.csv")["scenario"]) == {
        "reference (simulated data)"
    }
    assert json.loads((folder / "run.json").read_text(encoding="utf-8"))["simulated"]


@pytest.mark.filterwarnings("ignore")
def test_loo_takes_all_the_data_sets_of_skipjack_at_once(simulated_run):
    posterior = read_posterior(simulated_run[0] / "posterior.nc")
    assert set(posterior.log_likelihood["source"].to_numpy()) == {
        "maldives_pl",
        "west_ps",
        "tagging",
        "sizes",
    }
    assert (
        import_arviz().loo(posterior).n_data_points == posterior.log_likelihood.sizes["observation"]
    )


def test_a_simulated_posterior_is_not_taken_for_a_real_one(simulated_run, shared_data, tmp_path):
    shutil.copy(simulated_run[0] / "posterior.nc", tmp_path)
    with pytest.raises(InputError, match="fitted to simulated data"):
        studies.evaluate(studies.Study("skipjack", data=shared_data / "downloads"), tmp_path)


@pytest.mark.parametrize("name", ["skipjack-feasible", "skipjack-assessment-grid"])
def test_the_constrained_studies_run_offline(name, tmp_path):
    result = fishmse("condition", name, "--simulated", "--quick", "--out", tmp_path)
    assert (result.exit_code, "Depletion above 0.1" in result.stdout) == (0, True), result.output
    tree = to_tree(read_posterior(tmp_path / "posterior.nc"))
    assert tree["posterior"]["depletion"].min() > 0.1
    assert tree["rejections"]["rejected"].sum() == round(
        tree.attrs["model_runs"] * (1 - tree.attrs["pass_rate"])
    )
