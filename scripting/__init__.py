"""The front door for scripts and notebooks: a thin layer over the studies. Use it as `fishmse`."""

from .evaluation import Evaluation
from .fitted_stock import Fit
from .sources import example_stock, fit, load

__all__ = ["Evaluation", "Fit", "example_stock", "fit", "load"]
