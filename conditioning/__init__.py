"""Likelihoods, constraints, samplers and their diagnostics."""

from .compositions import AgeAtLengthLikelihood, AgeLikelihood, SizeLikelihood
from .constraints import Constraint
from .derived import DerivedPrior
from .diagnostics import convergence, predictive_check, prior_shift
from .ensemble import from_draws
from .evidence import Evidence, Likelihood
from .joint import pymc_model
from .likelihoods import ExploitationPenalty, IndexLikelihood, SoftBounds, TaggingLikelihood
from .nuts import NUTS
from .posterior import sample
from .quantities import Quantity
from .rejection import Rejection
from .sequential import ABC, SMC, FeasibleTrajectories
from .summaries import Summary, index_trend, mean_length, size_distribution

__all__ = [
    "ABC",
    "NUTS",
    "SMC",
    "AgeAtLengthLikelihood",
    "AgeLikelihood",
    "Constraint",
    "DerivedPrior",
    "Evidence",
    "ExploitationPenalty",
    "FeasibleTrajectories",
    "IndexLikelihood",
    "Likelihood",
    "Quantity",
    "Rejection",
    "SizeLikelihood",
    "SoftBounds",
    "Summary",
    "TaggingLikelihood",
    "convergence",
    "from_draws",
    "index_trend",
    "mean_length",
    "predictive_check",
    "prior_shift",
    "pymc_model",
    "sample",
    "size_distribution",
]
