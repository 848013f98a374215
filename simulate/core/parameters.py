"""What a parameter is, and the checks that its values must pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from ...errors import InputError

#: Values by name, each [draw, ...].
Parameters: TypeAlias = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Parameter:
    """The meaning, shape and possible values of one parameter."""

    description: str
    dims: tuple[str, ...] = ()
    above: float = -np.inf
    at_least: float = -np.inf
    at_most: float = np.inf
    sums_to_one: bool = False  #: along the last dimension
    default: float | None = None

    def shape(self, coords: Mapping[str, Sequence[Any]]) -> tuple[int, ...]:
        return tuple(len(coords[dim]) for dim in self.dims)

    def allows(self, values: np.ndarray) -> np.ndarray:
        within = (values > self.above) & (values >= self.at_least) & (values <= self.at_most)
        return within & np.isfinite(values)

    def limits_in_words(self) -> str:
        limits = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        words = [f"{word} {limit:g}" for word, limit in limits.items() if np.isfinite(limit)]
        return " and ".join(words) or "a finite number"


def element_names(name: str, dims: Sequence[str], coords: Mapping[str, Sequence[Any]]) -> list[str]:
    """Name each element of a parameter as ArviZ does: `selectivity[ps, 20]`."""
    if not dims:
        return [name]
    labels = product(*(coords[dim] for dim in dims))
    return [f"{name}[{', '.join(map(str, label))}]" for label in labels]


def by_name(given: Any, indices: Sequence[str] | None = None) -> Mapping[str, Any]:
    """Draws as they stand, or those of a posterior, with its index parameters in this order."""
    if isinstance(given, dict):
        return given
    from ...storage.inference import is_inference, posterior_draws  # xarray is slow to load

    return posterior_draws(given, indices) if is_inference(given) else given


def count_draws(parameters: Parameters) -> int:
    return len(next(iter(parameters.values())))


def take_draws(parameters: Parameters, which: slice | np.ndarray) -> dict[str, np.ndarray]:
    return {name: values[which] for name, values in parameters.items()}


def checked_parameters(
    given: Mapping[str, Any], known: Mapping[str, Parameter], coords: Mapping[str, Sequence[Any]]
) -> dict[str, np.ndarray]:
    """Give each known parameter the shape [draw, ...]. Names that are not known are left out."""
    missing = [name for name in known if name not in given and known[name].default is None]
    if missing:
        raise InputError(f"no value for the parameters {', '.join(missing)}.")
    arrays = {
        name: _with_draws(name, given.get(name, parameter.default), parameter.shape(coords))
        for name, parameter in known.items()
    }
    counts = {len(values) for values in arrays.values()} - {1}
    if len(counts) > 1 or 0 in counts:
        raise InputError(f"the parameters have unequal numbers of draws: {sorted(counts)}.")
    draws = max(counts, default=1)
    for name, values in arrays.items():
        _check_values(name, values, known[name], coords)
    return {name: np.broadcast_to(x, (draws, *x.shape[1:])) for name, x in arrays.items()}


def _with_draws(name: str, given: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers of shape {shape}, not {given!r}.") from error
    if values.shape in ((), shape):
        return np.broadcast_to(values, (1, *shape))
    if values.shape[1:] != shape:
        raise InputError(f"{name} must have the shape {shape} in each draw, not {values.shape}.")
    return values


def _check_values(
    name: str, values: np.ndarray, parameter: Parameter, coords: Mapping[str, Sequence[Any]]
) -> None:
    def in_draw(draw: int) -> str:
        return f" in draw {draw}" if len(values) > 1 else ""

    flat = values.reshape(len(values), -1)
    for draw, element in np.argwhere(~parameter.allows(flat))[:1]:
        raise InputError(
            f"{element_names(name, parameter.dims, coords)[element]} is {flat[draw, element]:g}"
            f"{in_draw(draw)}, but must be {parameter.limits_in_words()}."
        )
    if parameter.sums_to_one:
        totals = values.sum(axis=-1)
        for place in np.argwhere(np.abs(totals - 1) > 1e-6)[:1]:
            raise InputError(
                f"{name} sums to {totals[tuple(place)]:.7g} over {parameter.dims[-1]}"
                f"{in_draw(place[0])}, but must sum to 1."
            )
