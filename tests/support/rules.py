"""Procedures that let a test script the advice, and look at what was seen."""

import copy
from dataclasses import MISSING, dataclass, field, fields

from fishmse.procedures import Advice, Procedure
from fishmse.procedures.loading import BUILT_IN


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


def every_rule(case, **settings):
    """One of each built-in rule, by name. A field without a default takes the recent catch."""
    rules = {}
    for kind in BUILT_IN:
        needed = [x.name for x in fields(kind) if x.default is x.default_factory is MISSING]
        rules[kind.__name__] = kind(**dict.fromkeys(needed, case.recent_catch), **settings)
    return rules


def watched(rule, shown=None):
    """The rule, and a list of what it sees and advises. It can be `shown` another's list."""
    log = []

    class Watched(type(rule)):
        def advise(self, seen):
            seen = shown[len(log)][0] if shown else seen
            log.append((copy.deepcopy(seen), super().advise(seen)))
            return log[-1][1]

    return Watched(**vars(rule)), log
