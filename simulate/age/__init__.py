"""The age-structured model: its structure, biology and kernels, and the class that joins them."""

from .model import AgeModel
from .structure import AgeStructure, LengthClasses, Survey

__all__ = ["AgeModel", "AgeStructure", "LengthClasses", "Survey"]
