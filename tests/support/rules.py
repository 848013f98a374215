"""Procedures that let a test script the advice, and look at what was seen."""

import copy
from dataclasses import dataclass, field

from fishmse.procedures import Advice, Procedure


@dataclass(frozen=True)
class Scripted(Procedure):
    """Gives each advice in turn, and then repeats the last."""

    script: tuple = (Advice(effort=1),)
    seen: list = field(default_factory=list)
    raw: list = field(default_factory=list)

    def advise(self, seen):
        self.seen.append(copy.deepcopy(seen))
        bases = [series.base for series in (seen.catch, *seen.indices.values())]
        self.raw.append([base.copy() for base in bases])
        return self.script[min(len(self.seen), len(self.script)) - 1]


def tacs(*values, **settings):
    return Scripted(tuple(Advice(tac=value) for value in values), **settings)
