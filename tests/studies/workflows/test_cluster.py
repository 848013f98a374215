import importlib
import os
import socket
import sys

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

from fishmse import studies
from fishmse.errors import FishmseError, FishmseWarning, InputError
from fishmse.performance import Simulations, evaluate_procedures
from fishmse.procedures import BRule
from fishmse.runtime import cluster
from support.batches import SMC, assert_same_posterior, assert_same_projection, calls, write_study
from support.commands import FAST_STUDY, fishmse
from support.stocks import KINDS

pytestmark = pytest.mark.filterwarnings("ignore:The sampler has not settled")


@pytest.fixture(scope="module")
def workers():
    """A scheduler and two worker processes, on loopback. A worker that dies is replaced."""
    with (
        # Otherwise one that is slow to come back is given up.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
            memory_limit=None,
            silence_logs=50,
        ) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def client(workers):
    workers.wait_for_workers(2, timeout=120)
    return workers


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_and_a_rule_that_is_not_installed(kind, client, tmp_path, monkeypatch):
    (tmp_path / "my_numbers.py").write_text("def share():\n    return 0.7\n", encoding="utf-8")
    (tmp_path / "my_rules.py").write_text(
        "from dataclasses import dataclass\n"
        "import my_numbers\n"
        "from fishmse.procedures import Advice, Procedure\n"
        "@dataclass(frozen=True)\n"
        "class Mine(Procedure):\n"
        "    def advise(self, seen):\n"
        "        return Advice(f=my_numbers.share())\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    case, rules = KINDS[kind](), {"mine": importlib.import_module("my_rules").Mine(), "b": BRule()}
    parts = case.model, case.parameters, rules, case.future(4), case.indices
    try:
        there = evaluate_procedures(*parts, client=client)
    finally:
        del sys.modules["my_rules"], sys.modules["my_numbers"]
    xr.testing.assert_identical(there, evaluate_procedures(*parts))
    assert not any(client.run(lambda: importlib.util.find_spec("my_rules")).values())


HMC = """
extends = "south-atlantic-albacore"
sampler = { draws = 50, warm_up = 10, effective_draws = 0 }
"""


@pytest.mark.parametrize("text", [SMC, FAST_STUDY, HMC], ids=["smc", "rejection", "hmc"])
def test_chains_on_workers_give_the_local_result(text, client, tmp_path, monkeypatch):
    study = write_study(tmp_path, text)
    studies.condition(study, tmp_path / "here")
    monkeypatch.setattr("fishmse.conditioning.samplers.smc.chain.Chain.take_stage", None)
    monkeypatch.setattr("fishmse.conditioning.samplers.rejection.screen", None)
    monkeypatch.setattr("fishmse.conditioning.samplers.hmc.ensemble.transition", None)
    studies.condition(study, tmp_path / "there", client=client)
    assert_same_posterior(tmp_path / "there", tmp_path / "here")


def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "source_digest", lambda: "another")
    case = KINDS["production"]()
    runs = Simulations(case.model, case.parameters, case.future(2), client=client)
    with pytest.raises(FishmseError, match="another version of fishmse"):
        runs.indicators([("rule", BRule())], ["PGK"])


def test_a_study_without_chains_says_that_it_runs_here(client, tmp_path):
    study = studies.Study("north-atlantic-albacore", simulated=True, quick=True)
    with pytest.warns(FishmseWarning, match="conditioned here"):
        found = studies.condition(study, tmp_path, client=client)
    assert np.all(found["posterior"]["msy"] > 0)


def evaluate(client, unbroken, folder):
    options = "--posterior", unbroken[1], "--out", folder / "out"
    return fishmse(
        "evaluate", write_study(folder), *options, "--scheduler", client.scheduler.address
    )


@pytest.mark.parametrize("mishap", ["", "fail", "die"])
def test_workers_give_the_local_result_whatever_befalls_one(mishap, client, unbroken, tmp_path):
    if mishap:
        (tmp_path / f"at-14-{mishap}-once").touch()
    result = evaluate(client, unbroken, tmp_path)
    assert result.exit_code == 0, result.output
    assert_same_projection(tmp_path / "out", unbroken[0])
    assert not list(tmp_path.glob("at-*"))
    workers = {process for _, process in calls(tmp_path)}
    assert os.getpid() not in workers
    assert len(workers) >= 1 + (mishap == "die")


@pytest.mark.parametrize(
    ("mishap", "status", "words"),
    [("fail", 2, "rules.py, line 26: RuntimeError: bad mood"), ("die", 1, "KilledWorker")],
)
def test_a_chunk_that_keeps_failing_fails_the_run(
    mishap, status, words, client, unbroken, tmp_path
):
    (order := tmp_path / f"at-17-{mishap}-always").touch()
    result = evaluate(client, unbroken, tmp_path)
    assert (result.exit_code, words in result.stderr) == (status, True), result.stderr
    assert not (tmp_path / "out/projection.nc").exists()
    order.unlink()
    studies.evaluate(tmp_path / "study.toml", tmp_path / "out", posterior=unbroken[1])
    assert_same_projection(tmp_path / "out", unbroken[0])


def test_a_scheduler_that_is_not_there_and_a_missing_dask(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{silent.getsockname()[1]}", "nonsense://"):
            result = fishmse("run", "south-atlantic-albacore", "--scheduler", address)
            assert (result.exit_code, "no Dask scheduler" in result.stderr) == (2, True)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"), cluster.connected("anywhere"):
        pass
