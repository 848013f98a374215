"""Figures and the HTML report, from saved results."""

from .page import write_report
from .procedures import plot_kobe, plot_projections, plot_trade_offs
from .sampling import (
    plot_convergence,
    plot_parameter_vectors,
    plot_prior_and_posterior,
    plot_rejections,
)
from .stock import plot_curves, plot_fit, plot_history

__all__ = [
    "plot_convergence",
    "plot_curves",
    "plot_fit",
    "plot_history",
    "plot_kobe",
    "plot_parameter_vectors",
    "plot_prior_and_posterior",
    "plot_projections",
    "plot_rejections",
    "plot_trade_offs",
    "write_report",
]
