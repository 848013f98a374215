"""The No-U-Turn sampler, through nutpie."""

import inspect
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pymc.model.transform.optimization import freeze_dims_and_data
from pytensor.configdefaults import config

from ...errors import InputError, SamplingError
from ...runtime.checkpoint import Piece
from ...storage.inference import to_tree
from ..density.batch_graphs import without_c_compiler
from ..density.production_graph import LAST_FITTED
from ..density.pymc_graph import join
from ..problem import Draws, Problem, Sampler
from .starting_points import climbed, good_draws

#: More divergent transitions than this share put the draws in doubt.
_MOST_DIVERGENT = 0.005
_STATS = ("diverging", "energy", "depth", "maxdepth_reached", "n_steps", "step_size", "logp")


@dataclass(frozen=True, kw_only=True)
class NUTS(Sampler):
    """The No-U-Turn sampler, for evidence that has a gradient. It suits production models."""

    draws: int = 1000
    chains: int = 4
    tune: int = 1000
    target_accept: float = 0.9

    method: ClassVar[str] = "nuts"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tune < 20 or not 0 < self.target_accept < 1:
            raise InputError("tune must be at least 20, and target_accept between 0 and 1.")

    def sample(self, problem: Problem) -> Draws:
        return self.sample_through(problem, None)

    def sample_through(self, problem: Problem, last_fitted: int | None) -> Draws:
        """With the indices up to the year at that position, or all. Each chain is a job."""
        if problem.space.has_steps:
            raise InputError("NUTS cannot sample a table of runs, or rounded variables. Use 'smc'.")

        def run(number: int) -> Piece:
            name = f"chain-{number}" + ("" if last_fitted is None else f"-through-{last_fitted}")
            if (chain := problem.load(name)) is None:
                job = self, number, last_fitted
                chain = problem.call(_run_chain, *job, label=f"chain {number + 1}")
                problem.save(name, chain)
            return chain

        return self._joined(problem.at_once(run, range(self.chains)), problem)

    def sample_compiled(self, compiled: Any, problem: Problem) -> Draws:
        """With a model from `compile_for_nuts`: on this machine, and without checkpoints."""
        run = partial(_chain_of, compiled, problem, self)
        return self._joined(problem.at_once(run, range(self.chains)), problem)

    def _joined(self, chains: list[Piece], problem: Problem) -> Draws:
        problem.progress("NUTS", 1, "done")
        joined = {name: np.array([chain[name] for chain in chains]) for name in chains[0]}
        values = {name: joined[f"variable {i}"] for i, name in enumerate(problem.space.names)}
        stats = xr.Dataset(
            {name: (("chain", "draw"), joined[name]) for name in _STATS if name in joined},
            {"chain": np.arange(self.chains), "draw": np.arange(self.draws)},
        )
        divergences, doubts = int(stats["diverging"].sum()), []
        if divergences > _MOST_DIVERGENT * self.draws * self.chains:
            doubts.append(
                f"{divergences} of {self.draws * self.chains} transitions diverged, so part of the "
                "posterior may be missing. Raise target_accept."
            )
        facts = {"divergences": divergences, "model_runs": int(stats["n_steps"].sum())}
        return Draws(values, stats.rename({"logp": "lp"}), facts, doubts=doubts)


def _run_chain(problem: Problem, settings: NUTS, number: int, last_fitted: int | None) -> Piece:
    problem.progress("NUTS", None, "compiling")
    compiled = problem.once(compile_for_nuts)
    if last_fitted is not None:
        compiled = compiled.with_data(**{LAST_FITTED: np.float64(last_fitted)})
    return _chain_of(compiled, problem, settings, number)


def _chain_of(compiled: Any, problem: Problem, settings: NUTS, number: int) -> Piece:
    import nutpie

    problem.progress("NUTS", None, f"chain {number + 1} of {settings.chains}")
    try:
        running = nutpie.sample(
            compiled,
            draws=settings.draws,
            tune=settings.tune,
            chains=1,
            cores=1,
            seed=int(problem.rng("nuts", number).integers(2**31)),
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
            **_low_rank(nutpie),
        )
        trace = to_tree(_finished(running, problem))
    except RuntimeError as error:
        cause = str(error).splitlines()[0]
        raise SamplingError(
            f"NUTS failed ({cause}). Check the priors' units, or use 'smc'."
        ) from error
    draws, stats = trace["posterior"].to_dataset(), trace["sample_stats"].to_dataset()
    found = {f"variable {i}": draws[name] for i, name in enumerate(problem.space.names)}
    found |= {name: stats[name] for name in _STATS if name in stats}
    return {name: values.to_numpy()[0] for name, values in found.items()}


def _finished(running: Any, problem: Problem) -> Any:
    """After Ctrl-C, nutpie's own blocking call would give the draws so far as if they were all."""
    try:
        while True:
            problem.stop_if_abandoned()
            with suppress(TimeoutError):
                return running.wait(timeout=0.5)
    except BaseException:
        with suppress(RuntimeError, ValueError):
            running.cancel()
        raise


def _low_rank(nutpie: Any) -> dict[str, Any]:
    """A mass matrix that follows ridges, as of r and K. nutpie has renamed the option."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def compile_for_nuts(problem: Problem) -> Any:
    import nutpie

    joint = join(problem.prior, problem.target, with_history=False)
    # Transforms keep every variable in its range, and each check adds to the compile time.
    joint.check_bounds = False
    # With fast maths, fresh code rounds otherwise than cached code, and a seed gives other draws.
    exact = config.change_flags(numba__fastmath=False)
    with without_c_compiler("NUMBA"), exact, warnings.catch_warnings(), np.errstate(all="ignore"):
        for harmless in ("Numba will use object mode", "Cannot cache compiled", "Loop fusion"):
            warnings.filterwarnings("ignore", harmless)
        data = [x.name for x in joint.data_vars if x.name != LAST_FITTED]
        # Freezing may reorder the variables, and the starts must follow the new order.
        joint = freeze_dims_and_data(joint, data=data)
        compiled: Any = nutpie.compile_pymc_model(
            joint, var_names=problem.space.names, freeze_model=False
        )
        starts = climbed(good_draws(problem, joint), compiled.logp_func)

    def start(seed: int) -> np.ndarray:
        # nutpie refuses a point where some gradient is exactly zero.
        rng = np.random.default_rng(seed)
        return rng.choice(starts) + rng.normal(0, 1e-9, starts.shape[1])

    return replace(compiled, initial_point_func=start)
