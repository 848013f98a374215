import gc
import os
import signal
import subprocess
import sys

import pytest

from fishmse.errors import FishmseError
from fishmse.runtime.forks import can_fork, in_forks

pytestmark = pytest.mark.skipif(not can_fork(2), reason="fishmse forks on Linux alone")


def test_a_fork_leaves_its_parents_garbage_alone():
    collected_by = []

    class Garbage:
        def __del__(self):
            collected_by.append(os.getpid())

    def collect(_):
        gc.collect()
        return collected_by

    gc.disable()
    try:
        cycle = Garbage()
        cycle.itself = cycle
        del cycle
        assert list(in_forks(collect, range(3), 2)) == [[]] * 3
    finally:
        gc.enable()
    assert collect(0) == [os.getpid()]


def test_a_fork_that_is_killed_fails_the_work():
    with pytest.raises(FishmseError, match="was killed"):
        list(in_forks(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(3), 2))


def test_forks_end_with_a_parent_that_is_killed():
    script = """
import os, signal
from fishmse.runtime.forks import in_forks
for _ in in_forks(abs, range(100), 2):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    # The pipes stay open, and this call waits, for as long as any fork lives.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.returncode == -signal.SIGKILL
