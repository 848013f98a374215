import numpy as np
import pytest
import xarray as xr

from fishmse.conditioning import (
    ABC,
    HMC,
    NUTS,
    SMC,
    Constraint,
    IndexLikelihood,
    Quantity,
    Rejection,
    index_trend,
)
from fishmse.conditioning.problem import Problem
from fishmse.conditioning.samplers import nuts
from fishmse.priors import Prior, build_priors
from fishmse.storage.checkpoints import CheckpointFolder
from support.stocks import production

CASE = production()
INDEX = IndexLikelihood(CASE.model, CASE.indices[0])
HIGH = Constraint(CASE.model, "high", Quantity("depletion"), above=0.8)


class Fragile(CheckpointFolder):
    """Stops the run as soon as a piece is saved."""

    def save(self, name, piece):
        super().save(name, piece)
        raise KeyboardInterrupt


def problem_with(evidence):
    priors = {
        "r": Prior("Uniform", lower=0.1, upper=0.6),
        "K": Prior("Uniform", lower=300, upper=1500),
    }
    return Problem(build_priors(priors, {}, {}), CASE.model, evidence, seed=1, threads=1)


def piece_by_piece(sampler, problem, folder):
    problem.checkpoint = Fragile(folder)
    for stops in range(200):
        problem.abandoned.clear()
        try:
            return sampler.sample(problem), stops
        except KeyboardInterrupt:
            continue
    pytest.fail("it never gets further")


@pytest.mark.parametrize(
    ("sampler", "evidence"),
    [
        (SMC(draws=40, max_moves=30), [INDEX]),
        (SMC(draws=40, max_moves=30), [INDEX, HIGH]),
        (ABC(draws=60, max_moves=40, min_acceptance=0.2), [index_trend(INDEX), HIGH]),
        (Rejection(draws=2500), [HIGH]),
        (HMC(draws=100, walkers=16, warm_up=10, max_restarts=1), [INDEX]),
    ],
    ids=["hamiltonian", "crank-nicolson", "abc", "rejection", "hmc"],
)
def test_a_stop_after_every_piece_changes_nothing(sampler, evidence, tmp_path):
    problem = problem_with(evidence)
    unbroken = sampler.sample(problem)
    resumed, stops = piece_by_piece(sampler, problem, tmp_path)
    assert stops >= 2
    np.testing.assert_equal(dict(resumed.values), dict(unbroken.values))
    xr.testing.assert_identical(resumed.stats, unbroken.stats)
    assert (resumed.facts, resumed.doubts) == (unbroken.facts, unbroken.doubts)


def test_nuts_runs_each_chain_once(tmp_path, monkeypatch):
    started = []

    def chain(problem, settings, number, last_fitted):
        started.append(number)
        names = "variable 0", "variable 1", "diverging", "n_steps", "logp"
        return dict.fromkeys(names, np.full(settings.draws, number))

    monkeypatch.setattr(nuts, "_run_chain", chain)
    found, stops = piece_by_piece(NUTS(draws=20, chains=3), problem_with([INDEX]), tmp_path)
    assert (started, stops) == ([0, 1, 2], 3)
    assert found.values["K"][:, 0].tolist() == [0, 1, 2]


def test_nuts_resumes_to_the_draws_of_an_unbroken_run(tmp_path):
    sampler, problem = NUTS(draws=20, chains=2, tune=50), problem_with([INDEX])
    unbroken = sampler.sample_compiled(problem.once(nuts.compile_for_nuts), problem)
    resumed, stops = piece_by_piece(sampler, problem, tmp_path)
    assert stops == 2
    assert len(np.unique(unbroken.values["K"])) > 20
    np.testing.assert_equal(dict(resumed.values), dict(unbroken.values))
    xr.testing.assert_identical(resumed.stats, unbroken.stats)
