"""The priors and fixed values that a user may set, and the defaults."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from ...errors import InputError, unknown_name
from .model import PER_INDEX, PRIOR, QK, SDB, SDC, SDF, SDI, STOCK, K

Priors = Mapping[str, tuple[float, float] | None]

_PRIOR_NAMES = ("r", "K", "m", "n", "alpha", "beta", "bkfrac", "sdb", "sdf", "sdi", "sdc", "q")
_FIXED_NAMES = ("n", "sdb", "sdf", "sdi", "sdc", "K", "m")

#: The mean and sd of the logarithm.
_DEFAULTS = {"n": (math.log(2), 2.0), "alpha": (0.0, 2.0), "beta": (0.0, 2.0)}
_WIDE_SD = 10.0
WIDE_START = (-0.2234, _WIDE_SD)

#: The R package's objective holds a prior on the sd of effort even without effort data.
EFFORT_CONSTANT = (math.log(0.5) / _WIDE_SD) ** 2 / 2 + math.log(_WIDE_SD * math.sqrt(2 * math.pi))

#: Data without noise would take an observation sd down for ever. It is held near this, unless it
#: has a prior of its own.
SMALLEST_SD = 1e-4
#: Below this, an observation's precision is lost in rounding.
_SMALLEST_FIXED_SD = 1e-6
_OBSERVATION_SDS = ("sdi", "sdc")


class Beliefs(NamedTuple):
    """Priors and fixed values, laid out for a number of indices."""

    normal: dict[str, tuple[float, float]]  #: by name, the mean and sd of the logarithm
    priors: np.ndarray
    weights: np.ndarray
    floors: np.ndarray
    fixed: np.ndarray  #: by parameter, its logarithm, or NaN if it is estimated


def check_priors(priors: Priors) -> None:
    for name, prior in priors.items():
        if name not in _PRIOR_NAMES:
            raise InputError(f"SPiCT priors: {unknown_name('quantity', name, _PRIOR_NAMES)}")
        is_pair = isinstance(prior, tuple | list | np.ndarray) and len(prior) == 2
        if prior is not None and not (is_pair and all(map(is_positive, prior))):
            raise InputError(
                f"SPiCT priors: {name} is {prior!r}. Give a median and the sd of the logarithm, "
                "both above zero, or None to switch a default off."
            )


def check_fixed(fixed: Mapping[str, float]) -> None:
    for name, value in fixed.items():
        if name not in _FIXED_NAMES:
            raise InputError(f"SPiCT fixed: {unknown_name('parameter', name, _FIXED_NAMES)}")
        if not is_positive(value):
            raise InputError(f"SPiCT fixed: {name} is {value!r}. Give a number above zero.")
        if name in _OBSERVATION_SDS and value < _SMALLEST_FIXED_SD:
            raise InputError(
                f"SPiCT fixed: {name} is {value!r}, too small to compute with. "
                f"Use {_SMALLEST_FIXED_SD} or more."
            )
    if fixed.get("n") == 1:
        raise InputError("SPiCT fixed: n cannot be exactly 1. Use 1.001 for the Fox model.")


def lay_out(priors: Priors, fixed: Mapping[str, float], series: int) -> Beliefs:
    normal = _DEFAULTS | {"bkfrac": WIDE_START}
    for name, prior in priors.items():
        if prior is not None:
            normal[name] = (math.log(prior[0]), float(prior[1]))
        elif name in _DEFAULTS:
            normal[name] = (_DEFAULTS[name][0], _WIDE_SD)

    names = np.array([*STOCK, *("q", "sdi") * series])
    unit = np.eye(len(names))
    weights = {name: unit[names == name] for name in (*STOCK, "sdi")} | {
        "r": np.zeros((1, len(names))),
        "q": unit[QK::PER_INDEX] - unit[K],
        "alpha": unit[SDI::PER_INDEX] - unit[SDB],
        "beta": unit[[SDC]] - unit[SDF],
    }
    rows = [(name, row) for name in weights if name in normal for row in weights[name]]
    floored = [x in _OBSERVATION_SDS and x not in normal and x not in fixed for x in names]
    return Beliefs(
        normal,
        np.array([(*normal[name], name == "r") for name, _ in rows], PRIOR),
        np.array([row for _, row in rows]),
        np.where(floored, math.log(SMALLEST_SD), -math.inf),
        np.log([float(fixed.get(name, math.nan)) for name in names]),
    )


def is_positive(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf
