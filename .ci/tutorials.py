"""Follow both tutorials in the current folder, block by block, with the installed fishmse."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
#: The last TAC lies between nothing and twice the largest catch; the tuning meets its target.
CHECKS = """
assert found["status"].item() == "tuned" and abs(found["fresh"].item() - 0.6) < 0.05
assert steps["step"].iloc[-1] == "TAC"
assert 0 < steps["value"].iloc[-1] < 2 * stock.catches.values.max()
"""


def follow(page: str, checks: str = "") -> Path:
    folder, script = Path(page).with_suffix(""), ""
    folder.mkdir()
    for name in ("priors.py", "simulate.py"):
        (folder / name).write_text("raise SystemExit('fishmse imported a file of the user')\n")
    blocks = r"(?s)(?:Save this as `([^`]+)`:\s+)?```(\w+)\n(.*?)```"
    for file, language, code in re.findall(blocks, (DOCS / page).read_text(encoding="utf-8")):
        if language == "sh":
            subprocess.run(["bash", "-exc", code], cwd=folder, check=True)
        elif language == "python":
            script += code
        else:
            (folder / file).write_text(code, encoding="utf-8")
    if script:
        (folder / "script.py").write_text(script + checks, encoding="utf-8")
        subprocess.run([sys.executable, "script.py"], cwd=folder, check=True)
    return folder


if __name__ == "__main__":
    results = follow("tutorial.md") / "results"
    (tuned,) = pd.read_csv(results / "mse/tuned.csv").to_dict("records")
    assert tuned["status"] == "tuned"
    assert abs(tuned["fresh"] - 0.6) < 0.05
    advice = pd.read_csv(results / "tuned/advice.csv").iloc[-1]
    assert (advice["year"], advice["step"]) == (1990, "TAC")
    assert 0 < advice["value"] < 75
    assert (results / "tuned/report.html").exists()
    assert (follow("tutorial-python.md", CHECKS) / "report/report.html").exists()
