"""The model's parameters, and its data and priors as the kernels take them.

The states are b = log(B/K) and f = log F. The parameters are a vector of logarithms: those of
`STOCK`, then of q K and sdi for each index in turn. With biomass relative to K, the unit of catch
only shifts log m and log K, and the search takes the same course in any unit.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiling import inlined, kernel

STOCK = ("m", "K", "n", "sdb", "sdf", "sdc")
M, K, N, SDB, SDF, SDC = range(len(STOCK))
#: The places of the first index's parameters. Each further index is `PER_INDEX` places on.
QK, SDI, PER_INDEX = len(STOCK), len(STOCK) + 1, 2

#: `log_catch` is that of the point's year, and NaN if the year has none.
POINT = np.dtype([("log_catch", float), ("ends_year", bool)], align=True)
OBSERVATION = np.dtype(
    [("point", np.int64), ("series", np.int64), ("log_value", float), ("sd_factor", float)],
    align=True,
)
#: A normal density on: the sum of the parameters times `weights`, plus log r times `on_r`.
PRIOR = np.dtype([("mean", float), ("sd", float), ("on_r", float)], align=True)

HALF_LOG_2PI = math.log(2 * math.pi) / 2


class Problem(NamedTuple):
    """One stock's data and priors."""

    step: float  #: in years
    points: np.ndarray  #: of `POINT`
    observations: np.ndarray  #: of `OBSERVATION`
    first_b: tuple[float, float]  #: the mean and sd of the prior on the first b
    first_f: tuple[float, float]
    priors: np.ndarray  #: of `PRIOR`
    weights: np.ndarray  #: [prior, parameter]
    floors: np.ndarray  #: by parameter; a steep penalty starts below these
    free: np.ndarray  #: by parameter, whether it is estimated
    #: Whether the determinant is that of the exact Hessian, or of the Gauss-Newton matrix.
    exact: bool = True


@kernel
def log_r_over_yield(log_n: float) -> tuple[float, float]:
    """log(r K / m), which is n log(n) / (n - 1), and its derivative by log n."""
    if abs(log_n) < 1e-4:
        return 1 + log_n / 2 + log_n**2 / 12, 1 / 2 + log_n / 6
    ratio = -1 / math.expm1(-log_n)
    return log_n * ratio, ratio * (1 + log_n * (1 - ratio))


@inlined
def log_r(theta: np.ndarray) -> float:
    return theta[M] - theta[K] + log_r_over_yield(theta[N])[0]


@inlined
def crowding(b: float, bend: float) -> float:
    """((B/K)^(n-1) - 1) / (n - 1), for `bend` = n - 1. Biomass grows at -r times this."""
    return math.expm1(bend * b) / bend if bend else b


@inlined
def crowding_by_bend(b: float, bend: float, value: float) -> float:
    """The derivative of `crowding`, given its value."""
    if abs(bend * b) < 1e-4:
        return b * b * (1 / 2 + bend * b / 3)
    return (b * (1 + bend * value) - value) / bend
