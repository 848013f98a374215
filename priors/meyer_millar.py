"""Priors for South Atlantic albacore (Meyer and Millar 1999), in thousands of tonnes."""

from collections.abc import Sequence
from dataclasses import replace

import pymc as pm

from .distribution import Prior, PriorOrValue, PriorSet

_SOURCE = "Meyer and Millar 1999"

MEYER_MILLAR = PriorSet(
    priors={
        "K": Prior("LogNormal", _SOURCE, mu=5.042905, tau=3.7603664),
        "r": Prior("LogNormal", _SOURCE, mu=-1.38, tau=3.845),
        "shape": 1.0,
        "process_variance": Prior("InverseGamma", _SOURCE, alpha=3.785518, beta=0.010223),
        "observation_variance": Prior("InverseGamma", _SOURCE, alpha=1.708603, beta=0.008613854),
        # Their prior is flat in log q, from which nothing can be drawn.
        "catchability": Prior("LogNormal", f"after {_SOURCE}", mu=0, sigma=10),
        "initial_depletion": Prior("starting_depletion", _SOURCE, variance="process_variance"),
        "log_process_deviation": Prior("process_deviations", _SOURCE, variance="process_variance"),
    },
    dims={
        "observation_variance": ("index",),
        "catchability": ("index",),
        "log_process_deviation": ("process_year",),
    },
    coords={},
)


def meyer_millar_priors(
    years: Sequence[int] = range(1967, 1990),
    indices: Sequence[str] = ("longline",),
    **changes: PriorOrValue,
) -> pm.Model:
    """The state-space Schaefer priors, for these years of catch and these names of indices.

    A keyword fixes a parameter at a value, or gives it another `Prior`.
    """
    coords = {"process_year": tuple(map(int, years)), "index": tuple(indices)}
    return replace(MEYER_MILLAR, coords=coords).build(**changes)
