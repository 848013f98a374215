"""Toy runs with each feature of Stock Synthesis, written in each version's layout and read back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishmse.datasets.ss3 import read_ss3
from support import ss3_literal as literal
from support import ss3_toy
from support.ss3_cases import CASES, SEASONS, TOYS, TOYS_OF_3_30
from support.ss3_report import FLEETS, LATE, OLD, VERSIONS, report_text
from support.ss3_toy import Toy, simulate

PRINTED = 5e-5


def imported(folder, toy, version):
    past = simulate(toy)
    (folder / "Report.sso").write_text(report_text(past, version), encoding="utf-8")
    return past, read_ss3(folder)


def assert_same_history(past, run):
    for by in ("f", "catch"):
        ours = literal.history(run, by)
        np.testing.assert_allclose(ours.ssb, past.ssb, rtol=PRINTED)
        np.testing.assert_allclose(ours.catch, past.catch, rtol=PRINTED)
        np.testing.assert_allclose(ours.final_numbers, run.final_numbers, rtol=2 * PRINTED)
    biomass = np.sum((ours.numbers * run.weight)[..., run.summary_age :], axis=(2, 3))
    true_biomass = np.sum((past.numbers * past.life.weight)[..., 2:], axis=(2, 3))
    np.testing.assert_allclose(biomass, true_biomass, rtol=PRINTED)
    np.testing.assert_allclose(
        literal.surveyed(run, ours, run.indices[0]), past.survey[:-1], rtol=PRINTED
    )
    assert not [note for note in run.notes if "miss" in note or "off" in note or "differs" in note]


@pytest.mark.parametrize(("name", "version"), CASES)
def test_history_and_reference_points_are_the_toys_own(tmp_path, name, version):
    toy = (TOYS | TOYS_OF_3_30)[name]
    past, run = imported(tmp_path, toy, version)
    assert_same_history(past, run)
    unfished = literal.unfished_ssb(run, literal.biology_of(run, 0))
    assert unfished == pytest.approx(past.virgin.ssb, rel=PRINTED)
    latest = ss3_toy.equilibrium(toy, past.life, -1, 0 * past.rates[0]).ssb
    true_msy = ss3_toy.msy(past, past.virgin.ssb if version == OLD else latest)
    np.testing.assert_allclose(literal.msy(run), true_msy, rtol=2 * PRINTED)


@pytest.mark.parametrize("version", VERSIONS)
def test_popes_approximation_gives_the_same_history_and_nearly_the_same_msy(tmp_path, version):
    past, run = imported(tmp_path, Toy(durations=(0.5, 0.5), pope=True, discards=True), version)
    assert_same_history(past, run)
    np.testing.assert_allclose(literal.msy(run), ss3_toy.msy(past, past.virgin.ssb), rtol=0.02)
    assert any("Pope" in note for note in run.notes)


@pytest.mark.parametrize("version", VERSIONS)
def test_shares_of_recruits_may_change(tmp_path, version):
    toy = Toy(durations=SEASONS, settlements=((0, 0, 0), (2, 0, 0)), changes=("shares",))
    past, run = imported(tmp_path, toy, version)
    assert_same_history(past, run)
    np.testing.assert_allclose(run.recruit_share, past.life.share, rtol=PRINTED)
    np.testing.assert_allclose(run.benchmark.recruit_share, past.life.share[0], rtol=PRINTED)
    assert run.groups[:2] in {("female_settlement_1", f"female_settlement_{n}") for n in (2, 3)}


@pytest.mark.parametrize("version", VERSIONS)
def test_labels_and_single_values(tmp_path, version):
    past, run = imported(tmp_path, Toy(), version)
    assert (run.version, run.max_gradient, run.likelihood) == (version, 2.5e-5, 123.5)
    assert (run.r0, run.steepness, run.sigma_r) == (1000, 0.75, 0.4)
    assert run.recruitment_autocorrelation == 0.2
    assert (run.groups, run.fleets) == (("female", "male"), FLEETS)
    assert run.is_survey.tolist() == [False, False, True]
    reported = run.reported
    assert (reported.ssb_msy, reported.msy, reported.f_msy) == (500, 300, 0.25)
    assert (reported.ssb_unfished, reported.msy_proxy) == (None, None)
    assert reported.f_basis == "catch over summary biomass"
    assert reported.depletion == pytest.approx(past.ssb[-1] / past.virgin.ssb, rel=PRINTED)
    (index,) = run.indices
    assert (index.fleet, index.in_weight, index.year[-1]) == (2, True, 2009)
    np.testing.assert_allclose(index.value, past.survey[:-1] / 90, rtol=PRINTED)
    assert set(index.sd) == {0.2}


def test_fish_that_wait_to_settle_get_an_age_below_zero(tmp_path):
    _, run = imported(tmp_path, TOYS["born before spawning"], LATE)
    assert (run.ages[0], run.ages[run.summary_age]) == (-1, 2)
    assert run.settlement_season.tolist() == [1, 2, 1, 2]
    assert run.ages[run.settlement_age].tolist() == [-1, 0, -1, 0]


@st.composite
def toys(draw):
    seasons = draw(st.integers(1, 3))
    spawning = draw(st.integers(0, seasons - 1))
    born = draw(st.sets(st.integers(0, seasons - 1), min_size=1))
    return Toy(
        sexes=draw(st.integers(1, 2)),
        durations=(1 / seasons,) * seasons,
        spawning_season=spawning,
        settlements=tuple((season, 0, int(season < spawning)) for season in sorted(born)),
        empirical_weight=draw(st.booleans()),
        changes=tuple(draw(st.sets(st.sampled_from(["mortality", "growth", "selectivity"])))),
        discards=draw(st.booleans()),
        seed=draw(st.integers(0, 1000)),
    )


@settings(max_examples=10)
@given(toy=toys(), version=st.sampled_from(VERSIONS))
def test_features_work_together(tmp_path_factory, toy, version):
    assert_same_history(*imported(tmp_path_factory.mktemp("toy"), toy, version))
