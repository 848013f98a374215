"""The samplers that move a population of particles: SMC, feasible trajectories and ABC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import xarray as xr
from scipy.special import logsumexp
from scipy.stats import median_abs_deviation

from ....errors import InputError
from ....runtime.checkpoint import Piece
from ...problem import Draws, Problem, Sampler, by_chain
from ..rejection import CONSTRAINTS_ALONE, rejection_table
from .chain import Chain
from .particles import Evaluator
from .stages import Aims, Phase, Stage

#: Above this memory at the end of a stage, the next stage's weights cannot be trusted.
_MEMORY_FOR_EVIDENCE = 0.9


@dataclass(frozen=True, kw_only=True)
class Sequential(Sampler):
    """`draws` is the number of particles in each chain."""

    #: The most moves after the last stage. Each stage may take a tenth as many.
    max_moves: int = 10_000
    #: A stage ends when the particles' correlation with their start is below this.
    stage_memory: float = 0.7
    max_stages: int = 200
    #: Constraints that less of the prior meets are given up as impossible.
    lowest_pass_rate: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_moves < 1 or not (0 < self.stage_memory < 1 and 0 < self.lowest_pass_rate < 1):
            raise InputError(
                "max_moves must be 1 or more; stage_memory and lowest_pass_rate between 0 and 1."
            )

    def prepare(self, problem: Problem, with_gradient: bool = False) -> list[Chain]:
        """Take each chain through the constraints and the likelihood, as far as there are any."""
        return self._run_chains(problem, Aims(with_gradient), Phase.SUMMARIES)

    def _run_chains(
        self, problem: Problem, aims: Aims, until: Phase, chains: Sequence[Chain] = ()
    ) -> list[Chain]:
        """Take new chains, or these, to the start of a phase. Each stage is a job, and is saved."""

        def run(number: int) -> Chain:
            piece, chain = f"chain-{number}", chains[number] if chains else None
            if chain is None and (saved := problem.load(piece)) is not None:
                chain = Chain(problem, self, number, saved)
            while chain is None or chain.phase < until:
                job = self, number, aims, chain and chain.state()
                state = problem.call(_take_stage, *job, label=f"a stage of chain {number + 1}")
                problem.save(piece, state)
                chain = Chain(problem, self, number, state)
                problem.progress(chain.name, None, chain.where())
            return chain

        return problem.at_once(run, range(self.chains))

    def finish(
        self, problem: Problem, chains: Sequence[Chain], doubts: Sequence[str] = ()
    ) -> Draws:
        """Bring the chains to one tolerance, and let them settle."""
        aims = Aims(common_tolerance=min(chain.level.tolerance for chain in chains))
        chains = self._run_chains(problem, aims, Phase.DONE, chains)
        for chain in chains:
            problem.progress(chain.name, 1, "done")
        points = np.concatenate([chain.particles.points for chain in chains])
        evidence = np.array([chain.log_evidence for chain in chains])
        stats = xr.Dataset(
            {
                "lp": (("chain", "draw"), [c.particles.log_density(c.level) for c in chains]),
                "log_evidence": ("chain", evidence),
                **{
                    name: ("chain", [getattr(chain.stages[-1], name) for chain in chains])
                    for name in ("memory", "drift", "distinct")
                },
            }
        )
        tables = {"stages": _stage_table(chains)}
        if problem.target.constraints:
            tables["rejections"] = rejection_table(problem, [chain.verdicts for chain in chains])
        facts = {
            "model_runs": sum(chain.evaluate.runs for chain in chains),
            "moves": type(chains[0].move).__name__,
            "log_evidence": float(logsumexp(evidence) - np.log(len(chains))),  # type: ignore[operator]
        }
        own = [f"in chain {i + 1} {doubt}" for i, c in enumerate(chains) for doubt in c.doubts]
        if not own and tables["stages"]["memory"].max() > max(
            _MEMORY_FOR_EVIDENCE, self.stage_memory
        ):
            own.append(
                "a stage ran out of moves, so the log evidence and the weights of separate modes "
                "may be wrong. Raise max_moves."
            )
        values = by_chain(problem.space.density(points).values, len(chains))
        return Draws(values, stats, facts, tables, [*doubts, *own])


@dataclass(frozen=True, kw_only=True)
class SMC(Sequential):
    """Tempered sequential Monte Carlo. Constraints, if there are any, are met first."""

    #: "auto" is Hamiltonian where all the evidence has a gradient.
    moves: Literal["auto", "hamiltonian", "crank-nicolson"] = "auto"

    method: ClassVar[str] = "smc"

    def sample(self, problem: Problem) -> Draws:
        target = problem.target
        self.refuse(target.summaries, "summary statistics need the sampler 'abc'")
        if self.moves not in ("auto", "hamiltonian", "crank-nicolson"):
            raise InputError("moves must be 'auto', 'hamiltonian' or 'crank-nicolson'.")
        if self.moves == "hamiltonian":
            self.refuse(target.without_gradient, "Hamiltonian moves need a gradient")
        smooth = not target.without_gradient and not problem.space.has_steps
        with_gradient = self.moves == "hamiltonian" or (self.moves == "auto" and smooth)
        return self.finish(problem, self.prepare(problem, with_gradient))


@dataclass(frozen=True, kw_only=True)
class FeasibleTrajectories(Sequential):
    """After Bentley and Langley (2012): the distribution that rejection gives, in fewer runs.

    Particles go forward through the years, and die at a constraint that they break. Survivors are
    copied and then moved, under the constraints so far, until they are distinct again.
    """

    method: ClassVar[str] = "trajectories"

    def sample(self, problem: Problem) -> Draws:
        target = problem.target
        self.refuse([*target.likelihoods, *target.summaries], CONSTRAINTS_ALONE)
        return self.finish(problem, self.prepare(problem))


@dataclass(frozen=True, kw_only=True)
class ABC(Sequential):
    """Approximate Bayesian computation: SMC with a falling tolerance on summary statistics.

    Each statistic is divided by its spread under the prior. The distance is the root of the
    weighted mean, over the summaries, of each one's mean square.
    """

    tolerance: float = 0.0  #: the distance to reach; 0 goes as far as `min_acceptance` allows
    min_acceptance: float = 0.05  #: the tolerance stops falling when fewer moves are accepted

    method: ClassVar[str] = "abc"

    def sample(self, problem: Problem) -> Draws:
        if not problem.target.summaries:
            raise InputError("the sampler 'abc' needs at least one summary statistic as evidence.")
        aims = Aims(False, _scales(problem), self.tolerance, self.min_acceptance)
        chains = self._run_chains(problem, aims, Phase.COMMON_TOLERANCE)
        reached = min(chain.level.tolerance for chain in chains)
        missed = f"the tolerance fell to {reached:.3g}, not {self.tolerance:g}. "
        missed += "Lower min_acceptance."
        doubts = [missed] if 0 < self.tolerance < reached else []
        draws = self.finish(problem, chains, doubts)
        return Draws(**{**vars(draws), "facts": {**draws.facts, "tolerance": reached}})


def _scales(problem: Problem) -> np.ndarray:
    summaries = problem.target.summaries
    evaluator = Evaluator(problem, problem.rng("scales"), problem.threads)
    differences, _ = evaluator.summarise(problem.target.complete(problem.prior_draws)[0])
    finite = np.where(np.isfinite(differences), differences, np.nan)
    spread = median_abs_deviation(finite, scale="normal", nan_policy="omit")  # type: ignore[arg-type]
    spread = np.where(spread > 0, spread, np.nanstd(finite, axis=0))
    owners = [summary for summary in summaries for _ in summary.observed]
    for position in np.flatnonzero(~(spread > 0))[:1]:
        raise InputError(f"the summary '{owners[position].name}' does not vary under the prior.")
    total = sum(summary.weight for summary in summaries)
    return spread / np.sqrt([owner.weight / total / len(owner.observed) for owner in owners])


def _take_stage(
    problem: Problem, settings: Sequential, number: int, aims: Aims, state: Piece | None
) -> Piece:
    chain = Chain(problem, settings, number, state)
    if state is not None:
        chain.take_stage(aims)
    return chain.state()


def _stage_table(chains: Sequence[Chain]) -> xr.Dataset:
    longest = max(len(chain.stages) for chain in chains)
    table = np.full((len(chains), longest, len(Stage._fields)), np.nan)
    for row, chain in zip(table, chains, strict=True):
        row[: len(chain.stages)] = chain.stages
    columns = {name: (("chain", "stage"), table[..., i]) for i, name in enumerate(Stage._fields)}
    return xr.Dataset(columns, {"chain": np.arange(len(chains)), "stage": np.arange(longest)})
