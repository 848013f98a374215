"""The whole command for 1,024 rules, three times. Give a posterior of the study skipjack."""

import sys
import tempfile
from pathlib import Path

from timing import command, stages

if __name__ == "__main__":
    for _ in range(3):
        with tempfile.TemporaryDirectory() as out:
            cost = command(
                "evaluate", "skipjack-brule-grid", "--posterior", sys.argv[1], "--out", out
            )
            print(f"skipjack-brule-grid: {cost} ({stages(Path(out))})", flush=True)
