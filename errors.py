"""The errors and warnings that fishmse raises on purpose."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["FishmseError", "FishmseWarning", "InputError", "SamplingError"]


class FishmseError(Exception):
    """A failure that its message explains in full. The command line exits with status 1."""


class InputError(FishmseError, ValueError):
    """Bad input. The message names the place and the cause. The command line exits with 2."""


class SamplingError(FishmseError):
    """A sampler could not produce a posterior."""


class FishmseWarning(UserWarning):
    """The work went on, but the user should know something before trusting it."""


class CautionWarning(FishmseWarning):
    """A warning that also stays with the results, so that a command can give it once, last."""


def warn_of(cautions: Iterable[str]) -> None:
    """From within a public function, so that the warning points at its caller."""
    for caution in cautions:
        warnings.warn(caution, CautionWarning, stacklevel=3)


def some_of(names: Iterable[object], most: int = 6) -> str:
    """The first few. Names may hold commas, so semicolons part them."""
    listed = list(map(str, names))
    more = len(listed) - most
    return "; ".join(listed[:most]) + (f"; and {more:,} more" if more > 0 else "")


def percent_slips(owner: str, values: Iterable[tuple[str, float | None, float]]) -> list[str]:
    """A caution for each (name, value, highest likely value) that looks like a percentage."""
    return [
        f"{owner}: {name} = {value:g} means {value:,.0%}. For {value:g}%, write {value / 100:g}."
        for name, value, highest in values
        if value is not None and highest < value < float("inf")
    ]


def unknown_name(kind: str, name: object, choices: Iterable[object]) -> str:
    """Say that `name` is no known `kind`, with the nearest valid name and all the others."""
    valid = [str(choice) for choice in choices]
    nearest = get_close_matches(str(name), valid, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(valid) or '(none)'}."
