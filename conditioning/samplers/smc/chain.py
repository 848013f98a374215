"""One chain of particles: from the prior through the constraints, the likelihood and ABC."""

import json
from dataclasses import astuple, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from ....errors import InputError, SamplingError
from ....runtime.checkpoint import Piece
from ...evidence.constraints import Verdicts, year_of
from ...problem import Problem
from .mixing import drift, memory, watched
from .moves import CrankNicolson, Hamiltonian, Move
from .particles import ALL_CONSTRAINTS, Evaluator, Level, Particles
from .stages import Aims, ChainSettings, Phase, Stage

#: The share of the particles that each stage keeps: by effective size, and at a constraint.
_KEPT, _KEPT_BY_CONSTRAINTS = 0.5, 0.25
#: Particles have settled when their memory is below this and they do not drift.
SETTLED_MEMORY = 0.1
_MOST_ROUNDS = 6


class Chain:
    """A new chain, or with `state` one that goes on. Each phase's method takes one stage."""

    def __init__(
        self, problem: Problem, settings: ChainSettings, number: int, state: Piece | None = None
    ) -> None:
        self.problem, self.settings, self.name = problem, settings, f"Chain {number + 1}"
        self.rng = problem.rng("chain", number)
        self.evaluate = Evaluator(problem, self.rng, max(1, problem.threads // settings.chains))
        self.move: Move = CrankNicolson(self.evaluate, self.rng)
        self.phase, self.level, self.log_evidence = Phase.CONSTRAINTS, Level(), 0.0
        self.stages: list[Stage] = []
        self.closing_rounds = 0
        self.doubts: list[str] = []
        if state is not None:
            self._restore(state)
            return
        drawn = problem.space.draw(settings.draws, self.rng)
        self.particles = self.evaluate(problem.space.unconstrain(drawn))
        #: How the first draws, from the prior, fared against the constraints.
        self.verdicts = Verdicts(self.particles.progress, self.particles.failed, np.zeros(0))

    def state(self) -> Piece:
        """Between two stages, as plain arrays: for a checkpoint, and for the way to a worker."""
        evaluate = self.evaluate
        notes = {
            "rng": self.rng.bit_generator.state,
            "phase": self.phase,
            "level": astuple(self.level),
            "log_evidence": self.log_evidence,
            "stages": self.stages,
            "closing_rounds": self.closing_rounds,
            "doubts": self.doubts,
            "evaluate": [evaluate.with_likelihood, evaluate.with_gradient, evaluate.runs],
        }
        arrays = {
            **self.particles._asdict(),
            **{f"verdict_{name}": x for name, x in self.verdicts._asdict().items()},
            **{f"move_{name}": x for name, x in self.move.state().items()},
            **({} if evaluate.scales is None else {"scales": evaluate.scales}),
            "notes": json.dumps(notes).encode(),
        }
        # Sums round by the order in memory, which must not depend on where the state has been.
        return {name: np.array(values, order="C") for name, values in arrays.items()}

    def _restore(self, state: Piece) -> None:
        notes, evaluate = json.loads(state["notes"].item()), self.evaluate
        self.rng.bit_generator.state = notes["rng"]
        self.phase, self.level = Phase(notes["phase"]), Level(*notes["level"])
        self.log_evidence, self.doubts = notes["log_evidence"], notes["doubts"]
        self.stages = [Stage(*stage) for stage in notes["stages"]]
        self.closing_rounds = notes["closing_rounds"]
        evaluate.with_likelihood, evaluate.with_gradient, evaluate.runs = notes["evaluate"]
        evaluate.scales = state.get("scales")
        self.particles = Particles(*(state[name] for name in Particles._fields))
        self.verdicts = Verdicts(*(state[f"verdict_{name}"] for name in Verdicts._fields))
        self.move = (Hamiltonian if evaluate.with_gradient else CrankNicolson)(evaluate, self.rng)
        self.move.restore(
            {x.removeprefix("move_"): state[x] for x in state if x.startswith("move_")}
        )

    def take_stage(self, aims: Aims) -> None:
        """One stage of its phase; or, if that has none left, go on to the next phase."""
        phases = self._meet_constraints, self._temper, self._approach, self._tighten, self._settle
        if not phases[self.phase](aims):
            self.phase = Phase(self.phase + 1)

    def where(self) -> str:
        if np.isfinite(self.level.tolerance):
            return f"tolerance {self.level.tolerance:.3g}"
        if self.evaluate.with_likelihood:
            return f"temperature {self.level.temperature:.3g}"
        return f"year {self._year():.0f}" if self.problem.target.constraints else "starting"

    def _meet_constraints(self, aims: Aims) -> bool:
        """Raise the bar through the years. Within a step it rises by how narrowly a draw fails."""
        if not self.problem.target.constraints or self.level.progress >= ALL_CONSTRAINTS:
            return False
        progress = self.particles.progress
        bar = min(
            np.sort(progress)[int((1 - _KEPT_BY_CONSTRAINTS) * len(progress))], ALL_CONSTRAINTS
        )
        if not np.any(progress > bar) and np.any(progress < bar):
            bar = progress[progress < bar].max()
        hopeless = self.log_evidence < np.log(self.settings.lowest_pass_rate)
        if hopeless or self._stalls(bar) or not np.any(progress > bar):
            raise self._cannot_be_met()
        self._advance(replace(self.level, progress=bar), np.where(progress > bar, 0.0, -np.inf))
        return True

    def _temper(self, aims: Aims) -> bool:
        problem, temperature = self.problem, self.level.temperature
        if temperature >= 1 or not (problem.target.likelihoods or problem.space.has_own_terms):
            return False
        if not self.evaluate.with_likelihood:
            self.evaluate.with_likelihood, self.evaluate.with_gradient = True, aims.with_gradient
            self.particles = self.evaluate(self.particles.points)
            if aims.with_gradient:
                self.move = Hamiltonian(self.evaluate, self.rng)
        log_likelihood = np.where(
            np.isfinite(self.particles.log_prior), self.particles.log_likelihood, -np.inf
        )
        if not np.isfinite(log_likelihood).any():
            raise SamplingError("the likelihood is zero for every draw from the prior.")
        rise = _next_rise(log_likelihood, 1 - temperature)
        reached = 1.0 if rise == 1 - temperature else temperature + rise
        self._advance(replace(self.level, temperature=reached), rise * log_likelihood)
        return True

    def _approach(self, aims: Aims) -> bool:
        """Lower the tolerance until it is the one asked for, or too few moves are accepted."""
        if aims.scales is None or self.level.tolerance <= aims.tolerance:
            return False
        if self.evaluate.scales is None:
            self.evaluate.scales = aims.scales
            self.particles = self.evaluate(self.particles.points)
            # Noise in the simulated data rejects even the shortest step, so the step needs a floor.
            self.move.least_step = min(1.0, 1 / np.sqrt(self.particles.points.shape[1]))
        distance = self.particles.distance
        tolerance = max(float(np.sort(distance)[int(_KEPT * len(distance))]), aims.tolerance)
        if not tolerance < self.level.tolerance:
            return False
        self._lower_to(tolerance)
        return self.stages[-1].acceptance >= aims.min_acceptance

    def _tighten(self, aims: Aims) -> bool:
        """Come down to the tolerance of the other chains, so that all have one target."""
        if self.level.tolerance <= aims.common_tolerance:
            return False
        lower = max(float(np.median(self.particles.distance)), aims.common_tolerance)
        self._lower_to(lower if lower < self.level.tolerance else aims.common_tolerance)
        return True

    def _lower_to(self, tolerance: float) -> None:
        within = np.where(self.particles.distance <= tolerance, 0.0, -np.inf)
        self._advance(replace(self.level, tolerance=tolerance), within)

    def _settle(self, aims: Aims) -> bool:
        """Move until the particles have forgotten a round's start, and not drifted from it."""
        earlier = self.stages[len(self.stages) - self.closing_rounds :]
        moves_left = self.settings.max_moves - sum(stage.moves for stage in earlier)
        stage = self._mix(SETTLED_MEMORY, moves_left)
        self.closing_rounds += 1
        settled = stage.memory <= SETTLED_MEMORY and stage.drift <= 1
        if not settled and stage.moves < moves_left and self.closing_rounds < _MOST_ROUNDS:
            return True
        self._judge(stage)
        return False

    def _judge(self, stage: Stage) -> None:
        if stage.memory > SETTLED_MEMORY:
            self.doubts.append(
                f"the particles still remember where they were (correlation {stage.memory:.2f}; "
                f"at most {SETTLED_MEMORY} is wanted). Raise max_moves."
            )
        elif stage.drift > 1:
            self.doubts.append("the particles were still drifting. Raise max_moves.")
        if stage.distinct < max(10, self.settings.draws // 20):
            raise SamplingError(
                f"only {stage.distinct} of {self.settings.draws} particles are distinct, which is "
                "no posterior. Raise draws and max_moves, or widen the errors of the evidence."
            )

    def _advance(self, level: Level, log_weights: np.ndarray) -> None:
        if len(self.stages) >= self.settings.max_stages:
            raise SamplingError(
                f"the posterior was not reached in {self.settings.max_stages} stages. The evidence "
                "may contradict the priors. Raise max_stages, or check its errors and units."
            )
        if not np.isfinite(log_weights).any():
            raise SamplingError("no particle is within the tolerance. Raise draws or tolerance.")
        count, total = len(log_weights), logsumexp(log_weights)
        self.log_evidence += float(total - np.log(count))
        bounds = np.cumsum(np.exp(log_weights - total))
        marks = (self.rng.uniform() + np.arange(count)) / count * bounds[-1]
        self.particles, self.level = self.particles.take(np.searchsorted(bounds, marks)), level
        self.move.forget()
        self._mix(self.settings.stage_memory, max(1, self.settings.max_moves // 10))

    def _mix(self, wanted_memory: float, most_moves: int) -> Stage:
        start, accepted, left = watched(self.particles), [], 1.0
        while left > wanted_memory and len(accepted) < most_moves:
            # Ranking costs as much as a move of a small model, so long runs check less often.
            for _ in range(min(1 + len(accepted) // 10, most_moves - len(accepted))):
                self.particles = self.move(self.particles, self.level)
                accepted.append(self.move.acceptance)
            left = memory(start, watched(self.particles))
            remark = f"{self.where()}, move {len(accepted)}, memory {left:.2f}"
            self.problem.progress(self.name, None, remark)
        stage = Stage(
            year=self._year(),
            temperature=self.level.temperature,
            tolerance=self.level.tolerance,
            moves=len(accepted),
            acceptance=float(np.mean(accepted)),
            memory=left,
            drift=drift(start, watched(self.particles)),
            distinct=len(np.unique(self.particles.points, axis=0)),
        )
        self.stages.append(stage)
        return stage

    def _year(self) -> float:
        progress = np.clip([self.level.progress], 0, len(self.problem.model.catches.by_step))
        return (
            float(year_of(self.problem.model, progress)[0])
            if self.problem.target.constraints
            else np.nan
        )

    def _stalls(self, bar: float) -> bool:
        """Whether the bar rises so slowly within one step that it would never clear it."""
        last = self.level.progress
        if not np.isfinite(last) or np.floor(bar) != np.floor(last):
            return False
        stages_left = (np.log(self.settings.lowest_pass_rate) - self.log_evidence) / np.log(
            _KEPT_BY_CONSTRAINTS
        )
        return bool(bar + 2 * stages_left * (bar - last) < np.floor(bar) + 0.999)

    def _cannot_be_met(self) -> InputError:
        failing = np.flatnonzero(self.particles.failed >= 0)
        if not failing.size:
            return InputError("no draw from the priors is within the range of the model.")
        last = failing[self.particles.progress[failing].argmax()][None]
        name = self.problem.target.constraints[self.particles.failed[last][0]].name
        year = year_of(self.problem.model, self.particles.progress[last])[0]
        return InputError(
            f"the constraint '{name}' cannot be met in {year}: fewer than "
            f"{self.settings.lowest_pass_rate:g} of the prior seems to pass it along with the "
            "earlier ones. Loosen it, or widen the priors."
        )


def _next_rise(log_likelihood: np.ndarray, room: float) -> float:
    """The rise in temperature that halves the effective number of the possible particles."""
    finite = log_likelihood[np.isfinite(log_likelihood)]
    finite = finite - finite.max()

    def excess(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * finite)
        return weights.sum() ** 2 / (weights**2).sum() - _KEPT * len(finite)

    if excess(np.log(room)) >= 0:
        return room
    return float(np.exp(brentq(excess, -740, np.log(room))))  # type: ignore[arg-type]
