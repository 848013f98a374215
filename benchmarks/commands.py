"""The built-in studies as whole commands. Give their names to run only some."""

import sys
import tempfile
from pathlib import Path

from timing import command, stages

COMMANDS = (
    "run south-atlantic-albacore",
    "tune south-atlantic-albacore",
    "run skipjack --quick",
    "run skipjack",
    "tune skipjack",
    "condition skipjack-feasible",
    "run bigeye-2016",
    "run zhang-yellowfin",
)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for line in COMMANDS:
            verb, study, *flags = line.split()
            if study in sys.argv[1:] or not sys.argv[1:]:
                cost = command(verb, study, *flags, "--out", out := Path(scratch, study))
                print(f"{line}: {cost}" + f" ({stages(out)})" * (verb == "run"), flush=True)
