"""SPiCT as its equations read: log B and log F at every point, a forecast year, dense matrices."""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, stats

DEFAULTS = {"n": (2, 2), "alpha": (1, 2), "beta": (1, 2), "bkfrac": (np.exp(-0.2234), 10)}


@dataclass
class LiteralSpict:
    """Parameters are a dict of m, K, n, sdb, sdf and sdc, with arrays q and sdi by index."""

    step: float
    catches: dict  #: by year
    indices: list  #: of (times, values, sd factors)
    priors: dict = field(default_factory=dict)

    def __post_init__(self):
        self.catches = {year: x for year, x in self.catches.items() if x > 0}
        times = np.concatenate([times for times, _, _ in self.indices])
        first = round(min(*self.catches, *times) / self.step) * self.step
        end = np.ceil(max(max(self.catches) + 1, *times)) + 1
        self.grid = np.arange(first, end + self.step / 2, self.step)
        self.priors = DEFAULTS | {
            name: prior or (DEFAULTS[name][0], 10) for name, prior in self.priors.items()
        }

    def densities(self, u, p):
        """(x - mean, sd) of each normal density that holds a state. u is [..., 2 x points]."""
        h, m, capacity, n = self.step, p["m"], p["K"], p["n"]
        b, f = np.split(u, 2, axis=-1)
        gamma = n ** (n / (n - 1)) / (n - 1)
        growth = gamma * m / capacity * (1 - (np.exp(b) / capacity) ** (n - 1))
        drift = growth - np.exp(f) - p["sdb"] ** 2 / 2
        yield b[..., 1:] - b[..., :-1] - h * drift[..., :-1], p["sdb"] * np.sqrt(h)
        yield np.diff(f), p["sdf"] * np.sqrt(h)
        yield b[..., :1] - np.log(capacity * self.priors["bkfrac"][0]), self.priors["bkfrac"][1]
        yield f[..., :1] + 0.2234, 10
        for year, catch in self.catches.items():
            inside = (year <= self.grid) & (self.grid < year + 1)
            expected = (np.exp(b + f) * h)[..., inside].sum(axis=-1, keepdims=True)
            yield np.log(catch / expected), p["sdc"]
        for (times, values, factors), q, sdi in zip(self.indices, p["q"], p["sdi"], strict=True):
            nearest = [np.abs(self.grid - time).argmin() for time in times]
            yield np.log(values / q) - b[..., nearest], sdi * factors

    def log_prior(self, p):
        r = p["m"] / p["K"] * p["n"] ** (p["n"] / (p["n"] - 1))
        values = p | {"r": r, "alpha": p["sdi"] / p["sdb"], "beta": p["sdc"] / p["sdf"]}
        return stats.norm.logpdf(np.log(0.2), -0.9162907, 10) + sum(
            stats.norm.logpdf(np.log(values[name]), np.log(median), sd).sum()
            for name, (median, sd) in self.priors.items()
            if name != "bkfrac"
        )

    def objective(self, p, exact=True):
        """The Laplace objective, and the mode of log B and log F."""
        size = 2 * len(self.grid)

        def scores(u):
            return np.concatenate([x / sd for x, sd in self.densities(u, p)], axis=-1)

        def jacobian(u):
            return scores(u + 1e-30j * np.eye(size)).imag.T / 1e-30

        def gradient(u):
            return scores(u) @ jacobian(u)

        level = np.mean(list(self.catches.values())) / p["K"]
        u = np.log([p["K"] / 2, 2 * level]).repeat(len(self.grid))
        u = optimize.least_squares(scores, u, jacobian, method="lm", ftol=1e-14, xtol=1e-14).x
        hessian = np.array([gradient(u + x) - gradient(u - x) for x in 1e-5 * np.eye(size)]) / 2e-5
        u -= np.linalg.solve(hessian, gradient(u))
        matrix = hessian if exact else jacobian(u).T @ jacobian(u)
        joint = sum(stats.norm.logpdf(x, 0, sd).sum() for x, sd in self.densities(u, p))
        value = np.linalg.slogdet(matrix / (2 * np.pi))[1] / 2 - joint - self.log_prior(p)
        return value, *np.split(u, 2)
