"""The checkpoints of a study's stages, each tied by a hash to all that its result rests on."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...datasets.files.cells import read_bytes
from ...errors import FishmseError, InputError
from ...procedures import Procedure
from ...runtime.code_hash import source_digest, with_imports
from ...storage.checkpoints import CHECKPOINTS, CheckpointFolder
from ...storage.locking import holding
from ..study import Study
from .provenance import library_versions

if TYPE_CHECKING:
    import pymc as pm

#: The keys of a study that no sampler reads.
_NOT_FOR_SAMPLING = (
    *("title", "description", "published", "evaluation", "procedures", "scenarios"),
    *("objectives", "tuning", "search", "sweep", "advice"),
)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Hold the folder. If the run stops with pieces saved, the error says how to go on."""
    with holding(folder):
        try:
            yield
        except (KeyboardInterrupt, FishmseError) as error:
            note = f"Finished pieces are in {folder / CHECKPOINTS}. Run the same command to resume."
            saved = any((folder / CHECKPOINTS).rglob("*.npy"))
            if saved and _may_pass(error) and note not in getattr(error, "__notes__", ()):
                error.add_note(note)
            raise


def _may_pass(error: BaseException) -> bool:
    """Whether the cause lies outside the study: Ctrl-C, the cluster or the disk."""
    if isinstance(error, InputError):
        return error.__context__ is not None and _may_pass(error.__context__)
    return isinstance(error, KeyboardInterrupt | OSError) or type(error) is FishmseError


def sampling_checkpoint(
    study: Study, folder: Path, stage: str, prior: "pm.Model | None" = None
) -> CheckpointFolder:
    _ = study.model, study.indices, study.evidence, study.runs  # reading them notes their hashes
    keys = {key: x for key, x in study.resolved().items() if key not in _NOT_FOR_SAMPLING}
    rules = {entry.file for entry in study.file.procedures}
    inputs = {name: x for name, x in sorted(study.hashes.items()) if name not in rules}
    arrays = () if prior is None else _behaviour(prior)
    return CheckpointFolder.open(folder, stage, _digest(study, [keys, inputs], arrays))


def evaluation_checkpoint(
    study: Study,
    folder: Path,
    draws: Mapping[str, np.ndarray],
    groups: list[str] | None,
    procedures: Mapping[str, Procedure],
) -> CheckpointFolder:
    _ = study.model, study.indices, study.future  # reading them notes their hashes
    data = study.file.data
    sources = data.catch, *data.indices.values(), *data.values.values()
    rules = [entry.file for entry in study.file.procedures if entry.file]
    # The draws stand for the evidence, which an evaluation may not have at hand.
    labels = [source.label for source in sources if source is not None]
    inputs = {name: study.hashes.get(name) for name in (*labels, *rules)}
    files = with_imports(study.path.parent / name for name in rules)
    imported = [hashlib.sha256(read_bytes(file)).hexdigest() for file in files]
    facts = [study.resolved(), inputs, imported, repr(procedures), groups, sorted(draws)]
    arrays = (draws[name] for name in sorted(draws))
    return CheckpointFolder.open(folder, "evaluate", _digest(study, facts, arrays))


def _digest(study: Study, facts: list[Any], arrays: Iterable[np.ndarray]) -> str:
    software = source_digest(), library_versions()
    known = [software, study.simulated, study.quick, facts]
    # The keys are not sorted: the order of priors, indices and scenarios is that of the arrays.
    digest = hashlib.sha256(json.dumps(known, default=str).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


def _behaviour(prior: "pm.Model") -> list[np.ndarray]:
    """A PyMC model has no text to hash. Its draws and their densities tell it from another."""
    from ...conditioning.density.prior_space import PriorSpace

    space = PriorSpace(prior)
    drawn = space.draw(100, np.random.default_rng(0))
    densities = [] if prior.discrete_value_vars else space.density(space.unconstrain(drawn))[1:]
    return [np.array(" ".join(drawn).encode()), *drawn.values(), *densities]
