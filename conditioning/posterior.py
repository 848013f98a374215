"""Running a sampler, and laying its draws out in the ArviZ schema."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from ..errors import FishmseWarning, InputError, SamplingError
from ..simulate.model import OperatingModel
from ..simulate.progress import Progress, silent
from ..simulate.reference import FishingPattern
from ..storage.inference import Inference, from_tree, tree_of
from .description import DERIVED, curve_table, data_coords, describe
from .diagnostics import (
    LEAST_ESS,
    MOST_R_HAT,
    convergence,
    doubts_about,
    predictive_check,
    prior_shift,
)
from .evidence import Evidence
from .problem import Draws, Problem, Sampler, by_chain

_NOT_SETTLED = "The sampler has not settled, so do not rely on this posterior: "


def sample(
    prior: pm.Model,
    model: OperatingModel,
    evidence: Sequence[Evidence],
    sampler: Sampler,
    *,
    fishing: FishingPattern | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = silent,
) -> Inference:
    """Condition an operating model on evidence. The result is an ArviZ object.

    `prior` names its variables as the model names its parameters. `fishing` is the pattern of the
    reference points. A run that has not settled warns, and has the attribute `settled` = 0.
    """
    # Small matrix products gain nothing from BLAS threads, which would fight ours for the cores.
    with threadpool_limits(1, "blas"):
        problem = Problem(prior, model, evidence, seed, threads, progress)
        for name in DERIVED.keys() & set(problem.space.names):
            raise InputError(
                f"the prior has a variable '{name}', which fishmse derives. Rename it."
            )
        started = time.perf_counter()
        draws = sampler.sample(problem)
        facts = {"sampler": sampler.method, "sampling_seconds": time.perf_counter() - started}
        progress("Fits and reference points", None, "")
        groups = _groups(problem, draws, fishing or FishingPattern())
    _refuse_copies(problem, draws)

    tree = tree_of(groups, {})
    checks = convergence(tree)
    doubts = [*draws.doubts, *doubts_about(checks)]
    groups["diagnostics"] = checks.join(prior_shift(tree)).to_xarray()
    groups["diagnostics"].attrs.update(most_r_hat=MOST_R_HAT, least_ess=LEAST_ESS)
    if problem.target.data_sets:
        groups["predictive_checks"] = predictive_check(tree).to_xarray()
    warning = _NOT_SETTLED + " Also, ".join(doubts) if doubts else ""
    facts |= {**draws.facts, "seed": seed, "settled": int(not doubts), "warning": warning}
    groups["posterior"].attrs.update(facts)
    progress("Fits and reference points", 1, "")
    if warning:
        warnings.warn(warning, FishmseWarning, stacklevel=2)
    return from_tree(tree_of(groups, facts))


def _refuse_copies(problem: Problem, draws: Draws) -> None:
    first = draws.values[problem.space.names[0]]
    if len(np.unique(first.reshape(first.shape[0] * first.shape[1], -1), axis=0)) < 10:
        raise SamplingError("the sampler hardly moved, so its draws are no posterior.")


def _groups(problem: Problem, draws: Draws, pattern: FishingPattern) -> dict[str, xr.Dataset]:
    chains, catches = draws.stats.sizes["chain"], problem.model.catches
    pooled = {n: x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for n, x in draws.values.items()}
    after = describe(problem, pooled, pattern, "posterior predictive")
    before = describe(problem, problem.prior_draws, pattern, "prior predictive")
    layout = _Layout(problem)
    flags = layout.dataset(after["flags"], chains)
    groups = {
        "posterior": layout.dataset({**pooled, **after["derived"]}, chains),
        "prior": layout.dataset({**problem.prior_draws, **before["derived"]}, 1),
        "sample_stats": draws.stats.assign(flags.data_vars),
        "constant_data": xr.Dataset(
            {"catch": (("catch_year", "season", "fishery"), catches.values)},
            {
                "catch_year": catches.years,
                "season": np.arange(1, catches.seasons + 1),
                "fishery": list(catches.fisheries),
            },
        ),
        "curves": curve_table(problem, pooled, pattern),
        **draws.tables,
    }
    if data_sets := problem.target.data_sets:
        groups["observed_data"] = xr.Dataset(
            {
                data.name: xr.DataArray(
                    data.points.value,
                    data_coords(data),
                    (f"{data.name}_observation",),
                    attrs={
                        "long_name": data.points.label,
                        "weight": data.weight if data in problem.target.likelihoods else 0.0,
                    },
                )
                for data in data_sets
            }
        )
        groups["predictions"] = layout.of_data(after["expected"], chains)
        groups["posterior_predictive"] = layout.of_data(after["simulated"], chains)
        groups["prior_predictive"] = layout.of_data(before["simulated"], 1)
    if after["log_likelihood"]:
        groups["log_likelihood"] = layout.pointwise(after["log_likelihood"], chains)
    return groups


class _Layout:
    """Names the dimensions of arrays that have the draws of all chains first."""

    def __init__(self, problem: Problem) -> None:
        model, catches = problem.model, problem.model.catches
        self.data_sets = {data.name: data for data in problem.target.data_sets}
        self.dims = {**problem.space.dims, **{name: dims for name, (dims, _) in DERIVED.items()}}
        self.meanings = {name: meaning for name, (_, meaning) in DERIVED.items()}
        for name in problem.target.known.keys() & problem.space.dims.keys():
            parameter = problem.target.known[name]
            self.meanings[name] = parameter.description
            if len(parameter.dims) == len(self.dims[name]):
                self.dims[name] = parameter.dims
        self.coords: Mapping[str, Any] = {
            **problem.target.coords,
            **model.coords,
            "year": np.append(catches.years, catches.last_year + 1),
            "catch_year": catches.years,
        }

    def dataset(self, arrays: Mapping[str, np.ndarray], chains: int) -> xr.Dataset:
        variables = {}
        for name, values in by_chain(arrays, chains).items():
            dims = self.dims.get(name, ())
            attrs = {"long_name": self.meanings[name]} if name in self.meanings else {}
            coords = {dim: list(self.coords[dim]) for dim in dims if dim in self.coords}
            variables[name] = _with_chains(np.array(values), dims, coords).assign_attrs(attrs)
        return xr.Dataset(variables)

    def of_data(self, arrays: Mapping[str, np.ndarray], chains: int) -> xr.Dataset:
        return xr.Dataset(
            {
                name: _with_chains(
                    values, (f"{name}_observation",), data_coords(self.data_sets[name])
                )
                for name, values in by_chain(arrays, chains).items()
            }
        )

    def pointwise(self, arrays: Mapping[str, np.ndarray], chains: int) -> xr.Dataset:
        """One variable, since `arviz.loo` and `arviz.compare` would not choose among several."""
        if len(arrays) == 1:
            return self.of_data(arrays, chains)
        sources = [name for name, values in arrays.items() for _ in range(values.shape[1])]
        joined = by_chain({"all": np.concatenate(list(arrays.values()), axis=1)}, chains)["all"]
        coords = {"observation": np.arange(len(sources)), "source": ("observation", sources)}
        return xr.Dataset({"all_data": _with_chains(joined, ("observation",), coords)})


def _with_chains(
    values: np.ndarray, dims: Sequence[str], coords: Mapping[str, Any]
) -> xr.DataArray:
    numbers = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
    return xr.DataArray(values, {**numbers, **coords}, ("chain", "draw", *dims))
