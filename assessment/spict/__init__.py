"""The stochastic surplus production model in continuous time of Pedersen and Berg (2017)."""

from .batch import SpictFits
from .estimator import Spict
from .single import SpictFit

__all__ = ["Spict", "SpictFit", "SpictFits"]
