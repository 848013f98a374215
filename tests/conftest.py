import os
import shutil

import pytest
from hypothesis import settings

from support.places import SHARED_DATA

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


def missing(reason):
    if os.environ.get("FISHMSE_REQUIRE_ALL_TESTS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        missing(f"the real data and reference results are not in {SHARED_DATA}")
    return SHARED_DATA


@pytest.fixture(scope="session")
def chromium():
    return shutil.which("chromium") or missing("chromium is not on the PATH")


@pytest.fixture(autouse=True)
def no_network(monkeypatch, tmp_path):
    """A test that forgets its data gets "no such file", and never a download."""
    monkeypatch.setenv("FISHMSE_DATA", str(tmp_path / "no-data"))


@pytest.fixture(scope="session")
def albacore_run(tmp_path_factory):
    """The README's first command, run once: its folder and what it printed."""
    from support.commands import fishmse

    folder = tmp_path_factory.mktemp("albacore")
    result = fishmse("run", "south-atlantic-albacore", "--out", folder)
    assert result.exit_code == 0, result.output
    return folder, result


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The folder of an evaluation that ran from start to end, and the posterior that it used."""
    from fishmse import studies
    from support.batches import write_study

    folder = tmp_path_factory.mktemp("unbroken")
    studies.condition(study := write_study(folder), folder / "draws")
    studies.evaluate(study, folder / "out", posterior=folder / "draws/posterior.nc", threads=1)
    return folder / "out", folder / "draws/posterior.nc"
