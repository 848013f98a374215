"""Timing functions and whole commands."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  #: the peak of all its processes together, with shared pages counted once

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def in_turns(*jobs: Callable[[], object], repeats: int = 15) -> np.ndarray:
    """Seconds, [repeat, job]. The jobs take turns, so that a busy machine slows all alike."""
    times = np.empty((1 + repeats, len(jobs)))
    for row in times:
        for column, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            row[column] = time.perf_counter() - started
    return times[1:]


def command(*arguments: object) -> Cost:
    started, peak = time.perf_counter(), 0
    line = [sys.executable, "-m", "fishmse", *map(str, arguments)]
    process = psutil.Popen(line, stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.25):
                raise SystemExit(f"failed: {line}")
            return Cost(time.perf_counter() - started, peak / 1e9)
        with suppress(psutil.NoSuchProcess):
            forks = sum(child.memory_full_info().uss for child in process.children())
            peak = max(peak, process.memory_info().rss + forks)


def stages(folder: Path) -> str:
    seconds = json.loads((folder / "run.json").read_text(encoding="utf-8"))["seconds"]
    return ", ".join(f"{stage} {x:.1f} s" for stage, x in seconds.items())
