"""Evaluating procedures across draws, tuning them, and taking their advice."""

from .decisions.advice import RealData, advice_from
from .decisions.circumstances import exceptional_circumstances
from .decisions.search import search_procedure
from .decisions.tuning import tune_procedure
from .evaluation.evaluate import evaluate_procedures
from .evaluation.scenarios import Scenario
from .evaluation.simulations import Simulations
from .evaluation.sweep import sweep_parameters
from .measures.indicators import STANDARD, Indicator
from .measures.objectives import Objective, judge
from .measures.ranking import rank_procedures
from .measures.strategy import strategy_matrices
from .measures.summary import performance_table
from .measures.uncertainty import pairwise_probabilities, value_of_information, variance_shares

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
