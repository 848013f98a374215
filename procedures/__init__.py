"""Management procedures: rules from observations to advice."""

from .assessed import BRule, FRange, HockeyStick, Resolution1602
from .constant import ConstantCatch, ConstantEffort, ConstantF
from .contract import Advice, Assessment, Observations, Procedure, ReferencePoint
from .grids import grid
from .irate import IRate

__all__ = [
    "Advice",
    "Assessment",
    "BRule",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantF",
    "FRange",
    "HockeyStick",
    "IRate",
    "Observations",
    "Procedure",
    "ReferencePoint",
    "Resolution1602",
    "grid",
]
