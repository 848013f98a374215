"""Runs that cannot succeed are stopped before they start, with the reason."""

import os
import shutil
import tempfile
from pathlib import Path

import h5py
import pytest

from fishmse.errors import InputError
from fishmse.runtime import memory
from fishmse.storage.locking import holding
from support.batches import EVALUATION, SMC, write_study
from support.commands import fishmse


def refusal(*arguments):
    result = fishmse(*arguments)
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 2, line
    return line


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        ("run", EVALUATION.replace("draws = 20", "draws = 2_000_000_000"), "evaluation.draws"),
        ("evaluate", EVALUATION.replace("draws = 20", "draws = 20_000_000"), "20,000,000 draws"),
        ("tune", SMC + "[evaluation]\ndraws = 9_000_000_000", "evaluation.draws"),
        ("condition", SMC.replace("draws = 40", "draws = 40_000_000"), "Reduce sampler.draws"),
    ],
)
def test_a_study_too_large_for_the_memory(command, text, words, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 8e9)
    line = refusal(command, write_study(tmp_path, text), "--out", tmp_path / "out")
    assert all(x in line for x in ("would need about", "this machine has 8.0 GB", words)), line
    assert not (tmp_path / "out").exists()


def test_the_memory_of_a_batch_job_is_its_own_limit(tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("job", "parent", "missing")]
    files[0].write_text("max\n", encoding="utf-8")
    files[1].write_text("500000000\n", encoding="utf-8")
    monkeypatch.setattr(memory, "_limit_files", lambda: files)
    assert memory.machine_memory() == 5e8


def test_a_study_too_large_for_the_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    line = refusal("run", "south-atlantic-albacore", "--out", tmp_path / "out")
    assert all(x in line for x in ("would write about", "0 MB free", "Make room")), line


@pytest.mark.skipif(not hasattr(os, "seteuid"), reason="it needs POSIX permissions")
def test_an_unwritable_folder():
    with tempfile.TemporaryDirectory() as name:
        (earlier := Path(name, "run.json")).write_text("{}", encoding="utf-8")
        Path(name).chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            with pytest.raises(InputError, match=r"cannot be written.*--out"), holding(Path(name)):
                earlier.write_text("", encoding="utf-8")
        finally:
            os.seteuid(user)
        assert [path.read_text(encoding="utf-8") for path in Path(name).iterdir()] == ["{}"]


@pytest.mark.parametrize("file", ["posterior.nc", "projection.nc"])
@pytest.mark.parametrize(("fault", "words"), [("cut", "cut off"), ("newer", "Upgrade fishmse")])
def test_a_file_that_cannot_be_read(file, fault, words, unbroken, tmp_path):
    study, out = write_study(tmp_path), shutil.copytree(unbroken[0], tmp_path / "out")
    shutil.copy(unbroken[1], out)
    if fault == "cut":
        os.truncate(out / file, (out / file).stat().st_size * 9 // 10)
    else:
        with h5py.File(out / file, "r+") as opened:
            opened.attrs["fishmse_format"] = 2
    before = {path: path.read_bytes() for path in out.iterdir()}
    other = (
        ("evaluate",) if file == "posterior.nc" else ("advise", "--procedure", "Moody(level=10)")
    )
    for command in (("report", out), (*other, study, "--out", out)):
        line = refusal(*command)
        assert (file in line, words in line) == (True, True), line
    assert {path: path.read_bytes() for path in out.iterdir()} == before
