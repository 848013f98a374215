"""Small studies for runs that are stopped, resumed or spread over workers."""

import subprocess
import sys

import xarray as xr

from fishmse.storage.netcdf import read_posterior_tree
from support.commands import FAST_STUDY

#: A user's rule that acts on an order in a file: once if it can remove the file, else always.
RULES = """
import os, pathlib, signal, time
from dataclasses import dataclass
from fishmse.procedures import Advice, Procedure

HERE = pathlib.Path(__file__).parent

def halved(x):
    return x / 2

@dataclass(frozen=True)
class Moody(Procedure):
    level: float = 1.0

    def advise(self, seen):
        if seen.year == 1990:
            with open(HERE / "calls", "a") as log:
                log.write(f"{self.level} {os.getpid()}\\n")
        for order in HERE.glob(f"at-{self.level:g}-*"):
            _, _, deed, how_often = order.name.split("-")
            if how_often == "once":
                order.unlink()
            if deed == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            if deed == "fail":
                raise RuntimeError("bad mood")
            (HERE / "asleep").touch()
            time.sleep(600)
        return Advice(tac=halved(seen.last_tac + self.level))
"""

#: Two scenarios, so that each procedure has two parts.
EVALUATION = (
    FAST_STUDY
    + """
[scenarios.poor]
capacity = 0.8
[sweep]
ranges = { r = [0.2, 0.4] }
points = 2
[[procedures]]
rule = "Moody"
file = "rules.py"
level = [10, 11, 12, 13, 14, 15, 16, 17]
implementation_sd = 0.1
"""
)

SMC = """
extends = "south-atlantic-albacore"
[sampler]
method = "smc"
chains = 2
draws = 40
max_moves = 20
[priors]
process_variance = 0
observation_variance = 0.02
"""


def write_study(folder, text=EVALUATION):
    folder.mkdir(exist_ok=True)
    (folder / "rules.py").write_text(RULES, encoding="utf-8")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def calls(folder):
    """(level, process) for each trial of the rule since this was last asked."""
    lines = (folder / "calls").read_text(encoding="utf-8").splitlines()
    (folder / "calls").unlink()
    return [(float(level), int(process)) for level, process in map(str.split, lines)]


def start(*arguments, **options):
    command = [sys.executable, "-m", "fishmse", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_same_projection(ours, theirs):
    found, wanted = (xr.load_dataset(folder / "projection.nc") for folder in (ours, theirs))
    xr.testing.assert_equal(found, wanted)
    assert (ours / "performance.csv").read_bytes() == (theirs / "performance.csv").read_bytes()
    assert names_in(ours) == ["performance.csv", "projection.nc", "run.json"]


def assert_same_posterior(ours, theirs):
    found, wanted = (read_posterior_tree(folder / "posterior.nc") for folder in (ours, theirs))
    xr.testing.assert_equal(found, wanted)
    assert found.attrs["model_runs"] == wanted.attrs["model_runs"]
    assert names_in(ours) == ["posterior.nc", "run.json"]
