import os
import subprocess
import sys

KERNEL = """
from pathlib import Path
from fishmse.runtime.jit import Compiler
from piece import Pair, combined

def whole(pair):
    return combined(pair)

print(Compiler(Path(__file__).parent).kernel(whole)(Pair(2, 3)))
"""
PIECE = """
import collections, numba
{name} = Pair = collections.namedtuple("{name}", "a b")
combined = numba.njit(lambda pair: pair.a {operator} pair.b)
"""


def test_a_cached_kernel_follows_its_pieces_and_survives_a_type_that_has_moved(tmp_path):
    def result(**piece):
        (tmp_path / "piece.py").write_text(PIECE.format(**piece), encoding="utf-8")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return subprocess.check_output(command, env=environment, text=True).strip()

    (tmp_path / "kernel.py").write_text(KERNEL, encoding="utf-8")
    assert result(name="Old", operator="+") == "5"
    assert result(name="Old", operator="*") == "6"
    assert result(name="New", operator="*") == "6"
