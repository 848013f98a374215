"""This checkout against an earlier commit, in turn: `against_release.py [JOB ...]`.

It needs git, and the skipjack data for the jobs `posterior` and `grid`.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from timing import Cost, command

RELEASE, ROOT, TURNS = "5a35ea2", Path(__file__).parents[1], 3
JOBS = {
    "first-run": "run south-atlantic-albacore",
    "run": "run south-atlantic-albacore",
    "assess": "assess catch.csv --index index.csv --method ml",
    "posterior": "condition {root}/benchmarks/skipjack_posterior.toml",
    "grid": "evaluate skipjack-brule-grid --threads 1 --posterior skipjack/posterior.nc",
}


def unpacked(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "fishmse", filter="data")
    return folder / "fishmse"


@contextmanager
def version(root: Path, caches: Path) -> Iterator[None]:
    """Each has its own compiled code, so an empty folder stands for a new machine."""
    own = {"NUMBA_CACHE_DIR": str(caches), "PYTENSOR_FLAGS": f"base_compiledir={caches}"}
    with patch.dict(os.environ, own | ({} if root == ROOT else {"PYTHONPATH": str(root.parent)})):
        yield


def cost_of(job: str, root: Path, scratch: Path) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        caches = Path(out, "caches") if job == "first-run" else scratch / f"caches-{root == ROOT}"
        with version(root, caches):
            return command(*(x.format(root=root) for x in JOBS[job].split()), "--out", out)


def prepare(job: str, roots: tuple[Path, Path], scratch: Path) -> None:
    """The inputs, and a run that compiles the kernels."""
    if job == "assess":
        years, rng = np.arange(1985, 2025), np.random.default_rng(0)
        catch, biomass = np.interp(years, [1985, 2005, 2024], [20, 130, 70]), [1000.0]
        for taken in catch[:-1]:
            biomass.append(biomass[-1] * (1.4 - 0.0004 * biomass[-1]) - taken)
        for name, x in (("catch", catch), ("index", biomass * rng.lognormal(-5, 0.15, 40))):
            table = np.column_stack([years, x])
            np.savetxt(f"{name}.csv", table, "%g", ",", header=f"year,{name}", comments="")
    if job == "grid":
        command("condition", "skipjack", "--out", "skipjack")
    for root in roots if job != "first-run" else ():
        with version(root, scratch / f"caches-{root == ROOT}"):
            words = (x.format(root=root) for x in JOBS[job].split())
            command(*words, "--quick", "--out", scratch / f"warm-{job}-{root == ROOT}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        scratch = Path(folder)
        roots = unpacked(scratch / "release"), ROOT
        for job in sys.argv[1:] or JOBS:
            prepare(job, roots, scratch)
            turns = range(1 if job == "posterior" else TURNS)
            costs = [[cost_of(job, root, scratch) for root in roots] for _ in turns]
            then, now = (Cost(*x) for x in np.median(costs, axis=0))
            ratio = then.seconds / now.seconds
            print(f"{job}: {then} at {RELEASE}; {now} now; {ratio:.2f} times faster", flush=True)


if __name__ == "__main__":
    main()
