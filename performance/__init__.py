"""Evaluating procedures across draws, tuning them, and taking their advice."""

from .advising import RealData, advice_from
from .circumstances import exceptional_circumstances
from .evaluation import evaluate_procedures
from .indicators import STANDARD, Indicator
from .objectives import Objective, judge
from .ranking import rank_procedures
from .scenarios import Scenario
from .search import search_procedure
from .simulations import Simulations
from .strategy import strategy_matrices
from .summary import performance_table
from .sweep import sweep_parameters
from .tuning import tune_procedure
from .uncertainty import pairwise_probabilities, value_of_information, variance_shares

__all__ = [
    "STANDARD",
    "Indicator",
    "Objective",
    "RealData",
    "Scenario",
    "Simulations",
    "advice_from",
    "evaluate_procedures",
    "exceptional_circumstances",
    "judge",
    "pairwise_probabilities",
    "performance_table",
    "rank_procedures",
    "search_procedure",
    "strategy_matrices",
    "sweep_parameters",
    "tune_procedure",
    "value_of_information",
    "variance_shares",
]
