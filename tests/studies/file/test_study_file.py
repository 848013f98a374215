"""What a study file can say, and what it is told when it says something wrong."""

import numpy as np
import pytest

from fishmse.conditioning import ABC, DerivedPrior, Rejection, Summary
from fishmse.errors import InputError
from fishmse.procedures import BRule, IRate
from fishmse.studies import Study, init, list_studies, simulate
from support.commands import fishmse

ALBACORE, SKIPJACK = 'extends = "south-atlantic-albacore"\n', 'extends = "skipjack"\n'


def study_of(folder, text, **options):
    (folder / "my.toml").write_text(text, encoding="utf-8")
    return Study(folder / "my.toml", **options)


@pytest.mark.parametrize("name", list_studies())
def test_a_copy_of_a_built_in_study_is_the_same_study(name, tmp_path):
    simulated = name.startswith(("skipjack", "bigeye", "north"))
    built_in, copy = (Study(x, simulated=simulated) for x in (name, init(name, tmp_path)))
    assert copy.procedures == built_in.procedures
    assert copy.file.sampler == built_in.file.sampler
    assert copy.conditioning_digest() == built_in.conditioning_digest()
    np.testing.assert_array_equal(copy.catches.values, built_in.catches.values)
    with pytest.raises(InputError, match="it is there already"):
        init(name, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_another_editor(tmp_path, encoding):
    (tmp_path / "my.toml").write_bytes(f'title = "Thon germon é"\r\n{ALBACORE}'.encode(encoding))
    assert Study(tmp_path / "my.toml").file.title == "Thon germon é"


def test_lists_make_grids_unless_the_field_takes_one(tmp_path):
    text = """
    [[procedures]]
    rule = "IRate"
    indices = ["longline"]
    max_increase = [0.1, "none"]
    data_lag = { longline = 2 }
    [[procedures]]
    rule = "BRule"
    name = "mine"
    """
    assert study_of(tmp_path, ALBACORE + text).procedures == {
        "IRate(max_increase=0.1)": IRate(
            indices=("longline",), max_increase=0.1, data_lag={"longline": 2}
        ),
        "IRate(max_increase=None)": IRate(
            indices=("longline",), max_increase=None, data_lag={"longline": 2}
        ),
        "mine": BRule(),
    }


def test_priors_can_be_fixed_replaced_and_built_on_each_other(tmp_path):
    text = """
    [priors]
    K = 300
    r = { distribution = "LogNormal", mu = -1, sigma = "spread" }
    spread = { distribution = "Uniform", lower = 0.1, upper = 0.2 }
    """
    prior = study_of(tmp_path, ALBACORE + text).prior
    free = {variable.name for variable in prior.free_RVs}
    assert {"r", "spread"} <= free
    assert "K" not in free


def test_another_method_drops_the_settings_of_the_last(tmp_path):
    assert study_of(tmp_path, ALBACORE + '[sampler]\nmethod = "abc"').sampler == ABC()
    assert Study("skipjack-feasible", quick=True).sampler == Rejection(draws=200)


def test_summaries_and_derived_priors(tmp_path):
    text = """
    [[evidence]]
    kind = "index"
    index = "longline"
    summaries = ["trend"]
    periods = [[1967, 1977], [1978, 1989]]
    weight = 2
    [[evidence]]
    kind = "derived"
    quantity = "b_over_bmsy"
    year = 1989
    median = 0.7
    sd = 0.2
    """
    summary, derived = study_of(tmp_path, ALBACORE + text).evidence
    assert (type(summary), len(summary.observed), summary.weight) == (Summary, 2, 2)
    assert (type(derived), derived.median, derived.reader.steps.tolist()) == (
        DerivedPrior,
        0.7,
        [22],
    )


def test_catches_after_the_models_last_year_bridge_to_management(tmp_path):
    study = study_of(tmp_path, ALBACORE + "[model]\nlast_year = 1987")
    assert study.future.bridge(study.model).ravel().tolist() == [25.9, 25.3]


def test_files_are_found_beside_the_study_that_names_them(tmp_path):
    init("south-atlantic-albacore", tmp_path / "base")
    assert study_of(tmp_path, 'extends = "base/study.toml"').catches.last_year == 1989
    (tmp_path / "albacore_catch.csv").write_text("year,catch\n1967,1", encoding="utf-8")
    assert Study(tmp_path / "base", data=tmp_path).catches.last_year == 1967


BAD = {
    "[evalution]": "unknown key 'evalution'. Did you mean 'evaluation'?",
    "[evaluation]\nfrist_year = 1": "evaluation: unknown key 'frist_year'. Did you mean 'first",
    '[evaluation]\ndraws = "many"': "evaluation.draws: it should be a valid integer",
    "[evaluation]\nfirst_year = 1980": "catches are known up to 1989",
    "[evaluation]\nbridge_catch = { 1995 = 3 }": "bridge_catch must give the years",
    '[evaluation]\nindicators = ["PGKK"]': "evaluation.indicators: unknown indicator 'PGKK'",
    "seed = ": "not valid TOML",
    '[model]\nkind = "producton"': "model: unknown kind 'producton'. Did you mean 'production'?",
    '[data.catch]\nfile = "gone.csv"': "gone.csv: no such file",
    '[data.indices.longline]\nfishery = "x"': "data.indices.longline: unknown fishery 'x'",
    "[priors]\nk = 1": "priors.k: unknown parameter 'k'",
    "[priors]\nK = { mu = 1 }": "priors.K: the key 'distribution' is missing",
    '[priors]\nK = "big"': "the prior of K",
    "[priors]\nK = -5": "K is -5",
    '[priors]\nK = "none"': "no value for the parameters K",
    '[priors]\nset = "meyer"': "Did you mean 'meyer-millar'?",
    "[sampler]\ndrows = 5": "sampler: unknown key 'drows'. Did you mean 'draws'?",
    'evidence = [{ kind = "index", index = "longline", weight = 0 }]': "would stay at its prior",
    '[sampler]\nmethod = "rejection"': "cannot use 'longline'",
    '[fishing]\npattern = "main"': "fishing: unknown pattern 'main'",
    '[[evidence]]\nkind = "index"': "evidence[1]: the key 'index' is missing",
    '[[evidence]]\nkind = "index"\nindex = "longlin"': "evidence[1]: unknown index 'longlin'",
    '[[procedures]]\nrule = "Brule"': "procedures[1]: unknown rule 'Brule'. Did you mean 'BRule'?",
    '[[procedures]]\nrule = "BRule"\ntreshold = 1': "Did you mean 'threshold'?",
    '[[procedures]]\nrule = "BRule"\nlimit = "low"': "limit: it should be a valid number",
    '[[procedures]]\nrule = "ConstantCatch"': "the key 'catch' is missing",
    '[[procedures]]\nrule = "BRule"\n[[procedures]]\nrule = "BRule"': "are called 'BRule'",
    '[[procedures]]\nrule = "BRule"\ninterval = 0.5': "procedure 'BRule': interval is 0.5 years",
    '[[procedures]]\nrule = "BRule"\nmax_tac = 5': "can have no effect",
    "[quick.evaluation]\ndrows = 1": "quick: evaluation: unknown key 'drows'",
}


@pytest.mark.parametrize("text", BAD)
def test_a_bad_study_gets_one_message_and_leaves_results_whole(text, tmp_path):
    (tmp_path / "my.toml").write_text(ALBACORE + text, encoding="utf-8")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/posterior.nc").write_text("earlier", encoding="utf-8")
    result = fishmse("run", tmp_path / "my.toml", "--out", tmp_path / "out")
    (message,) = result.output.splitlines()
    assert (result.exit_code, message.count("my.toml")) == (2, 1)
    assert BAD[text] in message
    assert [path.read_text(encoding="utf-8") for path in (tmp_path / "out").iterdir()] == [
        "earlier"
    ]


def test_studies_that_extend_each_other(tmp_path):
    with pytest.raises(InputError, match="in a circle"):
        study_of(tmp_path, 'extends = "my.toml"')


def test_a_table_of_parameters_takes_what_it_lacks_from_the_study(tmp_path):
    (tmp_path / "p.csv").write_text("set,r\nslow,0.2\n=fast,0.4\n", encoding="utf-8")
    points = simulate("south-atlantic-albacore", tmp_path, parameters=tmp_path / "p.csv")[
        "reference_points"
    ]
    assert points.set_index("set")["msy"].to_dict() == pytest.approx({"slow": 13.3, "=fast": 26.6})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("set,steepnes\n0,0.8", "Did you mean 'steepness'"),
        ("set,steepness\n0,0.8\n1,1.8", "line 3: steepness is 1.8"),
        ("set,recruit_share[north]\n0,0.8", "needs in brackets one of west, maldives, east"),
        ("set,recruit_share[west]\n0,0.8", "line 2: recruit_share sums to 1.46"),
    ],
)
def test_a_bad_table_of_parameters(tmp_path, table, message):
    (tmp_path / "p.csv").write_text(table, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        simulate(Study("skipjack", simulated=True), tmp_path, parameters=tmp_path / "p.csv")


def test_added_evidence_leaves_the_indices_fitted(tmp_path):
    text = (
        'evidence = [{ kind = "derived", quantity = "depletion", year = 1989, median = 1, sd = 1 }]'
    )
    names = [item.name for item in study_of(tmp_path, ALBACORE + text).evidence]
    assert names == ["longline", "depletion_1989"]


def test_recent_catches_include_those_after_the_models_last_year(tmp_path):
    study = study_of(
        tmp_path, ALBACORE + "[model]\nlast_year = 1984\n[evaluation]\nfirst_year = 1991"
    )
    assert study.future.bridge(study.model)[-1].item() == pytest.approx(30.34)


def test_an_earlier_last_year_sets_later_data_aside(tmp_path, shared_data):
    study = study_of(
        tmp_path, SKIPJACK + "[model]\nlast_year = 2008", data=shared_data / "downloads"
    )
    assert [int(data.points.time.max()) for data in study.evidence[:4]] == [2008] * 4


def test_simulate_uses_the_values_that_the_priors_fix(tmp_path):
    points = simulate(study_of(tmp_path, ALBACORE + "[priors]\nshape = 0.001"), tmp_path)[
        "reference_points"
    ]
    assert points["depletion_msy"].item() == pytest.approx(1 / np.e, rel=1e-3)


def test_a_users_copy_and_data_folder_come_before_what_they_stand_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy = init("skipjack", "skipjack")
    assert Study("skipjack").path == copy
    init("south-atlantic-albacore", "base")
    (tmp_path / "albacore_catch.csv").write_text("year,catch\n1967,1", encoding="utf-8")
    assert study_of(tmp_path, 'extends = "base"', data=tmp_path).catches.last_year == 1967


def test_a_posterior_of_the_first_release_is_not_called_stale():
    assert Study("skipjack").conditioning_digest().startswith("141beb51fb")
