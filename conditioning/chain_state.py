"""A chain between two stages, as plain arrays: for a checkpoint, and for the way to a worker."""

import json
from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np

from ..simulate.checkpoint import Piece
from .constraints import Verdicts
from .moves import CrankNicolson, Hamiltonian
from .particles import Level, Particles
from .stages import Phase, Stage

if TYPE_CHECKING:
    from .chain import Chain


def state_of(chain: "Chain") -> Piece:
    evaluate = chain.evaluate
    notes = {
        "rng": chain.rng.bit_generator.state,
        "phase": chain.phase,
        "level": astuple(chain.level),
        "log_evidence": chain.log_evidence,
        "stages": chain.stages,
        "closing_rounds": chain.closing_rounds,
        "doubts": chain.doubts,
        "evaluate": [evaluate.with_likelihood, evaluate.with_gradient, evaluate.runs],
    }
    arrays = {
        **chain.particles._asdict(),
        **{f"verdict_{name}": x for name, x in chain.verdicts._asdict().items()},
        **{f"move_{name}": x for name, x in chain.move.state().items()},
        **({} if evaluate.scales is None else {"scales": evaluate.scales}),
        "notes": json.dumps(notes).encode(),
    }
    # Sums round by the order in memory, which must not depend on where the state has been.
    return {name: np.array(values, order="C") for name, values in arrays.items()}


def restore(chain: "Chain", state: Piece) -> None:
    notes, evaluate = json.loads(state["notes"].item()), chain.evaluate
    chain.rng.bit_generator.state = notes["rng"]
    chain.phase, chain.level = Phase(notes["phase"]), Level(*notes["level"])
    chain.log_evidence, chain.doubts = notes["log_evidence"], notes["doubts"]
    chain.stages = [Stage(*stage) for stage in notes["stages"]]
    chain.closing_rounds = notes["closing_rounds"]
    evaluate.with_likelihood, evaluate.with_gradient, evaluate.runs = notes["evaluate"]
    evaluate.scales = state.get("scales")
    chain.particles = Particles(*(state[name] for name in Particles._fields))
    chain.verdicts = Verdicts(*(state[f"verdict_{name}"] for name in Verdicts._fields))
    chain.move = (Hamiltonian if evaluate.with_gradient else CrankNicolson)(evaluate, chain.rng)
    chain.move.restore({x.removeprefix("move_"): state[x] for x in state if x.startswith("move_")})
