"""Time and memory at 1,000 and at 10,000 draws. Give a posterior of the study skipjack."""

import sys
import tempfile
from pathlib import Path

from timing import command

if __name__ == "__main__":
    for name in ("skipjack", "skipjack-brule-grid"):
        costs = []
        for draws in (1000, 10_000):
            with tempfile.TemporaryDirectory() as out:
                study = Path(out, "study.toml")
                study.write_text(
                    f'extends = "{name}"\n[evaluation]\ndraws = {draws}', encoding="utf-8"
                )
                costs.append(command("evaluate", study, "--posterior", sys.argv[1], "--out", out))
        growth = costs[1].seconds / costs[0].seconds
        print(f"{name}: {costs[0]}; then {costs[1]}: {growth:.1f} times as long", flush=True)
