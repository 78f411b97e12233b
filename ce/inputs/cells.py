"""Cells that cover a law's support, from the smallest float to the largest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ce.types import Array

TINY, HUGE = 1e-300, 1e300
PARTS = 4  # that a cell is split into
_LOGS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32, *range(64, 690, 64)])
DISTANCES = np.concatenate([[TINY], np.exp(-_LOGS[::-1]), [1], np.exp(_LOGS), [HUGE]])
TOWARD_A_POLE = np.exp([-26.0, -10.0, -2.0])  # where a cell that touches one is split


def grid(low: float, high: float) -> Array:
    """Return the edges to start from, which close in on each finite bound."""
    near = DISTANCES[(high - low) / 2 > DISTANCES]
    x = np.r_[low, high, np.nextafter([low, high], [high, low]), low + near, high - near]
    x = np.append(x[np.abs(x) >= TINY], [0, low / 2 + high / 2])
    if low < 0 < high:
        x = np.r_[x, DISTANCES[DISTANCES > 0.1], -DISTANCES[DISTANCES > 0.1]]
    return np.unique(x[(low <= x) & (x <= high) & (np.abs(x) <= HUGE)])


@dataclass(frozen=True)
class Cells:
    """Intervals, each with a coordinate from 0 to 1.

    The coordinate is linear in the log of the distance from the nearest pole: 0 or a finite bound.
    That log changes by `growth` across a cell. Power laws, at a pole or at infinity, are straight
    lines in it. In a cell that touches a pole the coordinate is linear.
    """

    left: Array
    right: Array
    growth: Array
    poles: Array

    @classmethod
    def between(cls, left: Array, right: Array, poles: Array) -> Self:
        pole = poles[np.abs((left / 2 + right / 2)[:, None] - poles).argmin(axis=1)]
        ratio = (right - left) / (left - pole)
        growth = np.where(ratio > -0.5, np.log1p(ratio), np.log((right - pole) / (left - pole)))
        # A growth that is all but 0, and not 0, lets one formula serve for linear cells too.
        return cls(left, right, np.where(np.isfinite(growth), growth, 2.0**-60), poles)

    def __len__(self) -> int:
        return len(self.left)

    def __getitem__(self, rows: Array) -> "Cells":
        return Cells(self.left[rows], self.right[rows], self.growth[rows], self.poles)

    def __add__(self, other: "Cells") -> "Cells":
        pairs = [(self.left, other.left), (self.right, other.right), (self.growth, other.growth)]
        left, right, growth = map(np.concatenate, pairs)
        return Cells(left, right, growth, self.poles)

    @property
    def width(self) -> Array:
        return self.right - self.left

    @property
    def floats(self) -> Array:
        """About how many steps from one float to the next each cell holds."""
        return self.width / np.spacing(np.maximum(np.abs(self.left), np.abs(self.right)))

    @property
    def indivisible(self) -> Array:
        return (np.nextafter(self.left, np.inf) >= self.right) | (self.width <= TINY)

    def _from_the_narrow_end(self) -> tuple[Array, Array, Array, Array]:
        forward = self.growth[:, None] > 0
        start = np.where(forward, self.left[:, None], self.right[:, None])
        rate = np.abs(self.growth)[:, None]
        return forward, start, np.where(forward, 1, -1) * self.width[:, None], rate

    def points(self, s: Array) -> Array:
        """Return the points at these coordinates, a row for each cell."""
        forward, start, span, rate = self._from_the_narrow_end()
        x = start + span * (np.expm1(rate * np.where(forward, s, 1 - s)) / np.expm1(rate))
        x[:, s == 0], x[:, s == 1] = self.left[:, None], self.right[:, None]
        return x

    def coordinates(self, x: Array) -> Array:
        """Invert `points`, which shows how far rounding has moved them."""
        forward, start, span, rate = self._from_the_narrow_end()
        s = np.log1p((x - start) / span * np.expm1(rate)) / rate
        return np.where(forward, s, 1 - s)

    def log_slope(self, s: Array) -> Array:
        """Return the log of dx/ds."""
        growth = self.growth[:, None]
        return np.log(self.width)[:, None] + np.log(growth / np.expm1(growth)) + growth * s

    def split(self) -> tuple["Cells", Array]:
        """Return the parts of the cells, and the row of the cell that each came from."""
        edges = self.points(np.linspace(0, 1, PARTS + 1))
        steps = np.maximum(self.width[:, None] * TOWARD_A_POLE, TINY)
        after, before = np.isin(self.left, self.poles), np.isin(self.right, self.poles)
        left, right = self.left[:, None], self.right[:, None]
        edges[after, 1:-1] = np.maximum(left + steps, np.nextafter(left, np.inf))[after]
        edges[before, 1:-1] = np.minimum(right - steps, np.nextafter(right, -np.inf))[before, ::-1]
        rows, parts = np.nonzero(np.diff(edges) > 0)
        return self.between(edges[rows, parts], edges[rows, parts + 1], self.poles), rows


def cover(edges: Array, low: float, high: float) -> Cells:
    """Return the cells between these edges, for a law with these bounds."""
    poles = [x for x in (low, 0.0, high) if low <= x <= high and np.isfinite(x)]
    return Cells.between(edges[:-1], edges[1:], np.array(poles))
