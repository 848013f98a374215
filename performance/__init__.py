"""Evaluating procedures across draws, and the indicators that they are judged by."""

from .evaluation import evaluate_procedures
from .indicators import STANDARD, Indicator
from .ranking import rank_procedures
from .scenarios import Scenario
from .strategy import strategy_matrices
from .summary import performance_table

__all__ = [
    "STANDARD",
    "Indicator",
    "Scenario",
    "evaluate_procedures",
    "performance_table",
    "rank_procedures",
    "strategy_matrices",
]
