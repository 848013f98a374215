"""All that a new kind of operating model needs."""

from .core.history import History, Pullback, Requests, Samples, Slopes
from .core.model import Coords, Curve, OperatingModel
from .core.state import Control, Disturbance, Equilibrium, Fishing, Record, Stock

__all__ = [
    "Control",
    "Coords",
    "Curve",
    "Disturbance",
    "Equilibrium",
    "Fishing",
    "History",
    "OperatingModel",
    "Pullback",
    "Record",
    "Requests",
    "Samples",
    "Slopes",
    "Stock",
]
