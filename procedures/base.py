"""What a management procedure sees, and what it gives back. Arrays have the draws first."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, percent_slips, unknown_name, warn_of


class ReferencePoint(NamedTuple):
    """An equilibrium of the stock, by draw."""

    spawners: np.ndarray  #: in the unit of catch
    f: np.ndarray  #: catch a year over reference biomass
    catch: np.ndarray  #: a year


@dataclass(frozen=True)
class Assessment:
    """The results of a stock assessment, by draw. Biomass is in the unit of catch, and F a year."""

    spawners: np.ndarray  #: spawning biomass at the end of the data
    f: np.ndarray  #: in the last year of the data
    unfished: np.ndarray  #: spawning biomass without fishing
    msy: ReferencePoint
    #: The equilibrium at each of the procedure's `depletion_levels`.
    at_depletion: Mapping[float, ReferencePoint] = field(default_factory=dict)
    #: F in the last step of the data, as a rate a year. Where seasons differ, it is `f`.
    latest_f: np.ndarray | None = None


@dataclass(frozen=True)
class Observations:
    """All that a procedure can know when it decides.

    Series are [draw, year]. Each starts in `first_year`, ends with its own latest year that the
    data lag allows, and is NaN in gaps. They cannot be written to.
    """

    year: float  #: the date of the decision; 2020.25 is 1 April 2020
    first_year: int
    catch: np.ndarray  #: as reported, all fisheries together
    indices: Mapping[str, np.ndarray]
    #: The TAC that this advice replaces, or else the last catch. In a closure, the last above 0.
    last_tac: np.ndarray
    #: The effort that this advice replaces, where 1 is recent. In a closure, the last above 0.
    last_effort: np.ndarray
    #: What the procedure's last advice asked to remember. Empty at the first decision.
    memory: Mapping[str, np.ndarray] = field(default_factory=dict)
    estimates: Assessment | None = None
    closed: np.ndarray | bool = False  #: whether the advice in force is zero

    def index(self, name: str) -> np.ndarray:
        """An abundance index by [draw, year]. A seasonal one is given as its yearly level."""
        if name not in self.indices:
            raise InputError(unknown_name("index", name, self.indices))
        return self.indices[name]

    def years(self, series: np.ndarray) -> np.ndarray:
        """The calendar year of each column of a series."""
        return self.first_year + np.arange(series.shape[1])

    @property
    def assessment(self) -> Assessment:
        """Assessment results. A procedure asks for them by setting `assessment_sd`."""
        if self.estimates is None:
            raise InputError("it reads `seen.assessment`, so it must set `assessment_sd`.")
        return self.estimates


@dataclass(frozen=True, kw_only=True)
class Advice:
    """One of `tac`, `effort` and `f`, for each draw or for all. NaN keeps the last advice."""

    tac: ArrayLike | None = None  #: catch a year
    effort: ArrayLike | None = None  #: 1 is recent effort
    f: ArrayLike | None = None  #: as a multiple of Fmsy, as the manager knows it
    #: With `f`: the spawning biomass to leave at the end of each step. F is then a cap, and NaN
    #: is no target.
    spawners: ArrayLike | None = None
    #: The estimate from which the F that leaves `spawners` is solved; by default the assessment's.
    estimated_spawners: ArrayLike | None = None
    waive_change_limit: ArrayLike = False
    doubtful: ArrayLike = False  #: advice that is followed, but counted in the indicator `Doubts`
    memory: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: The figures that led to it, by their names in words. Real advice shows them.
    workings: Mapping[str, ArrayLike] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.tac is None) + (self.effort is None) + (self.f is None) != 2:
            raise InputError("advice must set exactly one of tac, effort and f.")
        if self.spawners is not None and self.f is None:
            raise InputError("a spawning biomass to reach needs an f, as its cap.")
        if self.estimated_spawners is not None and self.spawners is None:
            raise InputError("estimated_spawners can have no effect without spawners to reach.")


class Diagram(NamedTuple):
    """A rule's advice against what it responds to. "{unit}" in a label is the unit of catch."""

    x_label: str
    y_label: str
    x: list[float]
    lines: Mapping[str, list[float]]  #: one or two
    marks: Mapping[str, tuple[float, float]] = {}  #: text to put at these places
    edges: tuple[float, ...] = ()  #: the x at which to draw upright lines


@dataclass(frozen=True, kw_only=True)
class Procedure(ABC):
    """A rule from observations to advice. Subclass it as a frozen dataclass, and write `advise`.

    The fields here are carried out by the closed loop. Times are in years, in whole seasons.
    """

    interval: float = 1  #: between decisions
    #: From a decision to the start of its advice.
    management_lag: float = 0
    #: From the end of the data to the decision. A table gives it for "catch", "assessment" and
    #: each index by name; a series left out has none, and an assessment the longest.
    data_lag: float | Mapping[str, float] = 0
    min_tac: float | None = None
    max_tac: float | None = None
    max_increase: float | None = None  #: 0.25 allows a rise of 25% from one advice to the next
    max_decrease: float | None = None  #: 0.2 allows a fall of 20%
    #: Apply the TAC bounds before the change limits, which may then hold a TAC outside them.
    bounds_first: bool = False
    #: Log-scale error of the estimates of spawning biomass and F. None asks for no assessment.
    assessment_sd: float | None = None
    implementation_sd: float = 0.0  #: log-scale error between advice and what is done, by year

    #: Set this to False in a rule that reads no index, and none is simulated for it.
    reads_indices: ClassVar[bool] = True
    #: True in a yardstick whose F is a multiple of the true Fmsy, which no manager knows.
    knows_truth: ClassVar[bool] = False

    @abstractmethod
    def advise(self, seen: Observations) -> Advice:
        """Advise for every draw at once. A draw's advice must rest on its own row alone."""

    @property
    def depletion_levels(self) -> tuple[float, ...]:
        """The shares of unfished spawning biomass that `Assessment.at_depletion` must hold."""
        return ()

    def diagram(self) -> Diagram | None:
        """What the report draws of the rule, if anything."""
        return None

    def lag_of(self, series: str) -> float:
        """The data lag of one series. An assessment is by default no newer than any of them."""
        lag = self.data_lag
        if not isinstance(lag, Mapping):
            return lag
        return lag.get(series, max(lag.values(), default=0) if series == "assessment" else 0)

    def __str__(self) -> str:
        """Its name, and the settings that are not its defaults. `repr` has them all."""
        settings = ((x, getattr(self, x.name)) for x in fields(self) if x.repr)
        shown = ", ".join(
            f"{x.name}={in_brief(value)}" for x, value in settings if not _is_default(x, value)
        )
        return type(self).__name__ + f"({shown})" * bool(shown)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __init_subclass__(cls) -> None:
        # A dataclass passes over a value that has no type, and would keep the inherited default.
        own = cls.__dataclass_fields__.keys() - {"reads_indices", "knows_truth"}
        for name in vars(cls).keys() & own:
            if name not in inspect.get_annotations(cls):
                raise InputError(
                    f"{cls.__name__}.{name} needs a type, as in `{name}: float = ...`."
                )

    def __post_init__(self) -> None:
        lags = self.data_lag.values() if isinstance(self.data_lag, Mapping) else [self.data_lag]
        require(self.interval > 0, "interval must be above 0")
        require(all(lag >= 0 for lag in lags), "data_lag cannot be negative")
        self.require_not_negative(
            "management_lag", "min_tac", "max_tac", "max_increase", "max_decrease"
        )
        self.require_not_negative("assessment_sd", "implementation_sd")
        require((self.max_decrease or 0) <= 1, "max_decrease is a share, and at most 1")
        bounds = self.min_tac or 0, np.inf if self.max_tac is None else self.max_tac
        require(bounds[0] <= bounds[1], "min_tac cannot be above max_tac")
        warn_of(self.doubtful_settings())

    def doubtful_settings(self) -> list[str]:
        """Cautions on values that are allowed, but look like slips."""
        return about_shared_settings(type(self).__name__, vars(self))

    def require_not_negative(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            require(value is None or value >= 0, f"{name} must be 0 or more, not {value}")


def in_brief(value: Any) -> str:
    if isinstance(value, tuple):
        return "+".join(map(in_brief, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _is_default(setting: Field[Any], value: Any) -> bool:
    default = setting.default if setting.default_factory is MISSING else setting.default_factory()
    return value is default or (default is not MISSING and np.array_equal(value, default))


def about_shared_settings(owner: str, settings: Mapping[str, Any]) -> list[str]:
    likely = {"max_increase": 1.0, "assessment_sd": 2.0, "implementation_sd": 2.0}
    return percent_slips(owner, ((x, settings.get(x), most) for x, most in likely.items()))


def require(holds: bool, rule: str) -> None:
    if not holds:
        raise InputError(f"{rule}.")
