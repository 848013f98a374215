"""Evaluating procedures across draws, and the indicators that they are judged by."""

from .evaluation import evaluate_procedures
from .indicators import STANDARD, Indicator
from .summary import performance_table

__all__ = ["STANDARD", "Indicator", "evaluate_procedures", "performance_table"]
