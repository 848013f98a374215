"""A user's own age-structured study, conditioned on data that were simulated from it."""

import numpy as np
import pandas as pd
import pytest

from fishmse import studies
from fishmse.datasets import Catches
from fishmse.errors import InputError
from fishmse.storage import posterior_draws

TRUTH = {"recruits_unfished": 1000, "mortality": 0.3}
STUDY = """
[model]
kind = "age-structured"
fleets = ["line", "net"]
plus_age = 9
lengths = { first = 10, width = 6, count = 18 }
surveys.acoustic = { fishery = "net", timing = 0.5 }
[model.known]
steepness = 0.8
recruitment_sd = 0.3
mortality_at_age = 1
maturity = { points = [[2, 0], [5, 1]] }
selectivity = { points = [[0, 0], [3, 1]] }
length_young = 20
growth_linf = 110
growth_k = 0.25
length_sd_young = 4
length_sd_old = 8
weight_a = 1e-5
weight_b = 3
[data.catch]
file = "catch.csv"
stand_in = { first_year = 1991, last_year = 2020, rates = { line = 0.15, net = 0.1 } }
[parameters]
recruits_unfished = 1000
mortality = 0.3
[priors]
recruits_unfished = { distribution = "LogNormal", mu = 7.4, sigma = 0.6 }
mortality = { distribution = "LogNormal", mu = -0.9, sigma = 0.3 }
[[procedures]]
rule = "ControlAreas"
"""
SAMPLES = """
[[evidence]]
kind = "{kind}"
file = "samples.csv"
effective_size = 200
floor = 1e-9
stand_in = {{ first_year = 1995, last_year = 2020, fisheries = ["net"] }}
"""
INDEX = """
[data.indices.survey]
file = "survey.csv"
fishery = "acoustic"
stand_in = { first_year = 1995, last_year = 2020, sd = 0.05 }
"""


def study_of(folder, text, simulated=True):
    (folder / "study.toml").write_text(STUDY + text, encoding="utf-8")
    return studies.Study(folder, simulated=simulated)


@pytest.mark.parametrize("kind", ["sizes", "ages", "ages_at_length"])
def test_each_kind_of_composition_recovers_the_truth(tmp_path, kind):
    study = study_of(tmp_path, SAMPLES.format(kind=kind) + "[sampler]\ndraws = 200\n")
    posterior = studies.condition(study, tmp_path)
    assert posterior.attrs["moves"] == "Hamiltonian"
    for name, truth in TRUTH.items():
        logs = np.log(posterior_draws(posterior)[name] / truth)
        assert abs(logs.mean()) < 3 * logs.std() < 0.4, name


@pytest.mark.parametrize("kind", ["sizes", "ages", "ages_at_length"])
def test_samples_are_read_from_a_users_tables(tmp_path, kind):
    made_up = study_of(tmp_path, SAMPLES.format(kind=kind))
    catch = pd.DataFrame(made_up.catches.values[:, 0], made_up.catches.years, ["line", "net"])
    catch.rename_axis("year").to_csv(tmp_path / "catch.csv")
    data = made_up.evidence[0].data
    sample, position = np.nonzero(data.proportions)
    table = pd.DataFrame(
        {
            "year": data.year[sample],
            "fleet": "net",
            "proportion": 200 * data.proportions[sample, position],
        }
    )
    table = table.assign(**({"class": position + 1} if kind == "sizes" else {"age": position}))
    if kind == "ages_at_length":
        table["class"] = data.size[sample] + 1
    table.to_csv(tmp_path / "samples.csv", index=False)
    real = study_of(tmp_path, SAMPLES.format(kind=kind), simulated=False)
    np.testing.assert_array_equal(real.catches.values, made_up.catches.values)
    for name, values in vars(data).items():
        np.testing.assert_allclose(getattr(real.evidence[0].data, name), values)


CONSTRAINT = """
[[evidence]]
kind = "constraint"
name = "high"
quantity = "depletion"
above = 0.5
first_year = 2021
"""


@pytest.mark.parametrize("method", ["rejection", "trajectories"])
def test_constraints_condition_it(tmp_path, method):
    study = study_of(tmp_path, f'{CONSTRAINT}[sampler]\nmethod = "{method}"\ndraws = 300\n')
    posterior = studies.condition(study, tmp_path)
    final = [posterior[group]["depletion"].sel(year=2021) for group in ("prior", "posterior")]
    assert final[0].median() < 0.5 < final[1].min()


def test_abc_conditions_it(tmp_path):
    samples = (
        SAMPLES.format(kind="sizes")
        + 'summaries = ["mean_length"]\nperiods = [[1995, 2002], [2012, 2020]]\n'
    )
    study = study_of(
        tmp_path, samples + '[sampler]\nmethod = "abc"\ndraws = 300\ntolerance = 0.1\n'
    )
    assert np.median(
        posterior_draws(studies.condition(study, tmp_path))["mortality"]
    ) == pytest.approx(0.3, 0.1)


@pytest.mark.slow
def test_nuts_conditions_it_and_the_report_shows_it(tmp_path):
    sampler = '[sampler]\nmethod = "nuts"\nchains = 2\ndraws = 150\ntune = 150\n'
    found = studies.run(study_of(tmp_path, INDEX + SAMPLES.format(kind="ages") + sampler), tmp_path)
    draws = posterior_draws(found.posterior)
    assert {name: np.median(draws[name]) for name in TRUTH} == pytest.approx(TRUTH, rel=0.1)
    assert {"fit_2_ages_pooled.png", "biology.png"} <= {
        x.name for x in (tmp_path / "figures").iterdir()
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steepness = 0.8", "stepness = 0.8", "model.known.stepness: unknown parameter"),
        ("steepness = 0.8", "steepness = 1.8", "steepness is 1.8, but must be"),
        ("steepness = 0.8", "steepness = { points = [[0, 1]] }", "points need a parameter by age"),
        ("mortality_at_age = 1", "mortality_at_age = [1, 2]", r"the shape \(10,\)"),
        ("plus_age = 9", "plus_age = 9\nspawning_season = 2", "from 1 to 1"),
        ("plus_age = 9", "plus_age = 9\nyears = [1990, 2000]", "can have no effect"),
    ],
)
def test_a_wrong_model_is_refused_with_its_place(tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        _ = studies.Study(tmp_path, simulated=True).model


def test_points_follow_the_years_of_a_seasonal_model(tmp_path):
    model = 'kind = "age-structured"\nplus_age = 3\nseasons = 2\nyears = [2000, 2002]'
    known = "known.fishing_mortality.points = [[2000, 0.1], [2002, 0.3]]"
    (tmp_path / "study.toml").write_text(
        f'[model]\n{model}\ndrive = "fishing_mortality"\n{known}', encoding="utf-8"
    )
    study = studies.Study(tmp_path)
    catches = Catches(2000, np.ones((3, 2, 1)), ("all",))
    found = study.model_for(catches).known["fishing_mortality"]
    np.testing.assert_allclose(found, [[0.1, 0.1], [0.2, 0.2], [0.3, 0.3]])
