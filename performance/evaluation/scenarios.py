"""Scenarios, and which simulations of a run each one has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, unknown_name
from ...procedures.base import Procedure
from ...simulate.core.scenario_changes import Changes

REFERENCE = "reference"


@dataclass(frozen=True, kw_only=True)
class Scenario(Changes):
    """Scenarios with a `weight` share the simulations of the reference set in that proportion.

    One without a weight is a robustness test: the reference set is run again, with its changes.
    """

    weight: float = 0.0
    group: str | None = None  #: only the draws with this label
    #: Lags, limits and errors to give every procedure, such as {"max_tac": 1000}.
    procedures: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.weight < np.inf:
            raise InputError(f"weight must be 0 or more, not {self.weight}.")
        shared = [x.name for x in fields(Procedure)]
        for name in set(self.procedures) - set(shared):
            raise InputError(unknown_name("field of every procedure", name, shared))

    def applied_to(self, procedure: Procedure) -> Procedure:
        """An assessment error is given only to a rule that reads an assessment."""
        changes = dict(self.procedures)
        if procedure.assessment_sd is None:
            changes.pop("assessment_sd", None)
        return replace(procedure, **changes) if changes else procedure


class Stretch(NamedTuple):
    """Simulations that are run under the same changes."""

    simulations: np.ndarray  #: their numbers, which key their random numbers
    changes: tuple[Scenario, ...]
    scenarios: tuple[str, ...]  #: those whose results they count in

    @property
    def all_changes(self) -> Changes:
        return reduce(Changes.then, self.changes, Changes())


def allot(
    scenarios: Mapping[str, Scenario],
    available: int,
    groups: Sequence[str] | None,
    wanted: int,
    seed: int,
) -> tuple[np.ndarray, list[Stretch]]:
    """The posterior draw of each simulation, and the stretches that make up every scenario.

    Draws are repeated whole, and the rest are taken at random. A stride would beat with a grid.
    """
    if REFERENCE in scenarios:
        raise InputError(f"'{REFERENCE}' is the name of the weighted set. Use another.")
    members = {name: x for name, x in scenarios.items() if x.weight} or {"": Scenario(weight=1)}
    counts = _counts({name: member.weight for name, member in members.items()}, wanted, seed)
    source, stretches, start = np.empty(wanted, int), [], 0
    for name, member in members.items():
        own, numbers = _draws_in(name, member, available, groups), start + np.arange(counts[name])
        repeats, rest = divmod(counts[name], len(own))
        others = _rng(seed, "draws", name).choice(own, rest, replace=False)
        source[numbers] = np.sort(np.concatenate([np.repeat(own, repeats), others]))
        names = (REFERENCE, name) if name else (REFERENCE,)
        stretches.append(Stretch(numbers, (member,), names))
        start += counts[name]
    reference = list(stretches)
    for name, test in scenarios.items():
        if not test.weight:
            chosen = np.isin(source, _draws_in(name, test, available, groups))
            if not chosen.any():
                raise InputError(f"scenario '{name}': the reference set has none of its draws.")
            stretches += [
                Stretch(numbers[chosen[numbers]], (*changes, test), (name,))
                for numbers, changes, _ in reference
            ]
    return source, stretches


def _counts(weights: Mapping[str, float], wanted: int, seed: int) -> dict[str, int]:
    """Each share, rounded up or down at random so that it is right on average, in any order."""
    names = sorted(weights, key=lambda name: _rng(seed, "order", name).random())
    shares = np.array([weights[name] for name in names]) / sum(weights.values())
    if wanted * shares.min() < 0.5 or wanted < len(names):
        least = min(weights, key=weights.__getitem__)
        raise InputError(f"scenario '{least}' gets none of {wanted} simulations. Raise draws.")
    expected = wanted * shares
    while np.any(expected < 1 - 1e-9):  # each needs a simulation, which the others give up
        small = expected <= 1
        scale = (wanted - small.sum()) / (shares[~small].sum() or 1)
        expected = np.where(small, 1.0, shares * scale)
    ends = np.floor(np.cumsum([0, *expected]).round(6) + _rng(seed, "rounding", "").random())
    return dict(zip(names, np.diff(ends).astype(int).tolist(), strict=True))


def _rng(seed: int, purpose: str, scenario: str) -> np.random.Generator:
    return np.random.default_rng([seed, *f"{purpose} {scenario}".encode()])


def _draws_in(
    name: str, scenario: Scenario, available: int, groups: Sequence[str] | None
) -> np.ndarray:
    if scenario.group is None:
        return np.arange(available)
    labels = [] if groups is None else list(groups)
    if scenario.group not in labels:
        known = dict.fromkeys(labels)
        raise InputError(f"scenario '{name}': {unknown_name('group', scenario.group, known)}")
    return np.flatnonzero(np.array(labels) == scenario.group)
