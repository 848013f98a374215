"""Studies that extend a built-in one, and were written for another sampler than it has now."""

from dataclasses import fields

import pytest

from fishmse.conditioning import HMC, NUTS, SMC, Constraint, Problem, Quantity
from fishmse.errors import InputError
from fishmse.studies import Study
from fishmse.studies.file.sampler_keys import OWN_KEYS

ALBACORE = "south-atlantic-albacore"


def sampler_of(folder, base, text, quick=False):
    (path := folder / "mine.toml").write_text(f'extends = "{base}"\n{text}', encoding="utf-8")
    return Study(path, simulated=base != ALBACORE, quick=quick).sampler


@pytest.mark.parametrize(
    ("base", "keys", "expected"),
    [
        (ALBACORE, "tune = 300", NUTS(chains=4, draws=2000, tune=300, target_accept=0.95)),
        (ALBACORE, "target_accept = 0.99", NUTS(chains=4, draws=2000, target_accept=0.99)),
        (ALBACORE, 'method = "nuts"\ndraws = 90', NUTS(chains=4, draws=90, target_accept=0.95)),
        (ALBACORE, 'method = "smc"', SMC()),
        (ALBACORE, "draws = 100", HMC(chains=4, draws=100)),
        ("skipjack", "max_moves = 50\ndraws = 80", SMC(draws=80, max_moves=50)),
        ("skipjack", 'moves = "crank-nicolson"', SMC(moves="crank-nicolson")),
        ("skipjack", 'method = "nuts"', NUTS()),
    ],
)
def test_a_key_selects_its_sampler(tmp_path, base, keys, expected):
    assert sampler_of(tmp_path, base, f"[sampler]\n{keys}") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[sampler]\nstage_memory = 0.5", SMC(chains=1, draws=64, max_moves=1, stage_memory=0.5)),
        ('[sampler]\nmethod = "smc"', SMC(chains=1, draws=64, max_moves=1)),
        ("[quick.sampler]\nmax_moves = 3", SMC(chains=1, draws=64, max_moves=3)),
    ],
)
def test_quick_sizes_follow_the_sampler(tmp_path, text, expected):
    assert sampler_of(tmp_path, "skipjack", text, quick=True) == expected


def test_smc_stands_in_where_added_evidence_has_no_gradient():
    study = Study("skipjack", simulated=True, quick=True)
    problem = Problem(study.prior, study.model, study.evidence)
    assert study.sampler.suited_to(problem).method == "hmc"
    high = Constraint(study.model, "high", Quantity("depletion"), above=0.1)
    chosen = study.sampler.suited_to(problem.given([*study.evidence, high]))
    assert chosen == SMC(chains=1, draws=64, max_moves=1)


def test_a_key_of_another_sampler_than_the_one_named_is_refused(tmp_path):
    with pytest.raises(InputError, match="tune"):
        sampler_of(tmp_path, ALBACORE, '[sampler]\nmethod = "hmc"\ntune = 300')


@pytest.mark.parametrize("kind", [SMC, NUTS])
def test_every_key_of_the_other_samplers_is_listed(kind):
    own = {x.name for x in fields(kind)} - {x.name for x in fields(HMC)}
    assert set(OWN_KEYS[kind.method]) == own


@pytest.mark.parametrize(
    ("base", "quick", "keys", "expected"),
    [
        ("skipjack", "max_moves = 2", "moves = 'auto'", SMC(chains=1, draws=64, max_moves=2)),
        (ALBACORE, "draws = 30", "tune = 50", NUTS(draws=30, tune=50, target_accept=0.95)),
    ],
)
def test_the_quick_settings_of_a_study_in_between_stay(tmp_path, base, quick, keys, expected):
    (tmp_path / "mid.toml").write_text(
        f'extends = "{base}"\n[quick.sampler]\n{quick}', encoding="utf-8"
    )
    (path := tmp_path / "mine.toml").write_text(
        f'extends = "mid.toml"\n[sampler]\n{keys}', encoding="utf-8"
    )
    assert Study(path, quick=True).sampler == expected
