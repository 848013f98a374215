"""The size-and-region model: its biology, its kernels, and the class that joins them."""

from .biology import SizeClasses
from .model import SizeRegionModel

__all__ = ["SizeClasses", "SizeRegionModel"]
