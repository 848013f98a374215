"""Follow the manual's examples and the notebooks here, with the installed fishmse."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pandas as pd

ROOT = Path(__file__).parents[1]
#: The last TAC lies between nothing and twice the largest catch; the tuning meets its target.
CHECKS = """
assert found["status"].item() == "tuned" and abs(found["fresh"].item() - 0.6) < 0.05
assert steps["step"].iloc[-1] == "TAC"
assert 0 < steps["value"].iloc[-1] < 2 * stock.catches.values.max()
"""
#: 20 kt is more than MSY, from a stock that is below Bmsy.
README_CHECKS = """
means = fm.load("albacore").summary()
assert means.equals(results.summary())
assert means["PBlim"]["20 kt"] < 0.6 < 0.9 < means["PBlim"]["Index"]
"""


def follow(page: str, checks: str = "", shell: bool = True) -> Path:
    folder, script = Path(Path(page).stem), ""
    folder.mkdir()
    for name in ("priors.py", "simulate.py"):
        (folder / name).write_text("raise SystemExit('fishmse imported a file of the user')\n")
    blocks = r"(?s)(?:Save this as `([^`]+)`:\s+)?```(\w+)\n(.*?)```"
    for file, language, code in re.findall(blocks, (ROOT / page).read_text(encoding="utf-8")):
        if language == "sh" and shell:
            subprocess.run(["bash", "-exc", code], cwd=folder, check=True)
        elif language == "python":
            script += code
        elif file:
            (folder / file).write_text(code, encoding="utf-8")
    if script:
        (folder / "script.py").write_text(script + checks, encoding="utf-8")
        subprocess.run([sys.executable, "script.py"], cwd=folder, check=True)
    return folder


def figures_shown_by(name: str) -> int:
    notebook = nbformat.read(ROOT / "examples" / name, as_version=4)
    nbclient.execute(notebook, timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return sum("image/png" in output.get("data", ()) for output in outputs)


if __name__ == "__main__":
    results = follow("docs/tutorial.md") / "results"
    (tuned,) = pd.read_csv(results / "mse/tuned.csv").to_dict("records")
    assert tuned["status"] == "tuned"
    assert abs(tuned["fresh"] - 0.6) < 0.05
    advice = pd.read_csv(results / "tuned/advice.csv").iloc[-1]
    assert (advice["year"], advice["step"]) == (1990, "TAC")
    assert 0 < advice["value"] < 75
    assert (results / "tuned/report.html").exists()
    assert (follow("docs/tutorial-python.md", CHECKS) / "report/report.html").exists()
    follow("README.md", README_CHECKS, shell=False)
    assert (follow("docs/python.md") / "albacore/advice.csv").exists()
    assert figures_shown_by("first_evaluation.ipynb") == 2
    os.environ["POSTERIOR"] = str(Path("README/albacore/posterior.nc").resolve())
    assert figures_shown_by("diagnostics.ipynb") >= 3
