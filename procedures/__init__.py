"""Management procedures: rules from observations to advice."""

from .base import Advice, Assessment, Diagram, Observations, Procedure, ReferencePoint
from .functions import procedure
from .grids import grid
from .rules.areas import ControlAreas
from .rules.assessed import BRule, FRange, HockeyStick, Resolution1602
from .rules.constant import ConstantCatch, ConstantEffort, ConstantF
from .rules.empirical import IndexBased, PCCatch
from .rules.irate import IRate
from .rules.model_based import ModelBased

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
    "procedure",
]
