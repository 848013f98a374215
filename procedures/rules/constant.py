"""Procedures that ignore the data."""

from dataclasses import dataclass
from typing import ClassVar

from ..base import Advice, Diagram, Observations, Procedure, require


@dataclass(frozen=True)
class _Constant(Procedure):
    reads_indices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.assessment_sd is None, "it reads no assessment, so assessment_sd has no effect"
        )


def _level(label: str, value: float) -> Diagram:
    return Diagram("B/Bmsy", label, [0, 2], {"": [value, value]})


@dataclass(frozen=True)
class ConstantCatch(_Constant):
    """The same TAC every year, in the unit of catch."""

    catch: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("catch")

    def advise(self, seen: Observations) -> Advice:
        return Advice(tac=self.catch)

    def diagram(self) -> Diagram:
        return _level("TAC ({unit})", self.catch)


@dataclass(frozen=True)
class ConstantEffort(_Constant):
    """The same effort every year; 1 is recent effort."""

    effort: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("effort")

    def advise(self, seen: Observations) -> Advice:
        return Advice(effort=self.effort)

    def diagram(self) -> Diagram:
        return _level("Effort / recent effort", self.effort)


@dataclass(frozen=True)
class ConstantF(_Constant):
    """The same F every year, as a multiple of the true Fmsy. It is a yardstick."""

    f: float = 1.0
    knows_truth: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_not_negative("f")

    def advise(self, seen: Observations) -> Advice:
        return Advice(f=self.f)

    def diagram(self) -> Diagram:
        return _level("F/Fmsy", self.f)
