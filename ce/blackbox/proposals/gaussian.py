"""A law that is normal in a few directions, and nominal in all others."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ce.blackbox.proposals.base import EVEN_COLUMNS, Proposal, padded, squared_lengths
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.types import Array

WIDER, WIDER_AXES = 1.25, 10  # a defensive copy's spreads; more axes than these share the margin
TINY = 1e-14  # a variance that keeps a fit to equal points finite


@dataclass(frozen=True)
class Subspace:
    """A few features of a standard normal point.

    They are its projections on `basis`. If that leaves a remainder, one more is the log of the
    remainder's squared length, over the standard deviation that this has near `typical`.
    """

    basis: Array
    typical: float | None = None  # None leaves the remainder nominal

    @property
    def radial(self) -> bool:
        return self.typical is not None

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def _left(self) -> int:
        return len(self.basis) - self.rank

    @property
    def unit(self) -> float:
        return math.sqrt(2 / max(self.typical or 0, self._left))

    def origin(self) -> Array:
        """Return the features of a typical nominal point."""
        radius = [math.log(self._left) / self.unit] if self.radial else []
        return np.append(np.zeros(self.rank), radius)

    def features(self, u: Array) -> Array:
        """Return one row for each feature."""
        y = self.basis.T @ u.T
        if not self.radial:
            return y
        squares = squared_lengths(u) - squared_lengths(y.T)
        return np.vstack([y, np.log(squares.clip(TINY)) / self.unit])

    def log_nominal(self, y: Array) -> Array:
        """Return the nominal log density of the features: normal, and log chi-squared."""
        result = -squared_lengths(y[: self.rank].T) / 2 - self.rank * LOG_ROOT_TWO_PI
        if self.radial:
            half, t = self._left / 2, self.unit * y[-1] - math.log(2)
            result += half * t - np.exp(t) - math.lgamma(half) + math.log(self.unit)
        return result

    def points(self, y: Array, rng: np.random.Generator) -> Array:
        """Draw nominal points that have these features."""
        if not self._left:
            return y.T @ self.basis.T
        u = rng.standard_normal((y.shape[1], len(self.basis)))
        along = u @ self.basis
        if self.radial:
            squares = squared_lengths(u) - squared_lengths(along)
            scale = np.sqrt(np.exp(self.unit * y[-1]) / squares)[:, None]
            u, along = u * scale, along * scale
        u += (y[: self.rank].T - along) @ self.basis.T
        return u


class LowRankGaussian(Proposal):
    """A normal law on the features of a `subspace`, about their `mean`.

    Its standard deviations along the orthogonal `axes` are `spreads`, the narrowest first.
    """

    subspace: Subspace
    mean: Array
    axes: Array
    spreads: Array

    @classmethod
    def nominal(cls, dim: int, rank: int = 1) -> Self:
        """Return the standard normal law, with `rank` columns drawn by inversion, if it can."""
        rank = min(rank, EVEN_COLUMNS)
        frame = {"mean": np.zeros(rank), "axes": np.eye(rank), "spreads": np.ones(rank)}
        return cls(dim=dim, subspace=Subspace(np.eye(dim, rank)), **frame)

    @classmethod
    def fitted(cls, subspace: Subspace, u: Array, weights: Array) -> Self:
        y = subspace.features(u)
        mean = y @ weights
        y -= mean[:, None]
        variances, axes = np.linalg.eigh((y * weights) @ y.T)
        spreads = np.sqrt(variances.clip(TINY))
        return cls(dim=u.shape[1], subspace=subspace, mean=mean, axes=axes, spreads=spreads)

    def _fit(self, x: Array, weights: Array) -> Self:
        return self.fitted(self.subspace, x, weights)

    @property
    def uniforms(self) -> int:
        return len(self.mean)

    def log_ratio(self, u: Array) -> Array:
        y = self.subspace.features(u)
        z = (y.T - self.mean) @ (self.axes / self.spreads)
        own = -squared_lengths(z) / 2 - np.sum(np.log(self.spreads) + LOG_ROOT_TWO_PI)
        return own - self.subspace.log_nominal(y)

    def invert(self, uniforms: Array, rng: np.random.Generator) -> Array:
        z = special.ndtri(padded(uniforms, self.uniforms, rng)) * self.spreads
        return self.subspace.points(self.mean[:, None] + self.axes @ z.T, rng)

    def widened(self, stretch: float = 1.0) -> Self:
        """Return a law that is wider, and no narrower than the nominal one."""
        origin = self.subspace.origin()
        return self.replace(
            mean=origin + stretch * (self.mean - origin),
            spreads=np.maximum(WIDER ** min(WIDER_AXES / len(self.mean), 1) * self.spreads, 1),
        )
