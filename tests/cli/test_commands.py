import subprocess
import sys

import pytest

from fishmse.studies import list_studies
from support.commands import FAST_STUDY, fishmse


def test_run_prints_a_short_table_and_the_reports_path(albacore_run):
    folder, result = albacore_run
    lines = result.stdout.splitlines()
    assert lines[-1] == f"Report: {folder / 'report.html'}"
    assert len(lines) < 40
    assert all(word in result.stdout for word in ("MSY", "PGK", "BRule(target=0.8)"))
    assert not result.stderr


def test_list_shows_every_study():
    assert [line.split()[0] for line in fishmse("list").stdout.splitlines()] == list(list_studies())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "skipjak"], "Did you mean 'skipjack'?"),
        (["run", "gone.toml"], "gone.toml: no such file"),
        (["run", "skipjack"], "catches.tsv: no such file"),
        (["run", "skipjack", "--simulated", "--data", "."], "cannot go with --data"),
        (["evaluate", "south-atlantic-albacore"], "`fishmse condition` writes it"),
        (["report", "nowhere"], "no such file"),
        (["init", "albacore", "x"], "unknown built-in study"),
        (["simulate", "south-atlantic-albacore", "--out", "file/below"], "cannot be written"),
    ],
)
def test_bad_input_is_one_message_and_status_2(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    result = fishmse(*arguments)
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, message in line) == (2, True), line
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_sampler_that_fails_exits_with_status_1(tmp_path):
    (tmp_path / "my.toml").write_text(
        'extends = "south-atlantic-albacore"\n[sampler]\nmethod = "smc"\nmax_stages = 1',
        encoding="utf-8",
    )
    result = fishmse("condition", tmp_path / "my.toml", "--out", tmp_path)
    assert (result.exit_code, "not reached in 1 stages" in result.stderr) == (1, True)


def test_a_terminal_gets_progress_bars(tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    (tmp_path / "my.toml").write_text(FAST_STUDY, encoding="utf-8")
    assert "━" in fishmse("condition", tmp_path / "my.toml", "--out", tmp_path).stderr


def test_help_and_the_closed_loop_do_not_import_pymc(albacore_run, tmp_path):
    posterior = str(albacore_run[0] / "posterior.nc")
    script = f"""
import sys
from fishmse.cli import main
assert "numpy" not in sys.modules
from fishmse import studies
studies.evaluate("south-atlantic-albacore", "out", posterior={posterior!r})
print(sorted({{"pymc", "pytensor"}} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "[]\n", done.stderr
