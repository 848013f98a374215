import shutil
import signal
import sys
import time

import numpy as np
import pytest
import xarray as xr

from fishmse import studies
from fishmse.conditioning.samplers.smc import samplers as sequential
from fishmse.errors import FishmseWarning, InputError
from fishmse.performance.evaluation import memory_estimate as footprint
from fishmse.performance.evaluation import simulations
from fishmse.storage import netcdf
from support.batches import (
    EVALUATION,
    SMC,
    assert_same_posterior,
    assert_same_projection,
    calls,
    start,
    write_study,
)
from support.commands import fishmse

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals"),
    pytest.mark.filterwarnings("ignore:The sampler has not settled"),
]
#: Eight procedures in two scenarios, and at two points of a sweep.
TRIALS = 8 * (2 + 2)


def wait_for(happened, process):
    while not happened():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


def stop_at(study, out, posterior, level=15):
    (study.parent / f"at-{level}-fail-once").touch()
    with pytest.raises(InputError, match="bad mood"):
        studies.evaluate(study, out, posterior=posterior, threads=1)
    calls(study.parent)


def test_a_killed_evaluation_resumes_to_the_same_result(unbroken, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    (tmp_path / "at-15-die-once").touch()
    command = "evaluate", study, "--posterior", unbroken[1], "--out", out
    killed = start(*command, "--threads", 1)
    killed.communicate(timeout=200)
    assert killed.returncode == -signal.SIGKILL
    assert not (out / "projection.nc").exists()
    calls(tmp_path)
    (out / ".projection.nc.123.tmp").write_text("left by a kill", encoding="utf-8")
    assert fishmse(*command, "--threads", 2).exit_code == 0
    assert len(calls(tmp_path)) == TRIALS - 5
    assert_same_projection(out, unbroken[0])


def test_ctrl_c_stops_a_slow_rule_and_says_how_to_resume(unbroken, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    (tmp_path / "at-17-sleep-once").touch()
    command = "evaluate", study, "--posterior", unbroken[1], "--out", out
    running = start(
        *command,
        *("--threads", 2),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        wait_for((tmp_path / "asleep").exists, running)
        for other in (command, ("report", out), ("condition", study, "--out", out)):
            second = fishmse(*other)
            assert (second.exit_code, "another run is writing" in second.stderr) == (2, True)
        running.send_signal(signal.SIGINT)
        said = running.communicate(timeout=60)[1]  # the rule sleeps for ten minutes
    finally:
        running.kill()
    assert (running.returncode, "Run the same command to resume" in said) == (1, True), said
    assert "Traceback" not in said
    assert fishmse(*command).exit_code == 0
    assert_same_projection(out, unbroken[0])


@pytest.mark.parametrize("change", ["study", "order", "rule", "seed", "draws"])
def test_pieces_of_other_inputs_are_never_used(change, unbroken, tmp_path):
    study, out, posterior = write_study(tmp_path), tmp_path / "out", unbroken[1]
    scenarios = "[scenarios.a]\nweight = 1\n", "[scenarios.poor]\ncapacity = 0.8\nweight = 1\n"
    two = EVALUATION.replace("[scenarios.poor]\ncapacity = 0.8\n", "")
    if change == "order":
        study.write_text(two + "".join(scenarios), encoding="utf-8")
    stop_at(study, out, posterior)
    if change == "order":
        study.write_text(two + "".join(reversed(scenarios)), encoding="utf-8")
    if change == "study":
        study.write_text(EVALUATION.replace("0.1\n", "0.2\n"), encoding="utf-8")
    if change == "rule":
        rules = tmp_path / "rules.py"
        rules.write_text(
            rules.read_text(encoding="utf-8").replace("x / 2", "x / 3"), encoding="utf-8"
        )
    if change == "draws":
        tree = netcdf.read_posterior_tree(posterior)
        tree["posterior"]["K"].data[0, 0] *= 1.01
        netcdf.write_posterior(posterior := tmp_path / "other.nc", tree)
    chosen = studies.Study(study, seed=2 if change == "seed" else None)
    with pytest.warns(FishmseWarning, match="starts afresh"):
        studies.evaluate(chosen, out, posterior=posterior)
    assert len(calls(tmp_path)) == TRIALS + 8 * 2 * (change == "order")  # its sweep has both
    assert not (out / "checkpoints").exists()


def test_damaged_pieces_are_made_again(unbroken, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    stop_at(study, out, unbroken[1])
    cut, flipped, emptied, *whole = sorted(out.rglob("*.npy"))
    cut.write_bytes(cut.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    studies.evaluate(study, out, posterior=unbroken[1])
    assert len(calls(tmp_path)) == TRIALS - len(whole)
    assert_same_projection(out, unbroken[0])


def test_results_too_large_for_memory_and_small_chunks_change_nothing(
    unbroken, tmp_path, monkeypatch
):
    monkeypatch.setattr(footprint, "_MOST_HELD", 0)
    monkeypatch.setattr(footprint, "_MOST_IN_A_ROUND", 3)
    monkeypatch.setattr(netcdf, "_LARGE", 0)
    monkeypatch.setattr(simulations, "MOST_DRAWS_IN_A_CHUNK", 7)
    monkeypatch.setattr("fishmse.performance.evaluation.loop_cache.KEPT_BYTES", 0)
    found = studies.evaluate(write_study(tmp_path), tmp_path / "out", posterior=unbroken[1])
    assert not found["PGK"].variable._in_memory
    xr.testing.assert_equal(found, xr.load_dataset(unbroken[0] / "projection.nc"))
    assert_same_projection(tmp_path / "out", unbroken[0])
    assert studies.brief(None, found).conclusions


@pytest.fixture
def stages(monkeypatch):
    """Those that this process takes."""
    taken, take = [], sequential._take_stage
    monkeypatch.setattr(sequential, "_take_stage", lambda *job: taken.append(job) or take(*job))
    return taken


def test_a_killed_sampler_resumes_to_the_same_result(tmp_path, stages):
    study, out = write_study(tmp_path, SMC), tmp_path / "out"
    studies.condition(study, tmp_path / "unbroken")
    all_stages, versions = len(stages), set()

    def is_midway():
        for piece in out.rglob("chain-0.npy"):
            versions.add(piece.stat().st_mtime_ns)
        return len(versions) >= 4

    killed = start("condition", study, "--out", out, "--threads", 1)
    wait_for(is_midway, killed)
    killed.kill()
    killed.communicate()
    assert not (out / "posterior.nc").exists()
    stages.clear()
    studies.condition(study, out)
    assert 0 < len(stages) <= all_stages - 4
    assert_same_posterior(out, tmp_path / "unbroken")


def interrupt_after(stages, count):
    def progress(*_):
        if len(stages) >= count:
            raise KeyboardInterrupt

    return progress


def test_a_sampler_starts_afresh_after_its_data_or_prior_change(tmp_path, stages):
    study, out = studies.init("south-atlantic-albacore", tmp_path / "base"), tmp_path / "out"
    study = write_study(tmp_path, SMC.replace("south-atlantic-albacore", "base/study.toml"))
    changed = studies.Study(write_study(tmp_path / "other", SMC + "r = 0.3")).prior

    def resumes(**options):
        stages.clear()
        with pytest.raises(KeyboardInterrupt):
            studies.condition(study, out, threads=1, progress=interrupt_after(stages, 1), **options)
        return stages[0][-1] is not None

    assert [resumes(), resumes()] == [False, True]
    study.write_text(
        study.read_text(encoding="utf-8") + '[[procedures]]\nrule = "ConstantF"', encoding="utf-8"
    )
    assert resumes()
    own = studies.Study(study).prior
    with pytest.warns(FishmseWarning, match="starts afresh"):
        assert [resumes(prior=x) for x in (own, changed, own)] == [False, False, True]
    catches = next((tmp_path / "base").glob("*catch*.csv"))
    catches.write_text(
        catches.read_text(encoding="utf-8").replace("15.9", "16.9"), encoding="utf-8"
    )
    with pytest.warns(FishmseWarning, match="starts afresh"):
        assert not resumes()


def test_a_run_that_stops_in_its_evaluation_does_not_sample_again(tmp_path, stages, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fishmse.studies.workflows.run.evaluate_stage", interrupt)
    study, drawn = write_study(tmp_path, SMC), []
    for _ in range(2):
        stages.clear()
        with pytest.raises(KeyboardInterrupt):
            studies.run(study, tmp_path / "out")
        drawn.append(netcdf.read_posterior_tree(tmp_path / "out/posterior.nc", ["posterior"]))
    assert not stages
    np.testing.assert_array_equal(*(tree["posterior"]["K"] for tree in drawn))


@pytest.mark.parametrize("room", [2_000, 100_000])
def test_a_full_disk_gets_a_message_and_damages_nothing(room, unbroken, tmp_path):
    """A limit on the size of files stops a piece, or else the projection."""
    import resource

    study, out = write_study(tmp_path), shutil.copytree(unbroken[0], tmp_path / "out")
    before = {path: path.read_bytes() for path in out.iterdir()}
    command = "evaluate", study, "--posterior", unbroken[1], "--out", out
    limited = start(
        *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    (line,) = limited.communicate(timeout=200)[1].splitlines()
    assert (limited.returncode, "cannot be written" in line) == (2, True), line
    assert ("projection.nc" in line) == ("to resume" in line) == (room > 2_000)
    assert {path: path.read_bytes() for path in out.iterdir() if path.is_file()} == before
    assert fishmse(*command).exit_code == 0
    assert_same_projection(out, unbroken[0])
