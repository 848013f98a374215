import numpy as np
import pytest
import xarray as xr

from fishmse import studies
from fishmse.performance import rank_procedures
from fishmse.storage import posterior_draws

MEASURES = ["Ctotal", "Ccv", "SSBend", "SSBmin"]


@pytest.fixture(scope="module")
def bigeye(tmp_path_factory):
    return studies.run("zhang-bigeye", tmp_path_factory.mktemp("zhang"))


def assert_settles(projection):
    for name in ("b_over_bmsy", "f_over_fmsy"):
        medians = projection[f"{name}_quantiles"].sel(scenario="reference", quantile=0.5)
        np.testing.assert_allclose(medians[:, 10:], 1, atol=0.1)


def test_bigeye_settles_and_has_the_errors_of_table_2(bigeye):
    draws = posterior_draws(bigeye.posterior)
    assert [draws[x][0] for x in ("b_msy", "msy", "f_msy")] == pytest.approx(
        [493e3, 146e3, 0.16], 0.01
    )
    for name, mean in (("initial_abundance", 107_150), ("fishing_mortality", 0.87)):
        assert (draws[name].mean() / mean, np.log(draws[name]).std()) == pytest.approx(
            (1, 0.25), abs=0.02
        )
    assert draws["initial_numbers"][:, 0].std() == pytest.approx(np.sqrt(0.597 * 0.403 / 1000), 0.1)
    assert_settles(bigeye.projection)


def test_bigeye_has_the_papers_clear_ranks_and_its_report_shows_them(bigeye):
    ranks = rank_procedures(bigeye.projection, MEASURES).set_index(["indicator", "procedure"])[
        "rank"
    ]
    assert [ranks[x, "concave"] for x in MEASURES[1:]] == [4, 1, 1]
    assert ranks["SSBmin", "knife-edged"] == 4
    page = bigeye.report.read_text(encoding="utf-8")
    assert all(
        text in page for text in ("Table 3 of the paper", "*</td>", "The rules", "Paths through")
    )


def test_assessment_error_reaches_every_rule(bigeye):
    exact, blurred = np.log(bigeye.projection["SSBend"])
    assert ((blurred - exact).std("draw") > 0.03).all()


def test_yellowfin_starts_at_equilibrium_and_settles(tmp_path):
    study = studies.Study("zhang-yellowfin")
    known, stated = study.model.known, study.file.parameters
    z = known["mortality_at_age"] + 0.0432 * known["selectivity"]
    survivors = np.exp(z - z.cumsum()) / np.append(np.ones(27), 1 - np.exp(-z[-1]))
    recruits = 30_465.986 - 194_497.23 / (survivors @ (known["weight"] * known["maturity"]))
    first = stated["initial_abundance"] * np.array(stated["initial_numbers"])
    np.testing.assert_allclose(first, recruits * survivors, rtol=1e-3)
    draws = posterior_draws(studies.condition(study, tmp_path))
    assert (draws["b_msy"][0], draws["f_msy"][0] / 4) == pytest.approx((1.28e6, 0.046), rel=0.05)
    assert_settles(studies.evaluate(study, tmp_path))


def test_ranks_are_tied_only_where_paired_simulations_cannot_tell():
    rng = np.random.default_rng(0)
    common = rng.normal(size=500)
    values = np.array([common, common + 0.05, common + rng.normal(0, 1, 500)])
    cost = (("scenario", "procedure", "draw"), values[None], {"better": "lower"})
    table = rank_procedures(
        xr.Dataset({"cost": cost}, {"procedure": ["a", "b", "noisy"]}), ["cost"]
    )
    assert table["rank"][0] < table["rank"][1]
    assert list(table["tied_with"]) == ["noisy", "noisy", "a, b"]
