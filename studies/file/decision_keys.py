"""The keys of a study that lead to a decision: tuning, the sweep, and real advice."""

from typing import Any, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from .section import Section


class Varying(Section):
    #: A procedure's name, or that of a grid for each of its members; or a list of these.
    procedure: str | tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (self.procedure,) if isinstance(self.procedure, str) else self.procedure


class Tuning(Varying):
    parameter: str
    between: tuple[float, float]
    indicator: str
    target: float | tuple[float, ...]
    statistic: str = "mean"

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {self.parameter: self.between}


class Search(Varying):
    between: dict[str, tuple[float, float]] = Field(min_length=1)
    maximise: str = "Cmean"
    trials: int = Field(default=100, ge=8, le=5000)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.between


class Sweep(Section):
    ranges: dict[str, tuple[Any, Any]] = Field(min_length=1)
    points: int = Field(default=5, ge=2, le=100)
    draws: PositiveInt = 200
    indicators: tuple[str, ...] = Field(default=("PGK", "meanDepletion", "Cmean"), min_length=1)


class Equilibrium(Section):
    depletion: float = Field(gt=0, lt=1)
    f: NonNegativeFloat
    catch: NonNegativeFloat


class AssessmentResults(Section):
    year: int  #: the last of its data
    spawners: NonNegativeFloat  #: at the end of that year
    f: NonNegativeFloat
    unfished: PositiveFloat
    b_msy: PositiveFloat
    f_msy: PositiveFloat
    msy: PositiveFloat
    equilibria: tuple[Equilibrium, ...] = ()


class RealAdvice(Section):
    adopted: dict[float, NonNegativeFloat] = {}
    assessments: tuple[AssessmentResults, ...] = ()
    coverage: float = 0.95

    @model_validator(mode="after")
    def _one_assessment_a_year(self) -> Self:
        if len({x.year for x in self.assessments}) < len(self.assessments):
            raise ValueError("two assessments have the same year.")
        return self
