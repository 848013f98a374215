"""NUTS on JABBA's two examples: medians beside JABBA's, and effective draws a second.

Give the folder that holds jabba.csv and its inputs.
"""

import sys
import tempfile
import time
from pathlib import Path

from fishmse.conditioning.problem import Problem
from fishmse.conditioning.samplers.nuts import compile_for_nuts
from fishmse.conditioning.sampling import posterior_of
from fishmse.storage import posterior_draws
from fishmse.studies import Study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import jabba


def measure(stock: str, peers: Path, folder: Path) -> None:
    study = Study(jabba.write_study(stock, peers, folder))
    problem, started = Problem(study.prior, study.model, study.evidence, 1), time.perf_counter()
    problem.once(compile_for_nuts)
    print(f"{stock}: compiled in {time.perf_counter() - started:.0f} s")
    found = posterior_of(problem, study.sampler, study.fishing)
    checks, seconds = found["diagnostics"], found.attrs["sampling_seconds"]
    ess = checks["ess_bulk"].sel(element=["K", "r"]).to_numpy()
    print(
        f"  {seconds:.1f} s with tuning; ESS of K and r {ess.round()}, {ess.min() / seconds:.0f} a "
        f"second; largest R-hat {float(checks['r_hat'].max()):.4f}; "
        f"{found.attrs['divergences']} divergences"
    )
    for name, (ours, theirs) in jabba.beside_jabba(stock, peers, posterior_draws(found)).items():
        print(f"  {name}: {ours:.5g} against {theirs:.5g} ({ours / theirs - 1:+.1%})", flush=True)


if __name__ == "__main__":
    for name in sys.argv[2:] or jabba.SETTINGS:
        with tempfile.TemporaryDirectory() as scratch:
            measure(name, Path(sys.argv[1]), Path(scratch))
