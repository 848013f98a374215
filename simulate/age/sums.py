"""Sums of products of named arrays, which can be run backwards for their derivatives.

An axis is a letter: p period, s season, f gear, g group, a age, l length, t step, n sample,
r recruitment year, y catch year, x fishery, d draw.
An array leaves out the axes along which it does not change.
"""

from collections.abc import Callable, Mapping

import numpy as np

Slopes = dict[str, np.ndarray]


class Sums:
    def __init__(self, sizes: Mapping[str, int]) -> None:
        self.sizes = dict(sizes)
        self.arrays: dict[str, np.ndarray] = {}
        self.axes: dict[str, str] = {}
        self._backwards: list[tuple[str, Callable[[np.ndarray], Slopes]]] = []

    def give(
        self,
        name: str,
        axes: str,
        array: np.ndarray,
        back: Callable[[np.ndarray], Slopes] | None = None,
    ) -> str:
        """`back` takes this array's slope to the slopes of those it was made from."""
        self.arrays[name], self.axes[name] = array, axes
        if back is not None and "d" in axes:
            self._backwards.append((name, back))
        return name

    def make(self, name: str, kept: str, *factors: str) -> str:
        """The product of the factors, summed over every axis that is not `kept`."""
        axes = self._among(kept, factors)
        slope_name = f"slope of {name}"

        def back(slope: np.ndarray) -> Slopes:
            self.give(slope_name, axes, slope)
            return {
                x: self._product(self.axes[x], slope_name, *(y for y in factors if y != x))
                for x in factors
                if "d" in self.axes[x]
            }

        return self.give(name, axes, self._product(axes, *factors), back)

    def pick(self, name: str, source: str, new: str, **positions: np.ndarray) -> str:
        """Along a new axis, the source at these positions of those axes that it has."""
        own = self.axes[source]
        picked = "".join(axis for axis in own if axis in positions)
        if not picked:
            return source
        rest = "".join(axis for axis in own if axis not in picked)
        place = tuple(positions[axis] for axis in picked)
        reordered = np.einsum(f"{own}->{picked}{rest}", self.arrays[source])

        def back(slope: np.ndarray) -> Slopes:
            total = np.zeros(reordered.shape)
            np.add.at(total, place, slope)
            return {source: np.einsum(f"{picked}{rest}->{own}", total)}

        return self.give(name, new + rest, reordered[place], back)

    def spanning(self, axes: str, always: str, names: tuple[str, ...]) -> str:
        """Of these axes, those in `always` and those that any of the arrays has."""
        return "".join(x for x in axes if x in always + self._among(axes, names))

    def along(self, name: str, axes: str) -> np.ndarray:
        """With these axes, of length 1 where it lacks them."""
        own = self._among(axes, [name])
        array = np.einsum(f"{self.axes[name]}->{own}", self.arrays[name])
        return np.expand_dims(array, [i for i, axis in enumerate(axes) if axis not in own])

    def whole(self, name: str, axes: str) -> np.ndarray:
        return np.broadcast_to(self.along(name, axes), [self.sizes[axis] for axis in axes])

    def folded(self, name: str, axes: str, slope: np.ndarray) -> Slopes:
        """From the slope of `along` or `whole` to that of the array itself, if it has draws."""
        own = self.axes[name]
        return {name: np.einsum(f"{axes}->{own}", slope)} if "d" in own else {}

    def back(self, *given: Slopes) -> Slopes:
        """The slopes of every array that these were made from."""
        slopes: Slopes = {}

        def add(found: Slopes) -> None:
            for name, slope in found.items():
                slopes[name] = slopes[name] + slope if name in slopes else slope

        for found in given:
            add(found)
        for name, back in reversed(self._backwards):
            if name in slopes:
                add(back(slopes[name]))
        return slopes

    def _among(self, axes: str, names: tuple[str, ...] | list[str]) -> str:
        return "".join(axis for axis in axes if any(axis in self.axes[name] for name in names))

    def _product(self, axes: str, *names: str) -> np.ndarray:
        own = self._among(axes, names)
        recipe = ",".join(self.axes[name] for name in names) + "->" + own
        product = np.einsum(recipe, *(self.arrays[name] for name in names))
        if own == axes:
            return product
        shape = [product.shape[own.index(x)] if x in own else self.sizes[x] for x in axes]
        return np.broadcast_to(
            np.expand_dims(product, [i for i, x in enumerate(axes) if x not in own]), shape
        )
