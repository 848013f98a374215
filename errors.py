"""The errors and warnings that fishmse raises on purpose."""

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


def unknown_name(kind: str, name: object, choices: Iterable[object]) -> str:
    """Say that `name` is no known `kind`, with the nearest valid name and all the others."""
    valid = [str(choice) for choice in choices]
    nearest = get_close_matches(str(name), valid, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(valid) or '(none)'}."
