"""The laws that a proposal mixes.

Their log densities are relative to the nominal law, so each is minus a log likelihood ratio. Each
draws by inversion, so that the last stage can feed it evenly spread points.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self, cast

import numpy as np
from scipy import special

from ce.blackbox.space import Space
from ce.families import Categorical, Family, Mixture
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.types import Array
from ce.weights import log_abs

EVEN_COLUMNS = 24  # the most coordinates of a draw that are spread evenly


class Component(Family):
    """A family on the points of a `Space`. The module `fitting` chooses its form and fits it."""

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)

    @abstractmethod
    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        """Draw one point for each row. The first columns go where they matter most."""

    @abstractmethod
    def widened(self, stretch: float = 1.0) -> Self:
        """Return a twin as wide as the nominal law, and `stretch` times as far from it."""

    def softened(self) -> Self | None:
        """Return a law between this one and its twin, if the twin would nearly always miss it."""
        return None

    @property
    def even_columns(self) -> int:
        """The number of uniforms that `invert` can put to good use."""
        return 2

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.invert(np.empty((n, 0)), rng)

    def _fit(self, x: Array, weights: Array) -> Self:
        return self

    def _with(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)


def components_of(mixture: Mixture) -> Sequence[Component]:
    """Return the components of a proposal, under their own type."""
    return cast(Sequence[Component], mixture.components)


def _padded(uniforms: Array, width: int, rng: np.random.Generator) -> Array:
    missing = width - uniforms.shape[1]
    if missing <= 0:
        return uniforms[:, :width]
    return np.hstack([uniforms, rng.uniform(2**-54, 1, (len(uniforms), missing))])


class LowRank(Component):
    """A normal law in a few features, and nominal in all else.

    The features are the projections on `basis`, then, unless `radius` is None, the log of the
    squared length of the remainder, less radius[0], over radius[1]. They have this `mean`, and
    standard deviations `spreads` along the columns of `axes`, narrowest first.

    Unless `bend` is None, the narrowest axis follows a curved boundary. In standard units it lies
    within `thickness` of the quadratic form `bend` in the others and a leading 1.
    """

    basis: Array
    radius: tuple[float, float] | None
    mean: Array
    axes: Array
    spreads: Array
    bend: Array | None = None
    thickness: float = 1.0

    @classmethod
    def nominal(cls, dim: int, rank: int = 0) -> Self:
        shape = {"mean": np.zeros(rank), "axes": np.eye(rank), "spreads": np.ones(rank)}
        return cls(dim=dim, basis=np.eye(dim, rank), radius=None, **shape)

    @property
    def even_columns(self) -> int:
        return len(self.mean)

    def features(self, u: Array) -> Array:
        """Return one row for each feature."""
        y = self.basis.T @ u.T
        if self.radius is None:
            return y
        squares = np.einsum("ij,ij->i", u, u) - np.einsum("ij,ij->j", y, y)
        return np.vstack([y, (np.log(squares.clip(1e-300)) - self.radius[0]) / self.radius[1]])

    def _logpdf(self, x: Array) -> Array:
        features, rank = self.features(x), self.basis.shape[1]
        white, y = (self.axes / self.spreads).T @ (features - self.mean[:, None]), features[:rank]
        if self.bend is not None:
            white[0] = (white[0] - self._curve(white)) / self.thickness
        result = (np.einsum("ij,ij->j", y, y) - np.einsum("ij,ij->j", white, white)) / 2
        if self.radius is not None:
            half, (center, scale) = (self.dim - rank) / 2, self.radius
            t = center + scale * features[-1] - math.log(2)
            result -= half * t - np.exp(t) - math.lgamma(half) + math.log(scale) + LOG_ROOT_TWO_PI
        return result - np.log(self.spreads).sum() - math.log(self.thickness)

    def _curve(self, white: Array) -> Array:
        others = white.clip(-4, 4)  # a parabola is not to be trusted beyond its data
        others[0] = 1
        return np.einsum("ij,ij->j", self.bend @ others, others)

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        rank = self.basis.shape[1]
        normals = special.ndtri(_padded(uniforms, len(self.mean), rng))
        if self.bend is not None:
            normals[:, 0] = self.thickness * normals[:, 0] + self._curve(normals.T)
        features = self.mean + normals @ (self.axes * self.spreads).T
        if rank == self.dim:
            return features @ self.basis.T
        u = rng.standard_normal((len(uniforms), self.dim))
        along = u @ self.basis
        if self.radius is not None:
            squares = np.einsum("ij,ij->i", u, u) - np.einsum("ij,ij->i", along, along)
            scale = np.sqrt(np.exp(self.radius[0] + self.radius[1] * features[:, -1]) / squares)
            u *= scale[:, None]
            along *= scale[:, None]
        u += (features[:, :rank] - along) @ self.basis.T
        return u

    def widened(self, stretch: float = 1.0) -> Self:
        mean = self.mean * stretch
        if self.radius is not None:
            excess = np.clip(self.radius[0] - math.log(self.dim), -2, 2)
            mean[-1] += math.log(stretch) * excess / self.radius[1]
        return self._with(mean=mean, spreads=np.maximum(self.spreads, 1), bend=None, thickness=1)

    def softened(self) -> Self | None:
        if self.spreads.clip(max=1).prod() * self.thickness > 0.08:
            return None
        factor = 1 + 2 / max(int(np.sum(self.spreads < 0.5)), 1)
        spreads = np.maximum(self.spreads, np.minimum(factor * self.spreads, 1))
        if self.bend is None:
            return self._with(spreads=spreads)
        scales = spreads / self.spreads  # the same curve, in the new standard units
        bend = self.bend * np.outer([1, *scales[1:]], [1, *scales[1:]]) / scales[0]
        return self._with(spreads=spreads, bend=bend, thickness=min(1.5 * self.thickness, 1))


class Jumps(Component):
    """A few big jumps: `count` of the columns are normal about their `means`, and the rest nominal.

    `odds` and `means` have a row for each direction, up or down. A set of jumps has a chance in
    proportion to the product of its odds, so one component covers all ways for k out of n to fail.
    """

    count: int
    odds: Array
    means: Array
    spread: float

    @property
    def even_columns(self) -> int:
        return 3 * self.count

    def _products(self, factors: Array) -> list[Array]:
        """For sets of 1 to `count` among the first j rows, return the sum of their products."""
        sums = [np.cumsum(factors, axis=0)]
        for _ in range(self.count - 1):
            sums.append(np.zeros(factors.shape))
            np.cumsum(factors[1:] * sums[-2][:-1], axis=0, out=sums[-1][1:])
        return sums

    def _logpdf(self, x: Array) -> Array:
        u = np.ascontiguousarray(x.T)
        squares = u**2 - ((u - self.means[..., None]) / self.spread) ** 2
        logs = squares / 2 + np.log(self.odds / self.spread)[..., None]
        top = logs.max(axis=(0, 1))
        sums = self._products(np.exp(logs - top).sum(axis=0))[-1][-1]
        return self.count * top + log_abs(sums / self._products(self.odds.sum(axis=0))[-1][-1])

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        n, totals = len(uniforms), self.odds.sum(axis=0)
        heights, picks, sides = np.split(_padded(uniforms, 3 * self.count, rng).T, 3)
        u, columns = rng.standard_normal((n, self.dim)), np.full(n, self.dim)
        for i, sums in enumerate(reversed(self._products(totals))):  # from the last jump back
            columns = np.searchsorted(sums, picks[i] * sums[columns - 1])
            means = self.means[
                -(sides[i] * totals[columns] > self.odds[0, columns]).astype(int), columns
            ]
            u[np.arange(n), columns] = means + self.spread * special.ndtri(heights[i])
        return u

    def widened(self, stretch: float = 1.0) -> Self:
        return self._with(means=self.means * stretch, spread=max(self.spread, 1))


class Warp(Component):
    """Independent columns, in `groups` that share a law of any shape.

    Each is a standard normal sent through a broken line, which takes `knots` to `values`.
    """

    groups: list[tuple[Array, Array, Array]]  # columns, knots, values

    def _logpdf(self, x: Array) -> Array:
        result = np.einsum("ij,ij->i", x, x) / 2
        for columns, knots, values in self.groups:
            u, slopes = x[:, columns], np.diff(values) / np.diff(knots)
            pieces = np.searchsorted(values[1:-1], u)
            v = (u - values[pieces]) / slopes[pieces] + knots[pieces]
            result -= (v**2 / 2 + np.log(slopes)[pieces]).sum(axis=1)
        return result

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        u = rng.standard_normal((len(uniforms), self.dim))
        for columns, knots, values in self.groups:
            u[:, columns] = np.interp(u[:, columns], knots, values)
        return u

    def widened(self, stretch: float = 1.0) -> Self:
        # In many dimensions a little on each column is much.
        share, groups = min(2 / self.dim, 1), []
        for columns, knots, values in self.groups:
            middle = np.interp(0, knots, values)
            wide = (1 - share**0.5) * (values - middle) + share**0.5 * knots
            wide = np.where(np.abs(wide) > np.abs(values - middle), wide, values - middle)
            groups.append((columns, knots, stretch * middle + wide))
        return self._with(groups=groups)


class WithCells(Component):
    """A component for the normal columns, beside a categorical law for the coarse ones."""

    space: Space
    normal: Component
    cells: Categorical
    tilts: Array

    @property
    def even_columns(self) -> int:
        return self.normal.even_columns + self.cells.dim

    def _logpdf(self, x: Array) -> Array:
        split, log_masses = self.space.normals, self.space.log_masses
        table = log_abs(self.cells.p) - np.where(log_masses > -np.inf, log_masses, 0)
        cells = x[:, split:].astype(np.intp) + table.shape[1] * np.arange(len(table))
        return self.normal._logpdf(x[:, :split]) + table.take(cells).sum(axis=1)

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        rest = _padded(uniforms[:, self.normal.even_columns :], self.cells.dim, rng)
        return np.hstack([self.normal.invert(uniforms, rng), self.cells._invert(rest)])

    def widened(self, stretch: float = 1.0) -> Self:
        back = min(0.3, 1 / self.cells.dim)  # so that about one input falls back to its own law
        p = (1 - back) * tilted(self.space, self.tilts * stretch) + back * tilted(self.space, 0)
        return self._with(normal=self.normal.widened(stretch), cells=Categorical(p))


def tilted(space: Space, tilts: Array | float) -> Array:
    """Return the probabilities of the cells, tilted exponentially in their normal scores."""
    logs = space.log_masses + np.reshape(tilts, (-1, 1)) * space.centers
    p = np.exp(logs - logs.max(axis=1, keepdims=True))
    return p / p.sum(axis=1, keepdims=True)


def nominal(space: Space, rank: int = 0) -> Component:
    """Return the nominal law, with up to `rank` normal columns drawn by inversion."""
    normal = LowRank.nominal(space.normals, min(rank, space.normals))
    if space.normals == space.dim:
        return normal
    cells = Categorical(tilted(space, 0))
    return WithCells(dim=space.dim, space=space, normal=normal, cells=cells, tilts=np.zeros(1))
