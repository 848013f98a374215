"""Where a long run puts its finished pieces. `storage` has the kind that outlives a crash."""

from collections.abc import Mapping
from typing import Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Piece: TypeAlias = dict[str, np.ndarray]


class Checkpoint(Protocol):
    """Named pieces of one run, each a few named arrays."""

    #: Whether the pieces are on disk, where they take no memory and outlive the process.
    on_disk: bool

    def save(self, name: str, piece: Mapping[str, ArrayLike]) -> None: ...

    def load(self, name: str) -> Piece | None:
        """None if it is missing or damaged."""
        ...

    def view(self, name: str, array: str) -> np.ndarray:
        """One array of a piece that is known to be whole. Only what is used of it is read."""
        ...

    def discard(self, name: str) -> None: ...

    def within(self, part: str) -> Self:
        """For a part of the run whose pieces have the same names as another's."""
        ...


class InMemory:
    """The checkpoint of a run that has no folder."""

    on_disk = False

    def __init__(self) -> None:
        self._pieces: dict[str, Piece] = {}

    def save(self, name: str, piece: Mapping[str, ArrayLike]) -> None:
        self._pieces[name] = {key: np.asarray(values) for key, values in piece.items()}

    def load(self, name: str) -> Piece | None:
        return self._pieces.get(name)

    def view(self, name: str, array: str) -> np.ndarray:
        return self._pieces[name][array]

    def discard(self, name: str) -> None:
        self._pieces.pop(name, None)

    def within(self, part: str) -> Self:
        return type(self)()
