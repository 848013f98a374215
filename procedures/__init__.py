"""Management procedures: rules from observations to advice."""

from .areas import ControlAreas
from .assessed import BRule, FRange, HockeyStick, Resolution1602
from .constant import ConstantCatch, ConstantEffort, ConstantF
from .contract import Advice, Assessment, Diagram, Observations, Procedure, ReferencePoint
from .grids import grid
from .irate import IRate

__all__ = [
    "Advice",
    "Assessment",
    "BRule",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantF",
    "ControlAreas",
    "Diagram",
    "FRange",
    "HockeyStick",
    "IRate",
    "Observations",
    "Procedure",
    "ReferencePoint",
    "Resolution1602",
    "grid",
]
