import os
import subprocess
import sys

import pytest

from support.commands import FAST_STUDY

HISTORY = """
import numpy as np
from fishmse.datasets import Catches
from fishmse.simulate import ProductionModel
model = ProductionModel(Catches(2000, np.array([10.0, 10.0])))
print(model.history({"r": np.array([0.5]), "K": np.array([100.0])}).spawners[:3, 0].tolist())
"""
#: Root may write anywhere, so the refusals are staged: outside the temporary folder, all fail.
READ_ONLY = """
import os, tempfile
from numba.core.caching import _CacheLocator
usual = _CacheLocator.ensure_cache_path
def refusing(self):
    if not self.get_cache_path().startswith(tempfile.gettempdir()):
        raise PermissionError(self.get_cache_path())
    usual(self)
_CacheLocator.ensure_cache_path = refusing
"""


def python(*arguments, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode("latin-1")
    return done.stdout.decode("latin-1").strip(), done.stderr.decode("latin-1")


def test_the_production_model_runs_without_the_compiler():
    assert python("-c", HISTORY, NUMBA_DISABLE_JIT="1")[0] == "[100.0, 90.0, 84.5]"


@pytest.mark.skipif(sys.platform == "win32", reason="the home folder is found in another way")
def test_with_nowhere_to_write_a_private_cache_is_used_and_removed(tmp_path):
    places = {"HOME": str(tmp_path.parent / "no-home"), "TMPDIR": str(tmp_path)}
    printed, warned = python("-c", READ_ONLY + HISTORY, **places)
    assert printed == "[100.0, 90.0, 84.5]"
    assert warned.count("No cache folder can be written to") == 1
    assert list(tmp_path.iterdir()) == []


def test_a_console_in_a_windows_code_page_shows_any_name(tmp_path):
    rule = '[[procedures]]\nname = "ΔTAC ≤ 15%"\nrule = "IRate"\n'
    (tmp_path / "study.toml").write_text(FAST_STUDY + rule, encoding="utf-8")
    command = ["-m", "fishmse", "evaluate", tmp_path, "--out", tmp_path / "out"]
    python("-m", "fishmse", "condition", *command[3:])
    assert "TAC <= 15%" in python(*command, PYTHONIOENCODING="cp1252")[0]
