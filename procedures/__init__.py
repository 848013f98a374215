"""Management procedures: rules from observations to advice."""

from .areas import ControlAreas
from .assessed import BRule, FRange, HockeyStick, Resolution1602
from .constant import ConstantCatch, ConstantEffort, ConstantF
from .contract import Advice, Assessment, Diagram, Observations, Procedure, ReferencePoint
from .empirical import IndexBased, PCCatch
from .grids import grid
from .irate import IRate
from .model_based import ModelBased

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
    "IndexBased",
    "ModelBased",
    "Observations",
    "PCCatch",
    "Procedure",
    "ReferencePoint",
    "Resolution1602",
    "grid",
]
