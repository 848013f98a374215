"""`advise` year after year: what it issued stands."""

import json

import numpy as np
import pytest

from fishmse import studies
from fishmse.errors import InputError
from fishmse.performance import RealData, advice_from
from fishmse.studies import Study

pytestmark = pytest.mark.filterwarnings("ignore::fishmse.errors.FishmseWarning")
STUDY = """
[model]
kind = "production"
[data.catch]
file = "catch.csv"
[data.indices.cpue]
file = "cpue.csv"
[priors]
r = { distribution = "Uniform", lower = 0.3, upper = 0.4 }
K = 900
observation_variance = 0.04
[[evidence]]
kind = "index"
index = "cpue"
weight = 0
[sampler]
method = "rejection"
draws = 100
[[procedures]]
rule = "Resolution1602"
max_increase = 0.15
max_decrease = 0.15
[[procedures]]
rule = "IRate"
[evaluation]
draws = 20
"""
CATCH = [30, 40, 50, 60, 70, 60, 50, 55, 58, 60, 62, 64, 66]
CPUE = [9, 9.5, 8, 8.2, 7, 7.5, 6.6, 7.1, 8, 6, 7.7, 7.2, 6.9]


class Folder:
    def __init__(self, path):
        self.path = path

    def has(self, last_year, more="first_year = 2007", scale=1, capacity=900):
        for name, values in (("catch", CATCH), ("cpue", scale * np.array(CPUE))):
            rows = (f"{2000 + i},{x}" for i, x in enumerate(values[: last_year - 1999]))
            (self.path / f"{name}.csv").write_text(
                "\n".join([f"year,{name}", *rows]), encoding="utf-8"
            )
        (self.path / "study.toml").write_text(
            STUDY.replace("900", str(capacity)) + more, encoding="utf-8"
        )
        return self

    def conditioned(self):
        studies.condition(self.path, self.path, threads=1)
        return self

    def advise(self, rule="IRate", **options):
        found = studies.advise(self.path, rule, self.path, **options)
        last = found.steps.query("step == 'Last TAC'")["value"].iloc[-1]
        return found.value, last, " ".join(found.cautions)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize("first_year", ["first_year = 2007", ""])
def test_a_new_posterior_does_not_change_the_tac_in_force(folder, first_year):
    issued, last, _ = folder.has(2006, first_year).conditioned().advise("Resolution1602")
    assert (issued, last) == pytest.approx((57.5, 50))
    value, _, said = (
        folder.has(2007, first_year, capacity=300).conditioned().advise("Resolution1602")
    )
    assert (value, "No new decision is due" in said) == (issued, True)
    value, last, said = (
        folder.has(2009, first_year, capacity=300).conditioned().advise("Resolution1602")
    )
    assert (last, value) == pytest.approx((issued, 0.85 * issued))
    assert "no record" not in said


def test_the_record_keeps_a_rules_memory_as_if_it_had_never_stopped(folder):
    for year in range(2006, 2013):
        value, _, said = folder.has(year).advise()
        assert "again" not in said.replace("Run `fishmse evaluate`", "")
    study = Study(folder.path)
    steps = advice_from(study.procedures["IRate"], RealData.of(study.model, study.indices), 2007)
    assert value == steps["value"].iloc[-1]


def test_a_rescaled_index_does_not_meet_a_memory_of_the_old_scale(folder):
    issued = folder.has(2006).advise()[0]
    expected = folder.has(2007).advise()[0]
    value, last, said = folder.has(2007, scale=1000).advise()
    assert (value, last) == pytest.approx((expected, issued))
    assert "what the rule remembers was worked out again" in said


def test_what_was_adopted_overrides_the_record_and_without_either_it_is_replayed(folder):
    assert "no record of the advice for 2007," in folder.has(2007).advise()[2]
    folder.has(2008, "first_year = 2007\n[advice]\nadopted = { 2007 = 45, 2008 = 10 }")
    value, last, said = folder.advise()
    assert (value, last) == pytest.approx((14, 10))
    assert ("no record" in said, "For 2008, managers adopted 10 in place of" in said) == (
        False,
        True,
    )


def test_asking_again_replaces_the_entry_says_so_and_loses_nothing(folder):
    first = folder.has(2006).advise()[0]
    second, _, said = folder.has(2006, "first_year = 2007\ninitial_tac = 20").advise()
    assert "This replaces the advice for 2007" in said
    assert folder.has(2007).advise()[1] == second == pytest.approx(28)
    entries = json.loads((folder.path / "issued.json").read_text(encoding="utf-8"))["advice"]
    assert [(x["value"], x["replaced"]) for x in entries[:2]] == [(first, True), (second, False)]
    assert "Later advice stands" in folder.advise(year=2007)[2]


def test_a_later_evaluation_starts_from_the_advice_in_force(folder):
    issued = folder.has(2006, "").advise()[0]
    studies.evaluate(folder.has(2007, "").conditioned().path, folder.path)
    _, last, said = folder.advise()
    assert (last, "It replaces the advice that was issued for 2007" in said) == (issued, True)


def test_catches_are_compared_with_the_recorded_tac(folder):
    studies.evaluate(folder.has(2006).conditioned().path, folder.path)
    issued = folder.advise("Resolution1602")[0]
    found = studies.advise(folder.has(2008).path, "Resolution1602", folder.path).circumstances
    catches = found.query("series == 'catch'")
    assert catches["tac"].tolist() == [issued] * 2
    assert catches["verdict"].tolist() == ["below", "within"]  # 55 and 58, for 57.5


@pytest.mark.parametrize("content", ["{", '{"advice": [{"year": 2007}]}', "[]"])
def test_a_damaged_record_is_named_and_left_alone(folder, content):
    (folder.path / "issued.json").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=r"issued\.json: .*Restore it"):
        folder.has(2006).advise()
    assert (folder.path / "issued.json").read_text(encoding="utf-8") == content


@pytest.mark.parametrize(("lag", "year"), [(2, None), (0, 2009)])
def test_advice_in_force_is_not_taken_again_whatever_the_lag_or_the_year_asked(folder, lag, year):
    def advised(last_year, capacity, **options):
        path = folder.has(last_year - lag, capacity=capacity).path / "study.toml"
        path.write_text(
            path.read_text(encoding="utf-8").replace(
                "max_increase", f"data_lag = {lag}\nmax_increase"
            ),
            encoding="utf-8",
        )
        return folder.conditioned().advise("Resolution1602", **options)

    issued = advised(2006, 900)[0]
    assert advised(2007, 300, year=year)[0] == issued


def test_an_effort_is_not_carried_into_the_unit_of_a_later_evaluation(folder):
    rule = '[[procedures]]\nrule = "ConstantEffort"\neffort = 9\nmax_increase = 0.5'
    for year in (2006, 2007):
        tested = studies.evaluate(folder.has(year, rule).conditioned().path, folder.path)
        value = studies.advise(folder.path, "ConstantEffort", folder.path).value
        assert value == pytest.approx(1.5 * float(tested["last_effort"].median()))


def test_a_last_tac_that_is_assumed_is_said_to_be(folder):
    path = folder.has(2005).path / "study.toml"
    path.write_text(
        path.read_text(encoding="utf-8").replace('"IRate"', '"IRate"\nmanagement_lag = 1'),
        encoding="utf-8",
    )
    assert "The catch of 2006 is not known" in folder.advise()[2]
