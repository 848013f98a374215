"""Reference points and other functions of the parameters."""

import numpy as np

from .model import SDB, K, M, N, log_r_over_yield
from .priors import Beliefs


def stock_quantities(theta: np.ndarray, beliefs: Beliefs) -> dict[str, float]:
    """r, K, n and the reference points. Much process error can make the stochastic ones negative.

    The stochastic points are those of Bordet and Rivest (2014). As in the R package, they give way
    to the deterministic ones if n is fixed below 1, but not if it is estimated there.
    """
    log_ratio = log_r_over_yield(theta[N])[0]
    with np.errstate(all="ignore"):
        m, capacity, n, sdb = np.exp(theta[[M, K, N, SDB]])
        r = m / capacity * np.exp(log_ratio)
        f = r / n
        variance = 0.0 if beliefs.fixed[N] < 0 else sdb**2
        return {
            "r": r,
            "K": capacity,
            "msy": m * (1 - n / 2 * variance / (1 - (1 - f) ** 2)),
            "b_msy": m / f * (1 - variance * (1 + f * (n - 2) / 2) / (f * (2 - f) ** 2)),
            "f_msy": f - variance * (n - 1) * (1 - f) / (2 - f) ** 2,
            "n": n,
            "msy_deterministic": m,
            "b_msy_deterministic": m / f,
            "f_msy_deterministic": f,
        }


def unusable_points(quantities: dict[str, float]) -> list[str]:
    """The names of the stochastic reference points that are negative or undefined."""
    return [name for name in ("msy", "b_msy", "f_msy") if not 0 < quantities[name] < np.inf]
