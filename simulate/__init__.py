"""Operating models, reference points, observation and implementation error, the closed loop."""

from .age import AgeModel, AgeStructure, LengthClasses, Survey
from .changes import Changes
from .future import Future
from .history import History
from .indices import Index
from .loop import ClosedLoop
from .model import OperatingModel
from .outcome import Outcome
from .production import ProductionModel
from .reference import FishingPattern, find_depletion, find_msy, steady_state, yield_curve
from .size_region import SizeClasses, SizeRegionModel

__all__ = [
    "AgeModel",
    "AgeStructure",
    "Changes",
    "ClosedLoop",
    "FishingPattern",
    "Future",
    "History",
    "Index",
    "LengthClasses",
    "OperatingModel",
    "Outcome",
    "ProductionModel",
    "SizeClasses",
    "SizeRegionModel",
    "Survey",
    "find_depletion",
    "find_msy",
    "steady_state",
    "yield_curve",
]
