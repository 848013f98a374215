"""How soon `fishmse --help` answers."""

import subprocess
import sys

import numpy as np
from timing import in_turns

if __name__ == "__main__":
    line = [sys.executable, "-m", "fishmse", "--help"]
    times = in_turns(lambda: subprocess.run(line, check=True, capture_output=True))
    print(f"--help: {np.median(times):.2f} s; at worst {times.max():.2f} s")
