"""Products whose most important input is drawn last, so that the sum passes its threshold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ce.blackbox.proposals.product import ProductMixture
from ce.types import Array


@dataclass(frozen=True)
class HalfSpace:
    """The set where `slopes` times the inputs' values is at least `offset`.

    `pivot` is a smooth column, whose value at each of the normals in `grid` is in `table`.
    """

    slopes: Array
    offset: float
    pivot: int
    grid: Array
    table: Array

    def limits(self, values: Array) -> tuple[float, Array]:
        """Return a side, and for each point the least that side * u[pivot] must be."""
        slope = self.slopes[self.pivot]
        needed = values[:, self.pivot] + (self.offset - values @ self.slopes) / slope
        return np.sign(slope), np.sign(slope) * np.interp(needed, self.table, self.grid)


class Conditioned(ProductMixture):
    """A `ProductMixture` in which each component's pivot is nominal, given its half-space.

    A tilted sum overshoots or falls short by far more than the depth of a tail. Drawing one term
    given the rest removes that waste, as in the estimator of Asmussen and Kroese (2006).
    """

    half_spaces: tuple[HalfSpace, ...]
    values: Callable[[Array], Array]

    def joint(self, u: Array) -> Array:
        result, values = super().joint(u), self.values(u)
        for k, half in enumerate(self.half_spaces):
            side, limits = half.limits(values)
            i, x = np.searchsorted(self.cells.smooth, half.pivot), u[:, half.pivot]
            mean, std = self.means[k, i], self.stds[k, i]
            replaced = (x**2 - ((x - mean) / std) ** 2) / 2 - np.log(std)
            result[k] += (
                np.where(side * x >= limits, -special.log_ndtr(-limits), -np.inf) - replaced
            )
        return result

    def draw(self, labels: Array, depths: Array, rng: np.random.Generator) -> Array:
        u = super().draw(labels, depths, rng)
        values = self.values(u)
        for k, half in enumerate(self.half_spaces):
            rows = np.flatnonzero(labels == k)
            side, limits = half.limits(values[rows])
            log_tails = special.log_ndtr(-limits) - rng.standard_exponential(len(rows))
            u[rows, half.pivot] = -side * special.ndtri_exp(log_tails)
        return u
