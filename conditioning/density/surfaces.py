"""The log posterior and its gradient at batches of points, in coordinates that suit a sampler."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from pytensor.graph.replace import clone_replace

from ...errors import InputError
from ...priors.tensors import pt
from ...simulate.core.history import Slopes
from ...simulate.core.parameters import Parameters, take_draws
from ..evidence.base import Evidence
from ..problem import Problem
from .batch_graphs import batched, ready_for_gradients, without_c_compiler
from .log_likelihood import Target
from .prior_space import joined, split
from .production_graph import COORDINATES, LAST_FITTED, can_be_centred, starting_coordinates
from .pymc_graph import join
from .uniform_scales import (
    Logits,
    LogsBetweenWalls,
    NormalScores,
    is_on_logits,
    log_ratio_of_bounds,
)


class Height(NamedTuple):
    """Each array has the points first. The density is zero where a point is impossible."""

    points: np.ndarray
    log_density: np.ndarray
    gradient: np.ndarray

    def take(self, which: np.ndarray | slice) -> Self:
        return self._make(array[which] for array in self)

    def replaced(self, which: np.ndarray, others: Self) -> Self:
        """With the points of `others` where `which` is true."""
        pairs = zip(self, others, strict=True)
        return self._make(np.where(which, b.T, a.T).T for a, b in pairs)


class Surface(ABC):
    #: Whether a batch costs little more than a point, since it is all NumPy.
    is_light: bool
    coordinates: list[str]  #: the variable that each belongs to
    #: The coordinates that lie between 0 and 1. Paths bounce off those walls.
    walled: np.ndarray = np.zeros(0, int)

    def __call__(self, points: np.ndarray, temperature: float = 1.0) -> Height:
        """`temperature` is the power of the likelihood."""
        with np.errstate(all="ignore"):
            density, gradient = self.measure(points, temperature)
            possible = np.isfinite(density + gradient.sum(axis=1))
        gradient = np.where(possible[:, None], gradient, 0.0)
        return Height(points, np.where(possible, density, -np.inf), gradient)

    def through(self, last_fitted: int | None) -> Self:
        """With the indices up to the year at that position, or with all."""
        assert last_fitted is None
        return self

    @abstractmethod
    def measure(self, points: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every variable of the prior."""

    @abstractmethod
    def points(self, values: Parameters) -> np.ndarray: ...


class ModelSurface(Surface):
    """By the operating model's kernels. Only Uniform variables leave the prior's coordinates."""

    def __init__(self, problem: Problem, target: Target | None = None, walls: bool = False) -> None:
        self.space, self.target = problem.space, target or problem.target
        self.is_light = problem.model.batch_size > 1000
        free, sizes = self.space.free, [math.prod(shape) for shape in self.space.piece_shapes]
        self.coordinates = np.repeat(self.space.names[: len(sizes)], sizes).tolist()
        of_size: tuple[str, ...] = ()
        with suppress(InputError):  # a user's own model need not say what scales it
            of_size = problem.model.capacity_names() if walls else ()
        flat = {x: is_on_logits(x, problem.prior.rvs_to_transforms[x]) for x in free}
        ratios = [log_ratio_of_bounds(x) if flat[x] and x.name in of_size else np.nan for x in free]
        log_ratio, uniform = np.repeat(ratios, sizes), np.repeat(list(flat.values()), sizes)
        self.walled = np.flatnonzero(np.isfinite(log_ratio))
        scales = (
            NormalScores(np.flatnonzero(uniform & np.isnan(log_ratio))),
            LogsBetweenWalls(self.walled, log_ratio[self.walled]),
        )
        self.scales = [scale for scale in scales if scale.which.size]

    def measure(self, points: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]:
        own, logits = self._as_logits(points)
        prior = self.space.density(own)
        values, possible = self.target.complete(prior.values)
        if not possible.any():
            return np.full(len(points), -np.inf), np.zeros(points.shape)
        history, fit, pull_back = self.target.differentiate(values)
        of_prior, of_fit = self.space.gradients(own, pull_back(1.0, Slopes.zeros(history)))
        density = prior.log_prior + temperature * (fit + prior.log_own_terms)
        gradient = of_prior + temperature * of_fit
        for scale, (_, log_stretch, stretch_gradient) in zip(self.scales, logits, strict=True):
            density += log_stretch.sum(axis=1)
            gradient[:, scale.which] *= np.exp(log_stretch)
            gradient[:, scale.which] += stretch_gradient
        return np.where(possible, density, -np.inf), gradient

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.space.density(self._as_logits(points)[0]).values

    def points(self, values: Parameters) -> np.ndarray:
        points = self.space.unconstrain(values)
        for scale in self.scales:
            points[:, scale.which] = scale.coordinates(points[:, scale.which])
        return points

    def _as_logits(self, points: np.ndarray) -> tuple[np.ndarray, list[Logits]]:
        own, logits = points.copy(), [x.logits(points[:, x.which]) for x in self.scales]
        for scale, found in zip(self.scales, logits, strict=True):
            own[:, scale.which] = found.values
        return own, logits


class CentredSurface(Surface):
    """A state-space production model, with log B/K in place of its process errors."""

    is_light = True

    @without_c_compiler()
    def __init__(self, problem: Problem) -> None:
        self.problem, joint = problem, join(problem.prior, problem.target, with_history=False)
        self.names = [str(variable.name) for variable in joint.free_RVs]
        first = {name: values[:1] for name, values in problem.prior_draws.items()}
        self.shapes = [piece.shape[1:] for piece in self._pieces(first)]
        shown = ["B/K" if name == COORDINATES else name for name in self.names]
        self.coordinates = np.repeat(shown, list(map(math.prod, self.shapes))).tolist()
        pieces = [pt.tensor(shape=shape) for shape in self.shapes]
        temperature, last_fitted = pt.tensor(shape=()), pt.tensor(shape=())
        evidence = joint["evidence"]
        others = [*joint.basic_RVs, *(x for x in joint.potentials if x is not evidence)]
        outputs = [
            joint.logp(vars=others) + temperature * joint.logp(vars=[evidence]),
            *joint.replace_rvs_by_values([joint[name] for name in problem.space.names]),
        ]
        given: dict[Any, Any] = {joint[LAST_FITTED]: last_fitted}
        given |= {joint.rvs_to_values[x]: y for x, y in zip(joint.free_RVs, pieces, strict=True)}
        density, *values = ready_for_gradients(clone_replace(outputs, given, rebuild_strict=False))
        gradients: Any = pt.grad(density, pieces, disconnected_inputs="ignore")
        self._measure = batched([*pieces, temperature, last_fitted], [density, *gradients])
        self._values = batched(pieces, values)
        self.last_fitted = len(problem.model.catches.years)

    def through(self, last_fitted: int | None) -> Self:
        peeled = copy.copy(self)
        peeled.last_fitted = self.last_fitted if last_fitted is None else last_fitted
        return peeled

    def measure(self, points: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]:
        settings = (np.full(len(points), x, float) for x in (temperature, self.last_fitted))
        density, *parts = self._measure(*split(points, self.shapes), *settings)
        return density, joined(parts, self.shapes, len(points))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.problem.space.named(self._values(*split(points, self.shapes)), len(points))

    def points(self, values: Parameters) -> np.ndarray:
        pieces = self._pieces(values)
        return joined(pieces, self.shapes, len(pieces[0]))

    def _pieces(self, values: Parameters) -> Sequence[np.ndarray]:
        pieces = centred_pieces(self.problem, values)
        return [pieces[name] for name in self.names]


def centred_pieces(problem: Problem, values: Parameters) -> dict[str, np.ndarray]:
    """Each free variable in the unconstrained space, and the coordinates of log B/K."""
    depletion = problem.target.run(problem.target.complete(values)[0], [])[0].depletion.T
    return problem.space.pieces(values) | {COORDINATES: starting_coordinates(depletion)}


def without_gradient(problem: Problem) -> Sequence[Evidence]:
    target = problem.target
    centred = can_be_centred(problem.prior, target)
    return [*target.constraints, *target.summaries] if centred else target.without_gradient


def surface_of(problem: Problem) -> Surface:
    centred = can_be_centred(problem.prior, problem.target)
    surface = CentredSurface(problem) if centred else ModelSurface(problem, walls=True)
    # Graphs are built, and kernels loaded, on first use. That is best done on one thread.
    surface(surface.points(take_draws(problem.prior_draws, slice(4))))
    return surface
