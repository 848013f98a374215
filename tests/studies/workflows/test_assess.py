import numpy as np
import pandas as pd
import pytest

from fishmse import studies
from fishmse.datasets.embedded import embedded_file
from fishmse.report import plot_profiles
from fishmse.storage import assessment_tables, posterior_draws, read_posterior, read_projection
from support.commands import fishmse

QUANTITIES = ["r", "K", "msy", "b_msy", "f_msy", "b_over_bmsy", "f_over_fmsy"]


@pytest.fixture
def albacore(tmp_path):
    """One wide table, with an awkward name for its index."""
    catch, cpue = (
        embedded_file(f"albacore_{x}.csv").decode().split()[1:] for x in ("catch", "cpue")
    )
    rows = [f"{c},{i.split(',')[1]}" for c, i in zip(catch, cpue, strict=True)]
    (tmp_path / "stock.csv").write_text(
        "\n".join(["Yr,Landings,=cpue <b>/JP", *rows]), encoding="utf-8"
    )
    return tmp_path / "stock.csv"


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("fishmse.report.write_report", lambda folder, *_: folder / "report.html")


def test_from_a_table_to_an_assessment_and_then_to_an_evaluation(albacore, tmp_path):
    out = tmp_path / "out"
    result = fishmse("assess", albacore, "--method", "ml", "--out", out)
    assert result.exit_code == 0, result.output
    assert "1967-1989, 23 values" in result.output
    estimates = pd.read_csv(out / "estimates.csv", index_col="quantity")
    assert (list(estimates.index), list(estimates)) == (QUANTITIES, ["estimate", "lower", "upper"])
    assert list(estimates["estimate"][:2]) == pytest.approx([0.3197, 243.4], rel=1e-3)
    assert (estimates["lower"] < estimates["estimate"]).all()
    assert (estimates["estimate"] < estimates["upper"]).all()
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Strategy matrices" in page
    assert "=cpue &lt;b&gt;/JP" in page
    assert "'=cpue <b>/JP" in (out / "tables/residuals.csv").read_text(encoding="utf-8")
    assert fishmse("evaluate", out / "study.toml", "--out", out).exit_code == 0
    assert "IRate(multiplier=1)" in read_projection(out / "projection.nc")["procedure"]


def test_an_edited_study_is_kept(albacore, tmp_path, no_report):
    arguments = "assess", albacore, "--method", "ml", "--quick", "--out", tmp_path
    for _ in range(2):
        assert fishmse(*arguments).exit_code == 0
    assert not list(tmp_path.glob("study.edited*"))
    edited = (
        (tmp_path / "study.toml").read_text(encoding="utf-8").replace('["logistic"]', '["fox"]')
    )
    (tmp_path / "study.toml").write_text(edited, encoding="utf-8")
    found = studies.assess(tmp_path / "study.toml", tmp_path, quick=True)
    assert found.estimates["estimate"][4] == pytest.approx(found.estimates["estimate"][0] / 1.001)
    assert "is kept as" in fishmse(*arguments).output
    assert (tmp_path / "study.edited-1.toml").read_text(encoding="utf-8") == edited


@pytest.mark.usefixtures("blank_figures")
def test_a_fit_on_a_bound_is_marked_everywhere(tmp_path):
    rows = "".join(f"{2000 + i},{10 + i},{1 + 0.1 * i + 0.03 * (-1) ** i}\n" for i in range(15))
    (tmp_path / "rising.csv").write_text("year,catch,index\n" + rows, encoding="utf-8")
    result = fishmse("assess", tmp_path / "rising.csv", "--method", "ml", "--out", tmp_path)
    texts = (
        result.output,
        *((tmp_path / x).read_text(encoding="utf-8") for x in ("estimates.csv", "report.html")),
    )
    assert all("no clean result" in text and "upper bound" in text for text in texts)
    assert read_posterior(tmp_path / "posterior.nc").attrs["settled"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--model", "schafer"), "'logistic', 'fox' or 'pella'"),
        (("--method", "mle"), "Did you mean 'ml'"),
        (("--shape", "0.5"), "without the model 'pella'"),
        (("--initial-depletion", "0"), "between 0.02 and 1.3"),
        (("--index-column", "eggs"), "unknown index 'eggs'"),
    ],
)
def test_bad_options_write_nothing(albacore, tmp_path, options, message):
    result = fishmse("assess", albacore, *options, "--out", tmp_path / "out")
    assert (result.exit_code, message in result.output) == (2, True), result.output
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_the_default_is_bayesian_with_priors_that_scale_with_the_data(albacore, tmp_path):
    said = []
    found = studies.assess(albacore, tmp_path, say=said.append)
    assert f"Prior of K: LogNormal(mu={np.log(8 * 37.5):.7g}, sigma=1)" in "\n".join(said)
    assert found.posterior.attrs["settled"] == 1
    # Meyer and Millar's priors give 19.5.
    assert found.estimates["estimate"][2] == pytest.approx(19.5, rel=0.1)
    tables = assessment_tables(read_posterior(tmp_path / "posterior.nc"))
    assert tables["retrospective"].groupby("peel")["year"].max().tolist() == [
        *range(1989, 1983, -1)
    ]
    # A peel that saw all the data would differ by Monte Carlo error alone, which is under 1%.
    assert np.ptp(tables["retrospective"].query("year == 1984")["b_over_bmsy"]) > 0.03


def test_spict_gives_the_r_packages_estimates_and_intervals(albacore, tmp_path):
    result = fishmse("assess", albacore, "--method", "spict", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    estimates = pd.read_csv(tmp_path / "estimates.csv", index_col="quantity")
    assert list(estimates.index) == QUANTITIES
    msy = estimates.loc["msy", ["estimate", "lower", "upper"]]
    assert list(msy) == pytest.approx([22.5807, 17.0627, 29.8831], rel=1e-4)
    assert "Retrospective peels" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert studies.Study(tmp_path).procedures
    schaefer = studies.assess(albacore, tmp_path, method="spict", models=["logistic"])
    assert schaefer.estimates["estimate"][2] == pytest.approx(20.060, rel=1e-4)


@pytest.mark.slow
def test_bigeye(shared_data, tmp_path, no_report):
    study = studies.Study("bigeye-2016", data=shared_data / "downloads")
    catch = pd.read_csv(shared_data / "bigeye/catch.csv")["catch_t"]
    np.testing.assert_allclose(study.catches.values.ravel(), catch, atol=0.06)
    cpue = pd.read_csv(shared_data / "bigeye/cpue_annual.csv").query("year <= 2015")
    ours = np.concatenate([index.data.value for index in study.indices])
    np.testing.assert_allclose(ours, cpue["index_relative"], rtol=1e-6)
    found = studies.run(study, tmp_path)
    fits = assessment_tables(found.posterior)["subsets"].set_index(["indices", "model"])
    assert list(fits["msy"]["all together"]) == pytest.approx([118_100, 127_700], rel=1e-3)
    assert list(fits["msy"]["vessid_79nd"]) == pytest.approx([113_741, 119_736], rel=1e-3)
    assert list(fits.loc["vessid_79nd", "logistic"][["r", "K"]]) == pytest.approx(
        [0.269, 1.69e6], 2e-3
    )
    assert found.projection.sizes["procedure"] == 21 + 36
    # By hand: 2016 repeats the catch of 2015, and then the catch is constant.
    draws = posterior_draws(found.posterior)
    r, capacity, p = draws["r"], draws["K"], draws["shape"]
    b = draws["depletion"][:, -1] * capacity
    for taken in (catch.iloc[-1], 140_000, 140_000, 140_000):
        b = b + r / p * b * (1 - (b / capacity) ** p) - taken
    kobe = found.projection["kobe"].sel(procedure="ConstantCatch(catch=140000)", year=2020)
    above, expected = kobe.sel(quadrant=["green", "orange"]).sum("quadrant"), b > draws["b_msy"]
    np.testing.assert_allclose(above, [x.mean() for x in (expected, *np.split(expected, 2))])


@pytest.mark.usefixtures("blank_figures")
def test_bigeye_offline_is_set_beside_the_paper(tmp_path):
    assert fishmse("run", "bigeye-2016", "--simulated", "--quick", "--out", tmp_path).exit_code == 0
    section = (
        (tmp_path / "report.html")
        .read_text(encoding="utf-8")
        .split("<h2>Beside published")[1]
        .split("<h2>")[0]
    )
    assert [f"Table {i} of the paper" in section for i in (1, 2, 3)] == [True] * 3
    assert "\u2013" not in section
    assert "Simulated data" in (tmp_path / "estimates.csv").read_text(encoding="utf-8")


def edited(albacore, column, since, value):
    table = pd.read_csv(albacore)
    table.loc[table["Yr"] >= since, table.columns[column]] = value
    table.to_csv(albacore, index=False)
    return albacore


def test_a_closed_fishery_is_assessed_but_not_cleanly_by_spict(albacore, tmp_path, no_report):
    closed = edited(albacore, 1, 1984, 0)
    found = studies.assess(closed, tmp_path, method="ml", quick=True).estimates
    assert found.set_index("quantity")["estimate"]["f_over_fmsy"] == 0
    found = studies.assess(closed, tmp_path, method="spict").estimates
    assert "The catch is zero in 1984, " in found["warning"][0]
    assert not (tmp_path / "posterior.nc").exists()
    assert (tmp_path / "earlier-1/posterior.nc").exists()


def test_peels_that_drop_nothing_give_no_rho(albacore, tmp_path, no_report):
    ended = edited(albacore, 2, 1982, np.nan)
    posterior = studies.assess(ended, tmp_path, method="ml", quick=True).posterior
    assert "mohns_rho" not in assessment_tables(posterior)
    assert "The indices end in 1981" in posterior.attrs["cautions"]


def test_a_kept_study_keeps_its_data(albacore, tmp_path, no_report):
    path = studies.assess(albacore, tmp_path, method="ml", quick=True).study
    path.write_text(path.read_text(encoding="utf-8") + "# mine", encoding="utf-8")
    with pytest.warns(UserWarning, match="is kept as"):
        studies.assess(edited(albacore, 1, 1989, 1), tmp_path, method="ml", quick=True)
    last = [
        studies.Study(x).catches.values[-1].item()
        for x in (path.with_name("study.edited-1.toml"), path)
    ]
    assert last == [25.3, 1]


def test_a_fit_with_a_needle_of_an_optimum_is_marked(shared_data, tmp_path, no_report):
    cod = shared_data / "user-files/Cod.Faroe.Data.csv"
    with pytest.warns(UserWarning, match="no clean result"):
        found = studies.assess(cod, tmp_path, method="ml", quick=True)
    profiles = assessment_tables(found.posterior)["profiles"]
    np.testing.assert_allclose(profiles.groupby("parameter")["rise"].min(), 0, atol=0.05)
    assert len(plot_profiles(found.posterior).axes) == 2
